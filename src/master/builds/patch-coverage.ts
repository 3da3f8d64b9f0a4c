/** How many of the lines that a pull request or a try has written its tests ran. */
import { posix } from 'node:path';
import type { AdmittedBuild } from '../../api/build.js';
import type { Reports } from '../../api/reports.js';
import { addedLinesOf, type DiffFile } from '../../formats/diff.js';
import type { Items } from '../../reports/item.js';
import { percentageOf } from '../../reports/status-item.js';
import type { Blobs } from '../../store/blobs.js';
import { readEdits, reportedPath } from './diff.js';
import { readItems } from './stored-results.js';

export interface PatchCoverage {
  /** Nothing if lines have changed, and the report does not tell of any file which lines ran. */
  totals?: NonNullable<Reports['coverage']['patch']>;
  /** By path, the changed lines of code, in order. */
  files: Map<string, { covered: number[]; uncovered: number[] }>;
  /** Changed files of the kinds that the report covers, for which it has no lines. They may be tests, so they do not count. */
  unmeasured: string[];
}

/** Several steps, classes or shards may report one file. A line has run if any of them says so. */
export async function coverageOfDiff(diff: readonly DiffFile[], items: Items): Promise<PatchCoverage> {
  const changed = new Map(diff.filter(({ added }) => added > 0).map((file) => [file.path, file]));
  const ran = new Map<string, Map<number, boolean>>();
  const extensions = new Set<string>();
  let hasLines = false;
  for await (const item of items) {
    const [path, lineHits] = [reportedPath(item.file), item.line_hits?.trim()];
    const file = changed.get(path);
    extensions.add(posix.extname(path));
    hasLines ||= Boolean(lineHits);
    if (!file || !lineHits) continue;
    const [hits, lines] = [lineHits.split(/\s+/), ran.get(file.path) ?? new Map<number, boolean>()];
    for (const line of addedLinesOf(file)) {
      const count = Number(hits[line - 1]);
      if (count >= 0) lines.set(line, count > 0 || lines.get(line) === true);
    }
    ran.set(file.path, lines);
  }
  const files: PatchCoverage['files'] = new Map();
  let [lines, covered] = [0, 0];
  for (const path of changed.keys()) {
    const own = ran.get(path);
    if (!own?.size) continue;
    const sorted = [...own.keys()].sort((a, b) => a - b);
    const file = {
      covered: sorted.filter((line) => own.get(line)),
      uncovered: sorted.filter((line) => !own.get(line)),
    };
    files.set(path, file);
    [lines, covered] = [lines + own.size, covered + file.covered.length];
  }
  const totals = { lines, covered, percentage: lines === 0 ? 100 : percentageOf(covered, lines) };
  return {
    totals: hasLines || changed.size === 0 ? totals : undefined,
    files,
    unmeasured: [...changed.keys()].filter((path) => !ran.has(path) && extensions.has(posix.extname(path))),
  };
}

/** Nothing for a build without a diff. */
export async function patchCoverageOf(blobs: Blobs, build: AdmittedBuild): Promise<PatchCoverage | undefined> {
  const diff = await readEdits(blobs, build);
  return diff && coverageOfDiff(diff, readItems(blobs, build, 'coverage'));
}
