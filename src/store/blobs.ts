import { codeOf } from '../formats/errors.js';

export type Bytes = Uint8Array | AsyncIterable<Uint8Array>;

/**
 * Where logs, whole reports and attachments are. A key is a path of safe segments, joined by `/`. A write has become
 * durable when its promise resolves, and one that fails leaves the key as it was.
 */
export interface Blobs {
  /** Writes or replaces a blob, and gives its size. */
  put(key: string, content: Bytes): Promise<number>;
  /** Writes a blob unless it exists, also when several masters try at once. */
  putIfAbsent(key: string, content: Uint8Array): Promise<void>;
  /**
   * Makes a growing blob hold `chunk` from `offset` on, and gives its size. What it has already is not written again,
   * and nothing is if `offset` is past its end. Such a blob is never `put`.
   */
  append(key: string, offset: number, chunk: Uint8Array): Promise<number>;
  /** The bytes from `start` on; `undefined` if there is no such blob. */
  read(key: string, start?: number): Promise<AsyncIterable<Buffer> | undefined>;
  size(key: string): Promise<number | undefined>;
  /** The next segment of the keys under a prefix, each once. */
  list(prefix: string): Promise<string[]>;
  /** Removes a blob, or all under a prefix. */
  remove(prefix: string): Promise<void>;
}

/** The blob store has no room. The message names the disk. */
export class DiskFullError extends Error {
  override readonly name = 'DiskFullError';
}

/** Runs a write under `directory`, and turns a lack of room into a `DiskFullError`. */
export async function namingTheDisk<T>(directory: string, write: () => Promise<T>): Promise<T> {
  try {
    return await write();
  } catch (error) {
    if (codeOf(error) !== 'ENOSPC' && codeOf(error) !== 'EDQUOT') throw error;
    throw new DiskFullError(`The disk of ${directory} is full`, { cause: error });
  }
}

/** For blobs that are known to be small. */
export async function readText(blobs: Blobs, key: string): Promise<string | undefined> {
  const content = await blobs.read(key);
  if (!content) return undefined;
  const chunks: Buffer[] = [];
  for await (const chunk of content) chunks.push(chunk);
  return Buffer.concat(chunks).toString();
}

export async function readJson<T>(blobs: Blobs, key: string): Promise<T | undefined> {
  const text = await readText(blobs, key);
  return text === undefined ? undefined : (JSON.parse(text) as T);
}

export async function putJson(blobs: Blobs, key: string, value: unknown): Promise<void> {
  await blobs.put(key, Buffer.from(JSON.stringify(value)));
}

export const isSafeKey = (key: string): boolean => key.split('/').every((segment) => /^\w[\w.-]*$/.test(segment));

/** Keys are made by the master, never from a slave's text as it came; this is the second line of defence. */
export function assertSafeKey(key: string): void {
  if (!isSafeKey(key)) throw new Error(`Unsafe blob key: ${key}`);
}

/** The lines of a blob, without their line feeds, a batch at a time. A last line that is not ended yet is left out. */
export async function* linesOf(content: AsyncIterable<Buffer> | undefined): AsyncIterable<string[]> {
  let held: Buffer[] = [];
  for await (const chunk of content ?? []) {
    const end = chunk.lastIndexOf(0x0a);
    if (end < 0) {
      held.push(chunk);
      continue;
    }
    yield Buffer.concat([...held, chunk.subarray(0, end)])
      .toString()
      .split('\n');
    held = [chunk.subarray(end + 1)];
  }
}
