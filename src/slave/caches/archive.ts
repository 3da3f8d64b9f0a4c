/** An entry is a tar file, compressed with gzip. A directory comes before what is in it. */
import { createReadStream } from 'node:fs';
import { createGunzip } from 'node:zlib';
import { Header } from 'tar/header';
import { Parser } from 'tar/parse';
import { Pax } from 'tar/pax';
import type { ReadEntry } from 'tar/read-entry';
import type { Member } from './contents.js';

/** The member that holds the entry's `Sources`, as JSON. */
export const SOURCES = 'sources.json';
export const END = Buffer.alloc(1024);
const PIECE = 256 * 1024;
const KINDS: ReadonlySet<string> = new Set<Member['kind']>(['File', 'Directory', 'SymbolicLink', 'Link']);

export const paddingOf = (size: number): Buffer => END.subarray(0, (512 - (size % 512)) % 512);

/** The library keeps only milliseconds, and in an extra header. So the microseconds go where a device has its number. */
export function headerOf({ name, kind, mode, time, size, target }: Member): Buffer {
  const fields = { path: name, linkpath: target, size };
  const block = Buffer.alloc(512);
  const mtime = new Date(Math.floor(time / 1e6) * 1000);
  const needsPax = new Header({ ...fields, type: kind, mode, mtime, devmin: time % 1e6 }).encode(block);
  if (needsPax && `${name}${target}`.includes('\n'))
    throw new Error(`${JSON.stringify(name)} has a line break in its name`);
  return needsPax ? Buffer.concat([new Pax(fields).encode(), block]) : block;
}

function memberOf({ path, type, mode = 0, mtime, size, linkpath, header }: ReadEntry): Member {
  if (!KINDS.has(type)) throw new Error(`${path} is a ${type}`);
  const time = (mtime?.getTime() ?? 0) * 1000 + header.devmin;
  return { name: path, kind: type as Member['kind'], mode: mode & 0o777, time, size, target: linkpath };
}

/** Takes a member's content. */
export interface Sink {
  write(bytes: Buffer): void;
  end(): void;
}

/** Shows each member to `visit`. After each piece of the archive it waits for `onPiece`. */
export async function readArchive(
  file: string,
  visit: (member: Member) => Sink | undefined,
  onPiece: () => Promise<void> | void,
): Promise<void> {
  let ended = false;
  const parser = new Parser({
    strict: true,
    onReadEntry(entry) {
      const sink = visit(memberOf(entry));
      if (sink) entry.on('end', () => sink.end()).on('data', (bytes) => sink.write(bytes));
      entry.resume();
    },
  });
  parser.on('eof', () => (ended = true));
  // With room to read ahead, another thread inflates while this one writes files.
  const options = { chunkSize: PIECE, readableHighWaterMark: 2 * PIECE };
  const inflated = createGunzip(options);
  const stored = createReadStream(file, { highWaterMark: PIECE }).on('error', (error) => inflated.destroy(error));
  try {
    for await (const piece of stored.pipe(inflated)) {
      parser.write(piece as Buffer);
      await onPiece();
    }
  } finally {
    stored.destroy();
  }
  if (!ended) throw new Error('the archive is cut short');
}
