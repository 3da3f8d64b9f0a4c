/** Tells new failures from old, expected and flaky ones. Memory grows with the tests that have a verdict, not with all. */
import { digest } from '../../api/names.js';
import type { Verdict, VerdictCounts } from '../../api/reports.js';
import type { Items, ReportItem } from '../../reports/item.js';
import { isFailed, statusOf, testId } from '../../reports/status-item.js';
import type { Expectations } from '../builds/expectations.js';

export interface Mark {
  verdict: Verdict;
  /** Present if the test failed in this build: the revision at which it began to. */
  since?: string;
  reason?: string;
}

/** By `markKey`. */
export type Marks = Map<string, Mark>;

export interface Evidence {
  revision: string;
  /** The build's tests, step by step. It is read more than once. */
  steps: () => Items[];
  /** The marks of the previous build that reported tests. */
  previous: Marks;
  /** The other builds of this revision on this platform. */
  twins: { marks: Marks; items: () => Items }[];
  expects: Expectations;
}

const COUNTED: Record<Verdict, keyof VerdictCounts> = {
  new: 'new',
  'still failing': 'stillFailing',
  expected: 'expected',
  flaky: 'flaky',
  fixed: 'fixed',
  'unexpected pass': 'unexpectedPass',
};

export function markKey(item: ReportItem): string {
  const id = testId(item);
  return id.length <= 300 ? id : `${id.slice(0, 280)}…${digest(id)}`;
}

const passed = (item: ReportItem): boolean => statusOf(item) === 'success';

export async function markTests({ revision, steps, previous, twins, expects }: Evidence): Promise<Marks> {
  const marks: Marks = new Map();
  const failedInStep = new Map<string, number>();
  for (const [step, items] of steps().entries()) {
    for await (const item of items) {
      if (!isFailed(item)) continue;
      const [key, expected] = [markKey(item), expects(testId(item))];
      const since = previous.get(key)?.since;
      const verdict = expected ? 'expected' : since === undefined ? 'new' : 'still failing';
      marks.set(key, { verdict, since: since ?? revision, reason: expected?.reason });
      failedInStep.set(key, step);
    }
  }
  const alsoPassed = (key: string): void => {
    const mark = marks.get(key);
    if (mark && mark.verdict !== 'expected') mark.verdict = 'flaky';
  };
  for (const [step, items] of steps().entries()) {
    for await (const item of items) {
      if (!passed(item)) continue;
      const key = markKey(item);
      if (failedInStep.has(key)) {
        // Within one step, two tests of one name are different tests.
        if (failedInStep.get(key) !== step) alsoPassed(key);
        continue;
      }
      const expected = expects(testId(item));
      const flaky = item.flaky === 'true' || twins.some((twin) => twin.marks.get(key)?.since !== undefined);
      if (expected) marks.set(key, { verdict: 'unexpected pass', reason: expected.reason });
      else if (flaky) marks.set(key, { verdict: 'flaky' });
      else if (previous.get(key)?.since !== undefined) marks.set(key, { verdict: 'fixed' });
    }
  }
  for (const twin of failedInStep.size > 0 ? twins : []) {
    for await (const item of twin.items()) {
      const key = markKey(item);
      // A twin with a namesake that failed has not shown that this test can pass.
      if (passed(item) && failedInStep.has(key) && twin.marks.get(key)?.since === undefined) alsoPassed(key);
    }
  }
  return marks;
}

/** The marks of an earlier build of the same revision, now that some of its failing tests have passed; nothing if none. */
export function withLaterPasses(earlier: Marks, later: Marks): Marks | undefined {
  const revised = [...earlier].filter(
    ([key, { verdict }]) =>
      (verdict === 'new' || verdict === 'still failing') &&
      later.get(key)?.verdict === 'flaky' &&
      later.get(key)?.since === undefined,
  );
  const flaky = revised.map(([key, mark]): [string, Mark] => [key, { ...mark, verdict: 'flaky' }]);
  return flaky.length > 0 ? new Map([...earlier, ...flaky]) : undefined;
}

export const noVerdicts = (): VerdictCounts => ({
  new: 0,
  stillFailing: 0,
  expected: 0,
  flaky: 0,
  fixed: 0,
  unexpectedPass: 0,
});

/** Puts the verdicts on the items, in place of any that the slave made up, and counts them. */
export async function* withVerdicts(items: Items, marks: Marks, counts = noVerdicts()): AsyncIterable<ReportItem> {
  for await (const { verdict, since, reason, ...item } of items) {
    const mark = marks.get(markKey(item));
    const applies = mark && (mark.since === undefined ? passed(item) : isFailed(item));
    if (applies) {
      counts[COUNTED[mark.verdict]]++;
      item.verdict = mark.verdict;
      if (mark.verdict === 'still failing' && mark.since) item.since = mark.since;
      if (mark.reason) item.reason = mark.reason;
    }
    yield item;
  }
}
