/** The verdicts of one build's tests, as they are stored beside its reports and put on their items. */
import type { AdmittedBuild } from '../../api/build.js';
import type { Verdict, VerdictCounts } from '../../api/reports.js';
import type { Items, ReportItem } from '../../reports/item.js';
import { isFailed, statusOf } from '../../reports/status-item.js';
import { putJson, readJson, type Blobs } from '../../store/blobs.js';
import { verdictsKey } from '../../store/layout.js';
import { nameOf } from './identity.js';

export interface Mark {
  verdict: Verdict;
  /** Present if the test failed in this build: the revision at which it began to. */
  since?: string;
  culprit?: string;
  reason?: string;
  /** Which of the build's tests of that name it is for, from 0; default: all that passed, or all that failed. */
  nth?: number;
}

/** By name. The first that fits a test is its own. */
export type Marks = Map<string, Mark[]>;

const COUNTED: Record<Verdict, keyof VerdictCounts> = {
  new: 'new',
  'still failing': 'stillFailing',
  expected: 'expected',
  flaky: 'flaky',
  fixed: 'fixed',
  'unexpected pass': 'unexpectedPass',
};

export function addMark(marks: Marks, name: string, mark: Mark): void {
  if (!marks.get(name)?.push(mark)) marks.set(name, [mark]);
}

export const entriesOf = (marks: Marks): [string, Mark][] =>
  [...marks].flatMap(([name, own]) => own.map((mark): [string, Mark] => [name, mark]));

export async function marksOf(blobs: Blobs, build: AdmittedBuild): Promise<Marks> {
  const marks: Marks = new Map();
  const any = Object.values(build.status.reports?.test?.verdicts ?? {}).some((count) => count > 0);
  const stored = any ? await readJson<[string, Mark][]>(blobs, verdictsKey(build)) : undefined;
  for (const [name, mark] of stored ?? []) addMark(marks, name, mark);
  return marks;
}

export async function keepMarks(blobs: Blobs, build: AdmittedBuild, marks: Marks): Promise<void> {
  if (marks.size > 0) await putJson(blobs, verdictsKey(build), entriesOf(marks));
}

export const noVerdicts = (): VerdictCounts => ({
  new: 0,
  stillFailing: 0,
  expected: 0,
  flaky: 0,
  fixed: 0,
  unexpectedPass: 0,
});

/**
 * Puts the verdicts on the items, in place of any that the slave made up, and counts them. An item keeps its suite only
 * where a verdict must be told from a namesake's.
 */
export async function* withVerdicts(items: Items, marks: Marks, counts = noVerdicts()): AsyncIterable<ReportItem> {
  const seen = new Map<string, number>();
  for await (const { verdict, since, culprit, reason, suite, ...item } of items) {
    const name = nameOf(item);
    const own = marks.get(name) ?? [];
    const nth = seen.get(name) ?? 0;
    if (own.some((mark) => mark.nth !== undefined)) {
      seen.set(name, nth + 1);
      if (suite) item.suite = suite;
    }
    const fits = (mark: Mark): boolean => (mark.since === undefined ? statusOf(item) === 'success' : isFailed(item));
    const mark = own.find((each) => (each.nth ?? nth) === nth && fits(each));
    if (mark) {
      counts[COUNTED[mark.verdict]]++;
      item.verdict = mark.verdict;
      if (mark.since && (mark.verdict === 'new' || mark.verdict === 'still failing')) item.since = mark.since;
      if (mark.culprit) item.culprit = mark.culprit;
      if (mark.reason) item.reason = mark.reason;
    }
    yield item;
  }
}
