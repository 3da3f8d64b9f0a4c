/** What an entry holds, in few enough bytes to be kept in memory. */
import { hash } from 'node:crypto';

/** One file, directory or link. Its name starts with the number of the cache's path that it is under. */
export interface Member {
  name: string;
  kind: 'File' | 'Directory' | 'SymbolicLink' | 'Link';
  mode: number;
  /** In microseconds, which is as fine as Node can set it. */
  time: number;
  size: number;
  /** What a link points to. */
  target?: string;
}

/** By path from the build directory: each tracked file's git id, and its time when the entry was saved. */
export type Sources = Map<string, [id: string, time: number]>;

export interface Contents {
  /** Sorted. */
  fingerprints: Float64Array;
  /** How many members are under each of the cache's paths. */
  counts: number[];
  /** On disk. */
  bytes: number;
  /** The latest time of a member. */
  newest: number;
}

export const rootIndexOf = (name: string): number => parseInt(name, 10);

/** A directory's time is left out, as it changes with every temporary file. A hard link is like its file. */
function fingerprintOf({ name, kind, mode, time, size, target }: Member): number {
  const facts =
    kind === 'Directory'
      ? `d${mode}`
      : kind === 'SymbolicLink'
        ? `l${time} ${target}`
        : `f${mode} ${time} ${size > 0 || kind === 'Link'}`;
  return parseInt(hash('sha1', `${name}\0${facts}`).slice(0, 13), 16);
}

export function holds({ fingerprints }: Pick<Contents, 'fingerprints'>, member: Member): boolean {
  const wanted = fingerprintOf(member);
  let [low, high] = [0, fingerprints.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((fingerprints[middle] ?? Infinity) < wanted) low = middle + 1;
    else high = middle;
  }
  return fingerprints[low] === wanted;
}

const BLOCK = 4096;

/** What it takes on disk. */
export const bytesOf = ({ size }: Member): number => Math.ceil((size || 1) / BLOCK) * BLOCK;

export class ContentsBuilder {
  readonly #fingerprints: number[] = [];
  readonly #totals = { counts: [] as number[], bytes: 0, newest: 0 };

  add(member: Member): void {
    const totals = this.#totals;
    const root = rootIndexOf(member.name);
    this.#fingerprints.push(fingerprintOf(member));
    totals.counts[root] = (totals.counts[root] ?? 0) + 1;
    totals.bytes += bytesOf(member);
    totals.newest = Math.max(totals.newest, member.time);
  }

  finish(): Contents {
    return { ...this.#totals, fingerprints: Float64Array.from(this.#fingerprints).sort() };
  }
}
