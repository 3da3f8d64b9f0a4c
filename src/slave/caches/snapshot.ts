/**
 * Saving has two halves. A snapshot copies only what differs from the restored entry, so that the next step can soon
 * begin. Once the build has ended, the snapshot and that entry are merged and compressed.
 */
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { readPieces } from '../step/spool.js';
import { END, headerOf, paddingOf, readArchive, SOURCES, type Sink } from './archive.js';
import { bytesOf, ContentsBuilder, holds, type Contents, type Member, type Sources } from './contents.js';
import { modifiedOf, walk, type Found, type Root } from './tree.js';

export interface Trees {
  roots: readonly Root[];
  /** Whether it is as it was restored. */
  isUntouched(found: Found): boolean;
  isLeftOut(found: Found): boolean;
}

export interface Snapshot {
  /** The start of a tar file, with all directories and the changed files. */
  file: string;
  contents: Contents;
  /** The members that the restored entry has to supply. */
  unchanged: Contents;
  /** It holds paths of the build directory, and works nowhere else. */
  isBound: boolean;
}

/** These mark a virtual environment of Python and the build directories of CMake and Meson. */
const BINDING = /\/(pyvenv\.cfg|CMakeCache\.txt|meson-private)$/;
/** On Windows, npm and pnpm link to directories by their whole paths. */
const JUNCTION = /^[a-z]:\\/i;
/** Higher levels take three times as long, to save a seventh. */
const LEVEL = 1;
const PIECE = 256 * 1024;

/** How the trees differ from an entry. */
export async function compare(trees: Trees, base?: Contents): Promise<{ isSame: boolean; changedBytes: number }> {
  let [untouched, touched, changedBytes] = [0, 0, 0];
  for (const root of trees.roots) {
    await walk(root, (found) => {
      if (trees.isUntouched(found)) untouched++;
      else if (!trees.isLeftOut(found)) [touched, changedBytes] = [touched + 1, changedBytes + bytesOf(found)];
    });
  }
  return { isSame: touched === 0 && untouched === (base?.fingerprints.length ?? 0), changedBytes };
}

export async function takeSnapshot(trees: Trees, sources: Sources, file: string): Promise<Snapshot> {
  const [contents, unchanged] = [new ContentsBuilder(), new ContentsBuilder()];
  const firstNames = new Map<string, string>();
  let isBound = false;
  const output = fs.openSync(file, 'wx', 0o600);
  const write = (bytes: Buffer): void => fs.writeFileSync(output, bytes);
  try {
    const json = Buffer.from(JSON.stringify([...sources]));
    const header = headerOf({ name: SOURCES, kind: 'File', mode: 0o600, time: 0, size: json.length });
    [header, json, paddingOf(json.length)].forEach(write);
    for (const root of trees.roots) {
      await walk(root, (found) => {
        if (trees.isLeftOut(found)) return;
        contents.add(found);
        isBound ||= !root.inHome && (BINDING.test(found.name) || JUNCTION.test(found.target ?? ''));
        if (found.kind === 'File' && !found.inode && trees.isUntouched(found)) return unchanged.add(found);
        const inode = found.inode && `${root.index}:${found.inode}`;
        const target = inode && firstNames.get(inode);
        if (target) return write(headerOf({ ...found, kind: 'Link', size: 0, target }));
        if (inode) firstNames.set(inode, found.name);
        write(headerOf(found));
        if (found.size > 0) copy(found, write);
      });
    }
  } finally {
    fs.closeSync(output);
  }
  return { file, contents: contents.finish(), unchanged: unchanged.finish(), isBound };
}

function copy({ file, size, time }: Found, write: (bytes: Buffer) => void): void {
  const input = fs.openSync(file, 'r');
  try {
    for (const piece of readPieces(input, 0, size)) write(piece);
    const after = fs.fstatSync(input, { bigint: true });
    if (Number(after.size) !== size || modifiedOf(after) !== time)
      throw new Error(`${file} changed while it was being read`);
    write(paddingOf(size));
  } finally {
    fs.closeSync(input);
  }
}

async function merge(
  { file, unchanged }: Snapshot,
  base: string | undefined,
  write: (bytes: Buffer) => Promise<void>,
): Promise<void> {
  for await (const piece of fs.createReadStream(file, { highWaterMark: PIECE })) await write(piece as Buffer);
  let missing = unchanged.fingerprints.length;
  const pieces: Buffer[] = [];
  const take = (member: Member): Sink | undefined => {
    if (member.kind !== 'File' || !holds(unchanged, member)) return undefined;
    missing--;
    pieces.push(headerOf(member));
    return { write: (bytes) => void pieces.push(bytes), end: () => void pieces.push(paddingOf(member.size)) };
  };
  if (base !== undefined && missing > 0) await readArchive(base, take, () => write(Buffer.concat(pieces.splice(0))));
  if (missing !== 0) throw new Error('the restored entry lacks files that were taken to be in it');
  await write(END);
}

/** Writes the whole archive, and gives its digest. `base` is the archive that was restored. */
export async function pack(
  snapshot: Snapshot,
  base: string | undefined,
  file: string,
  signal: AbortSignal,
): Promise<string> {
  const digest = createHash('sha256');
  const deflated = createGzip({ level: LEVEL, chunkSize: PIECE });
  const writing = pipeline(deflated, fs.createWriteStream(file, { flags: 'wx' }), { signal });
  deflated.on('data', (bytes: Buffer) => digest.update(bytes));
  const write = (bytes: Buffer): Promise<void> =>
    new Promise((resolve, reject) => {
      // A stream that is destroyed while its reader lags never calls back.
      const stop = (): void => reject(new Error('it was stopped'));
      deflated.once('close', stop).write(bytes, (error) => {
        deflated.off('close', stop);
        if (error) reject(error);
        else resolve();
      });
    });
  merge(snapshot, base, write).then(
    () => deflated.end(),
    (error: Error) => deflated.destroy(error),
  );
  await writing;
  return digest.digest('hex');
}
