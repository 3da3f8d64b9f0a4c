import type { CoverageItem } from '../api/reports.js';
import { BranchHits } from './branch-hits.js';
import type { Items } from './item.js';
import { detached } from './reader.js';
import { countHits, percentageOf, toStatusItem } from './status-item.js';

/** What a summary may remember of the files that it has seen: some 30,000 files of 400 lines. */
const MEMORY = 32 << 20;
const ENTRY_OVERHEAD = 200;

/**
 * Gives each source file once, however often it was reported. When `bounded`, a file that first comes after the memory
 * is used up is passed on at once, and would count again if it came again.
 */
export async function* mergeCoverage(items: Items, bounded: boolean): AsyncGenerator<CoverageItem> {
  const files = new Map<string, CoverageItem>();
  let room = bounded ? MEMORY : Infinity;
  for await (const reported of items) {
    const item = toStatusItem('coverage', reported);
    // An item may be of one unit in a file. Those of a whole file are one, whatever each tool calls it.
    const key = JSON.stringify([item.file, reported.whole_file ? item.file : item.name]);
    const earlier = files.get(key);
    const file = earlier ? mergeFile(earlier, item, (a, b) => a + b) : item;
    room += earlier ? costOf(earlier) : 0;
    if ((item.file === undefined && item.name === undefined) || costOf(file) > room) {
      files.delete(key);
      yield file;
    } else {
      room -= costOf(file);
      files.set(key, detached(file));
    }
  }
  yield* files.values();
}

function costOf({ file = '', name = '', line_hits = '', branch_hits = '' }: CoverageItem): number {
  return ENTRY_OVERHEAD + 2 * (file.length + name.length) + line_hits.length + branch_hits.length;
}

/** Two reports of one file. `combine` gives a line's count from its two. */
export function mergeFile(
  earlier: CoverageItem,
  later: CoverageItem,
  combine: (a: number, b: number) => number,
): CoverageItem {
  if (earlier.line_hits === undefined || later.line_hits === undefined) return later;
  const [first, second] = [earlier.line_hits.split(/\s+/), later.line_hits.split(/\s+/)];
  const line_hits = Array.from({ length: Math.max(first.length, second.length) }, (_, line) => {
    const counts = [Number(first[line]), Number(second[line])].filter((count) => count >= 0);
    return counts.length === 0 ? '-' : counts.reduce((a, b) => combine(a, b));
  }).join(' ');
  const { lines, covered } = countHits(line_hits);
  const name = earlier.name === later.name ? {} : { name: later.file };
  return {
    ...later,
    ...name,
    lines,
    covered,
    percentage: percentageOf(covered, lines),
    line_hits,
    ...mergeBranches(earlier, later),
  };
}

function mergeBranches(earlier: CoverageItem, later: CoverageItem): Partial<CoverageItem> {
  if (earlier.branch_hits !== undefined && later.branch_hits !== undefined) {
    const union = BranchHits.parse(`${earlier.branch_hits} ${later.branch_hits}`);
    return { ...union.totals(), branch_hits: union.toString() };
  }
  const { branches, coveredBranches, branch_hits } =
    (earlier.coveredBranches ?? -1) > (later.coveredBranches ?? -1) ? earlier : later;
  return branches === undefined ? {} : { branches, coveredBranches, ...(branch_hits && { branch_hits }) };
}
