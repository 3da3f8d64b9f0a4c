import { mkdir } from 'node:fs/promises';
import { InputError, messageOf } from '../formats/errors.js';
import { assertSafeKey, type Blobs, type Bytes } from './blobs.js';
import { Bucket, S3Error, type Piece } from './s3-bucket.js';
import { appendChunk, chunkOf, chunksOf, readChunks } from './s3-chunks.js';
import { locate } from './s3-location.js';
import { payloadOf, spooled } from './s3-spool.js';

export interface S3Options {
  /** `s3://BUCKET/PREFIX` */
  name: string;
  endpoint?: string;
  /** Has the AWS_ variables. */
  environment: NodeJS.ProcessEnv;
  /** A directory for uploads on their way. */
  spool: string;
  /** For how many milliseconds a request is repeated. */
  patience?: number;
}

/** An object is read a piece at a time, so a slow reader holds no connection, and a cut one costs only a piece. */
const PIECE = 2 * 1024 * 1024;
const DELETED_AT_ONCE = 16;
const PROBE = '_master/probe';
const ADVICE = new Map([
  ['NoSuchBucket', 'create the bucket first'],
  ['InvalidAccessKeyId', 'check AWS_ACCESS_KEY_ID'],
  ['XAdminUserNotFound', 'check AWS_ACCESS_KEY_ID'],
  ['SignatureDoesNotMatch', 'check AWS_SECRET_ACCESS_KEY'],
  ['AuthorizationHeaderMalformed', 'check AWS_REGION'],
  ['PermanentRedirect', 'check AWS_REGION'],
  ['AccessDenied', 'the key or role must be allowed to list the bucket, and to get, put and delete under the prefix'],
]);

/** Blobs in an S3 bucket, which any number of masters can share. */
export class S3Blobs implements Blobs {
  private constructor(
    private readonly bucket: Bucket,
    private readonly spool: string,
  ) {}

  /** Tries each kind of request, so that a wrong setting shows now and not in the middle of a build. */
  static async open({ name, endpoint, environment, spool, patience = 60_000 }: S3Options): Promise<S3Blobs> {
    try {
      const location = locate(name, endpoint, environment);
      const hasty = new Bucket(location, Math.min(patience, 3000));
      await hasty.list(PROBE, { page: 1 }).next();
      await hasty.put(PROBE, payloadOf(Buffer.from('\n')), true);
      await hasty.get(PROBE, 0, 1);
      await hasty.delete(`${PROBE}.none`);
      await mkdir(spool, { recursive: true });
      return new S3Blobs(new Bucket(location, patience), spool);
    } catch (error) {
      const advice = error instanceof S3Error ? ADVICE.get(error.code) : undefined;
      throw new InputError(`cannot use it for --blobs: ${messageOf(error)}${advice ? ` (${advice})` : ''}`, {
        file: name,
      });
    }
  }

  async put(key: string, content: Bytes): Promise<number> {
    assertSafeKey(key);
    return spooled(this.spool, content, (payload) => this.bucket.put(key, payload));
  }

  async putIfAbsent(key: string, content: Uint8Array): Promise<void> {
    if (!(await this.find(key))) await this.bucket.put(key, payloadOf(content), true);
  }

  async append(key: string, offset: number, chunk: Uint8Array): Promise<number> {
    assertSafeKey(key);
    return appendChunk(this.bucket, key, offset, chunk);
  }

  async read(key: string, start = 0): Promise<AsyncIterable<Buffer> | undefined> {
    assertSafeKey(key);
    const first = await this.bucket.get(key, start, PIECE);
    if (first) return this.readOn(key, start, first);
    const found = await this.find(key);
    if (!found?.grows) return found && this.read(key, start);
    return readChunks(this.bucket, key, start, found.size);
  }

  async size(key: string): Promise<number | undefined> {
    return (await this.find(key))?.size;
  }

  async list(prefix: string): Promise<string[]> {
    assertSafeKey(prefix);
    const names = new Set<string>();
    for await (const { key } of this.bucket.list(`${prefix}/`, { shallow: true })) {
      names.add(key.slice(prefix.length + 1).replace(/!?\/$/, ''));
    }
    // A web console makes a folder as an object with no name of its own.
    return [...names].filter(Boolean);
  }

  async remove(prefix: string): Promise<void> {
    const found = await this.find(prefix);
    if (found && !found.grows) await this.bucket.delete(prefix);
    const keys: string[] = [];
    const deleteThem = (): Promise<unknown> => Promise.all(keys.splice(0).map((key) => this.bucket.delete(key)));
    for await (const { key } of this.bucket.list(found?.grows ? chunksOf(prefix) : `${prefix}/`)) {
      if (keys.push(key) === DELETED_AT_ONCE) await deleteThem();
    }
    await deleteThem();
  }

  /** One request, whichever kind of blob it is. */
  private async find(key: string): Promise<{ size: number; grows: boolean } | undefined> {
    assertSafeKey(key);
    for await (const entry of this.bucket.list(key, { page: 1 })) {
      if (entry.key === key) return { size: entry.size, grows: false };
      return entry.key.startsWith(chunksOf(key)) ? { size: chunkOf(entry).end, grows: true } : undefined;
    }
    return undefined;
  }

  private async *readOn(key: string, start: number, { bytes, size, etag }: Piece): AsyncIterable<Buffer> {
    if (bytes.length > 0) yield bytes;
    for (let position = start + bytes.length; position < size;) {
      const piece = await this.bucket.get(key, position, PIECE, etag);
      if (!piece?.bytes.length) throw new Error(`The blob ${key} was removed while it was being read`);
      position += piece.bytes.length;
      yield piece.bytes;
    }
  }
}
