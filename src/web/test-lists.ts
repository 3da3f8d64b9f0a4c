/** The three lists of a configuration's tests, as its page and `bitten tests` show them. */
import { formatDuration } from '../api/durations.js';
import type { TestOrder, TestRun, TestStatistics } from '../api/test-statistics.js';

export interface TestList {
  order: TestOrder;
  title: string;
  /** An order ranks all tests, and those that do not belong under the title come last. */
  includes: (test: TestStatistics) => boolean;
  nothing: string;
}

export const TEST_LISTS: TestList[] = [
  { order: 'flakiest', title: 'Flakiest', includes: ({ flakes }) => flakes > 0, nothing: 'No test has been flaky.' },
  {
    order: 'slowest',
    title: 'Slowest',
    includes: ({ duration }) => duration !== undefined,
    nothing: 'No report has given durations.',
  },
  {
    order: 'failing',
    title: 'Longest failing',
    includes: ({ failingSince }) => failingSince !== undefined,
    nothing: 'No test fails on the main branch.',
  },
];

export const flakeRateOf = ({ flakeRate }: TestStatistics): string => `${Number((100 * flakeRate).toFixed(2))}%`;

export const secondsOf = ({ duration }: { duration?: number }): string =>
  duration === undefined ? '' : formatDuration(duration * 1000);

export function outcomeOfRun({
  status,
  flaky,
  expected,
}: TestRun): 'passed' | 'failed' | 'flaky' | 'flaky pass' | 'expected' {
  if (status === 'success') return flaky ? 'flaky pass' : 'passed';
  if (expected) return 'expected';
  return flaky ? 'flaky' : 'failed';
}
