/** The files of a cache, as they are on disk. */
import { lstatSync, readdirSync, readlinkSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { holds, type Contents, type Member } from './contents.js';

/** One of a cache's paths. */
export interface Root {
  index: number;
  path: string;
  inHome: boolean;
}

export interface Found extends Member {
  file: string;
  /** When its content, name or attributes last changed. No program can set this back. */
  changed: number;
  /** If it has other names too. */
  inode?: string;
}

/** Other slots, logs and keepalives get a turn after so many files. */
const TURN = 500;

/** In microseconds, how finely times are kept. On Windows, Node sets a time only to the nearest 1.6. */
export const TIME_STEP = process.platform === 'win32' ? 10 : 1;

const microsecondsOf = (nanoseconds: bigint): number => Math.max(Number(nanoseconds / 1000n), 0);
export const modifiedOf = ({ mtimeNs }: { mtimeNs: bigint }): number =>
  microsecondsOf(mtimeNs) - (microsecondsOf(mtimeNs) % TIME_STEP);
/** For `utimes`, which would lose a step to rounding. */
export const secondsOf = (microseconds: number): number => (microseconds + TIME_STEP / 2) / 1e6;

function look(file: string, name: string): Found | undefined {
  const stats = lstatSync(file, { bigint: true, throwIfNoEntry: false });
  if (!stats && file.includes('\ufffd')) throw new Error(`the name of ${file} is not UTF-8`);
  const kind = stats?.isFile()
    ? 'File'
    : stats?.isDirectory()
      ? 'Directory'
      : stats?.isSymbolicLink() && 'SymbolicLink';
  // Sockets and pipes mean nothing to another build.
  if (!stats || !kind) return undefined;
  const size = kind === 'File' ? Number(stats.size) : 0;
  return {
    name,
    file,
    kind,
    size,
    mode: Number(stats.mode) & 0o777,
    time: modifiedOf(stats),
    changed: microsecondsOf(stats.ctimeNs),
    target: kind === 'SymbolicLink' ? readlinkSync(file) : undefined,
    inode: size > 0 && stats.nlink > 1n ? `${stats.dev}:${stats.ino}` : undefined,
  };
}

/** Visits a directory before what is in it, and goes in unless told `false`. It follows no link. */
export async function walk(root: Pick<Root, 'index' | 'path'>, visit: (found: Found) => boolean | void): Promise<void> {
  const waiting: [file: string, name: string][] = [[root.path, String(root.index)]];
  for (let next, count = 1; (next = waiting.pop()); count++) {
    if (count % TURN === 0) await setImmediate();
    const [file, name] = next;
    const found = look(file, name);
    if (!found || visit(found) === false || found.kind !== 'Directory') continue;
    for (const child of readdirSync(file)) waiting.push([file + path.sep + child, `${name}/${child}`]);
  }
}

/** Whether all that the entry has under this path is there. */
export async function isComplete(root: Root, contents: Contents): Promise<boolean> {
  let count = 0;
  await walk(root, (found) => void (holds(contents, found) && count++));
  return count === (contents.counts[root.index] ?? 0);
}

/** A moment on the disk's own clock, which ticks only every few milliseconds: every later change has a later time. */
export async function markTime(directory: string): Promise<number> {
  const file = path.join(directory, 'clock');
  const read = (): number => {
    writeFileSync(file, '.');
    return microsecondsOf(statSync(file, { bigint: true }).ctimeNs);
  };
  const mark = read();
  while (read() === mark) await setTimeout(1);
  return mark;
}
