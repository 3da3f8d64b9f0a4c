/** The four requests that blobs need of S3. Each is signed anew and repeated while the trouble may pass. */
import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import aws4 from 'aws4';
import { Agent } from 'undici';
import { messageOf } from '../formats/errors.js';
import { parseXml, type XmlElement } from '../formats/xml.js';
import { DiskFullError } from './blobs.js';
import { KeysError } from './s3-credentials.js';
import type { S3Location } from './s3-location.js';
import type { Payload } from './s3-spool.js';

/** A refusal, with S3's name for it, such as `NoSuchBucket`. */
export class S3Error extends Error {
  override readonly name = 'S3Error';

  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export interface Entry {
  /** Ends with `/` if it stands for all the keys that begin so. */
  key: string;
  size: number;
}

export interface Piece {
  bytes: Buffer;
  /** Of the whole object. */
  size: number;
  etag?: string;
}

interface Call {
  method: 'GET' | 'PUT' | 'DELETE';
  key?: string;
  query?: Record<string, string>;
  headers?: Record<string, string>;
  payload?: Payload;
}

interface Answer {
  headers: Record<string, string | string[] | undefined>;
  bytes: Buffer;
}

const EMPTY_DIGEST = createHash('sha256').digest('hex');
/** Of silence on a connection. A server that has just been sent gigabytes takes longer to answer. */
const SILENCE = 15_000;
const BYTES_A_MILLISECOND = 10_000;
const FULL = ['InsufficientStorage', 'QuotaExceeded', 'XMinioStorageFull', 'XMinioAdminBucketQuotaExceeded'];
const PASSING = ['RequestTimeout', 'ConditionalRequestConflict', 'OperationAborted', 'ExpiredToken'];

const childText = (element: XmlElement, name: string): string =>
  element.children.find((child) => child.name === name)?.text ?? '';
const isRefusal = (error: unknown, ...codes: string[]): boolean =>
  error instanceof S3Error && codes.includes(error.code);

function mayPass(error: unknown): boolean {
  if (!(error instanceof S3Error)) return !(error instanceof DiskFullError);
  return error.status === 429 || (error.status >= 500 && error.status !== 501) || PASSING.includes(error.code);
}

export class Bucket {
  private readonly agent = new Agent({ connections: 64, bodyTimeout: SILENCE });

  /** `patience` is the milliseconds for which a request is repeated. */
  constructor(
    private readonly location: S3Location,
    private readonly patience: number,
  ) {}

  /** With `once`, an object that exists is left as it is. */
  async put(key: string, payload: Payload, once = false): Promise<void> {
    await this.send({ method: 'PUT', key, payload, headers: once ? { 'if-none-match': '*' } : {} }).catch((error) => {
      if (!once || !isRefusal(error, 'PreconditionFailed')) throw error;
    });
  }

  /** Nothing if there is no such object. With `etag`, it fails if the object has been replaced. */
  async get(key: string, start: number, length: number, etag?: string): Promise<Piece | undefined> {
    const headers = { range: `bytes=${start}-${start + length - 1}`, ...(etag && { 'if-match': etag }) };
    try {
      const answer = await this.send({ method: 'GET', key, headers });
      const size = /\/(\d+)$/.exec(String(answer.headers['content-range']))?.[1];
      // A server may ignore the range, and does for an empty object.
      const bytes = size === undefined ? answer.bytes.subarray(start) : answer.bytes;
      return { bytes, size: Number(size ?? answer.bytes.length), etag: answer.headers.etag as string | undefined };
    } catch (error) {
      if (isRefusal(error, 'NoSuchKey')) return undefined;
      if (isRefusal(error, 'InvalidRange')) return { bytes: Buffer.alloc(0), size: start };
      throw error;
    }
  }

  /** In the order of their keys, asking for `page` at a time. `shallow` folds what is below the next `/` into one entry. */
  async *list(prefix: string, { page = 1000, shallow = false } = {}): AsyncGenerator<Entry> {
    const root = this.location.prefix;
    const query = {
      'list-type': '2',
      prefix: root + prefix,
      'max-keys': String(page),
      ...(shallow && { delimiter: '/' }),
    };
    for (let position = {}; ;) {
      const listing = parseXml((await this.send({ method: 'GET', query: { ...query, ...position } })).bytes.toString());
      if (listing.name !== 'ListBucketResult')
        throw new Error(`${this.location.url.origin} does not answer as S3 does`);
      for (const entry of listing.children.filter(({ name }) => name === 'Contents' || name === 'CommonPrefixes')) {
        const key = childText(entry, 'Key') || childText(entry, 'Prefix');
        yield { key: key.slice(root.length), size: Number(childText(entry, 'Size')) };
      }
      if (childText(listing, 'IsTruncated') !== 'true') return;
      position = { 'continuation-token': childText(listing, 'NextContinuationToken') };
    }
  }

  async delete(key: string): Promise<void> {
    await this.send({ method: 'DELETE', key }).catch((error) => {
      if (!isRefusal(error, 'NoSuchKey')) throw error;
    });
  }

  private async send(call: Call): Promise<Answer> {
    const deadline = performance.now() + this.patience;
    for (let failures = 0; ; failures++) {
      try {
        return await this.sendOnce(call);
      } catch (error) {
        if (!mayPass(error)) throw error;
        // One long upload can use up all the patience, and still deserves another try.
        if (failures > 1 && performance.now() > deadline) {
          if (error instanceof S3Error || error instanceof KeysError) throw error;
          throw new Error(`cannot reach ${this.location.url.origin}: ${messageOf(error)}`, { cause: error });
        }
        await sleep(Math.min(50 * 2 ** failures, 3000) * (0.5 + Math.random() / 2));
      }
    }
  }

  private async sendOnce({ method, key, query, headers: given, payload }: Call): Promise<Answer> {
    const { url, prefix, region, keys } = this.location;
    const credentials = await keys();
    const target = key === undefined ? url.pathname : `${url.pathname.replace(/\/$/, '')}/${prefix}${key}`;
    const headers = {
      ...given,
      ...(payload && { 'content-length': String(payload.size) }),
      'x-amz-content-sha256': payload?.digest ?? EMPTY_DIGEST,
    };
    const path = query ? `${target}?${new URLSearchParams(query).toString()}` : target;
    const signed = aws4.sign({ service: 's3', region, host: url.host, method, path, headers }, credentials);
    const content = payload?.content();
    const response = await this.agent.request({
      ...{ origin: url.origin, method, path: signed.path ?? path },
      headers: signed.headers as Record<string, string>,
      body: content && (content instanceof Uint8Array ? content : Readable.from(content)),
      headersTimeout: SILENCE + Math.ceil((payload?.size ?? 0) / BYTES_A_MILLISECOND),
    });
    const bytes = Buffer.from(await response.body.arrayBuffer());
    if (response.statusCode >= 300) throw this.refusal(response.statusCode, bytes.toString('utf8', 0, 4096));
    return { headers: response.headers, bytes };
  }

  /** The body is not XML if it comes from a proxy. */
  private refusal(status: number, body: string): Error {
    const [code = '', text] = ['Code', 'Message'].map((name) => new RegExp(`<${name}>([^<]*)<`).exec(body)?.[1]);
    const { name, url } = this.location;
    if (status === 507 || FULL.includes(code))
      return new DiskFullError(`The storage of ${name} at ${url.host} is full`);
    return new S3Error(
      status,
      code,
      `${url.origin} answered ${[status, code].join(' ').trim()}${text ? `: ${text}` : ''}`,
    );
  }
}
