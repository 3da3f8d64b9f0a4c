/** Which test files a build or shard runs, and in which order. */
import { posix } from 'node:path';
import type { TestQuery } from '../../protocol/test-files.js';
import { estimatesOf, timingKey, type Timings } from './timings.js';

/** Even a file whose tests take no time has to be loaded. */
const LEAST_SECONDS = 0.001;

/** The longest file first, each to the shard that has the least so far. */
export function splitFiles({ step, files }: Omit<TestQuery, 'dir'>, timings: Timings, count: number): string[][] {
  const estimates = estimatesOf(timings, step, files);
  const shards = Array.from({ length: count }, () => ({ seconds: 0, files: [] as string[] }));
  const weighed = files.map((file, index) => ({ file, seconds: Math.max(estimates[index] ?? 0, LEAST_SECONDS) }));
  for (const { file, seconds } of weighed.sort((a, b) => b.seconds - a.seconds)) {
    const lightest = shards.reduce((least, shard) => (shard.seconds < least.seconds ? shard : least));
    lightest.seconds += seconds;
    lightest.files.push(file);
  }
  return shards.map((shard) => shard.files.sort());
}

/**
 * Tells whether a listed file is one of some paths. Those may begin at the repository's root, which can lie below or
 * above the build directory, or at the step's `dir`.
 */
function isAmong(paths: readonly string[], dir: string): (file: string) => boolean {
  const endingsOf = (path: string): string[] => path.split('/').map((_, at, parts) => parts.slice(at).join('/'));
  const [whole, endings] = [new Set(paths), new Set(paths.flatMap(endingsOf))];
  return (file) => {
    const path = posix.join(dir, file);
    return endings.has(path) || endingsOf(path).some((ending) => whole.has(ending));
  };
}

/** For a search: the files that it is about, or all if the list has none of them. */
export function narrowFiles({ dir, files }: TestQuery, wanted: readonly string[] = []): string[] {
  const narrowed = files.filter(isAmong(wanted, dir));
  return narrowed.length > 0 ? narrowed : files;
}

/** Those that failed last time, those that the change touched, those that failed lately, and then the rest as they were. */
export function orderFiles({ step, dir, files }: TestQuery, timings: Timings, touched: readonly string[]): string[] {
  const isTouched = isAmong(touched, dir);
  const rankOf = (file: string): number =>
    Math.min(timings.get(timingKey(step, file))?.passes ?? Number.MAX_SAFE_INTEGER, isTouched(file) ? 0.5 : Infinity);
  return files
    .map((file) => ({ file, rank: rankOf(file) }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ file }) => file);
}
