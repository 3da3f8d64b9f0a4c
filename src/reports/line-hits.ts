import { InputError } from '../formats/errors.js';
import { BranchHits } from './branch-hits.js';
import type { ReportItem } from './item.js';
import { detached, itemOf } from './reader.js';

/** `line_hits` has a word for every line up to the last, so one wild line number could make it gigabytes long. */
export const MAX_SOURCE_LINES = 1_000_000;

/** How often each line of code in one source file ran. */
export class LineHits {
  readonly branches = new BranchHits();
  private readonly hits = new Map<number, number>();

  add(line: number, count: number): void {
    this.hits.set(line, (this.hits.get(line) ?? 0) + count);
  }

  /** For formats that list several views of one execution on a line, which must not be added up. */
  raise(line: number, count: number): void {
    this.hits.set(line, Math.max(this.hits.get(line) ?? 0, count));
  }

  toItem(name: string, file: string): ReportItem {
    let covered = 0;
    let last = 0;
    for (const [line, count] of this.hits) {
      if (count > 0) covered++;
      last = Math.max(last, line);
    }
    const words = Array.from({ length: last > MAX_SOURCE_LINES ? 0 : last }, (_, i) => this.hits.get(i + 1) ?? '-');
    const { branches, coveredBranches } = this.branches.totals();
    return coverageItem({
      name,
      file,
      lines: this.hits.size,
      covered,
      line_hits: words.join(' '),
      ...(branches > 0 && { branches, coveredBranches, branch_hits: this.branches.toString() }),
    });
  }
}

/** The hits of every source file in a report that may come back to a file. */
export class SourceFiles {
  private readonly files = new Map<string, LineHits>();

  hitsOf(file: string): LineHits {
    let hits = this.files.get(file);
    if (!hits) this.files.set(detached(file), (hits = new LineHits()));
    return hits;
  }

  *items(): Generator<ReportItem> {
    for (const [file, hits] of this.files) yield hits.toItem(file, file);
  }
}

interface Coverage {
  name: string;
  file: string | undefined;
  lines: number;
  covered: number;
  line_hits?: string;
  branches?: number;
  coveredBranches?: number;
  branch_hits?: string;
}

export function coverageItem(coverage: Coverage): ReportItem {
  const { lines, covered } = coverage;
  return itemOf('coverage', { ...coverage, percentage: lines === 0 ? 0 : Math.round((100 * covered) / lines) });
}

/** A line number or count. gcov's counters can overflow into the negative, which lcov too reads as none. */
export function countOf(text: string | undefined, what: string, line: number): number {
  const value = text?.trim() ? Number(text) : NaN;
  if (Number.isFinite(value)) return Math.min(Math.max(Math.round(value), 0), Number.MAX_SAFE_INTEGER);
  const cause = text === undefined ? 'is missing' : `is ${JSON.stringify(text.slice(0, 40))}, not a number`;
  throw new InputError(`${what} ${cause}`, { line });
}
