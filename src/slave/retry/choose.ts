/** Decides whether a failed run is tried again, and with which files. */
import type { StepError } from '../../protocol/result-writer.js';
import type { ReportItem } from '../../reports/item.js';
import { isFailed, testIdsOf } from '../../reports/status-item.js';
import type { TestLocator } from '../tests/locate.js';
import type { FileTally } from '../tests/tally.js';

/** The lowest of the statuses that `timeout` and shells keep for themselves. */
const ABNORMAL = 124;

/** Whether the errors of a run show more than a test runner that has come to its end and found failures. */
export function hasBrokenOff(errors: readonly StepError[]): boolean {
  const exits = errors.filter(({ kind }) => kind === 'exit');
  const reports = errors.filter(({ kind }) => kind === 'tests');
  return (
    exits.length + reports.length < errors.length ||
    exits.length > reports.length ||
    exits.some(({ status = 1, early }) => early || status >= ABNORMAL)
  );
}

export interface Failure {
  /** Of the last run. */
  errors: readonly StepError[];
  /** Of all runs so far. */
  tests: Iterable<ReportItem>;
  list?: { files: readonly string[]; locator: TestLocator; tally: FileTally };
  expectedAs?: (id: string) => string | undefined;
}

/** The files to run again, in the order of the list; `all` for the whole step; nothing if no retry could help. */
export function chooseRetry({ errors, tests, list, expectedAs }: Failure): readonly string[] | 'all' | undefined {
  const files = new Set<string>();
  let [expected, unexpected, needsAll] = [0, 0, hasBrokenOff(errors)];
  for (const item of tests) {
    if (!isFailed(item)) continue;
    if (testIdsOf(item).some((id) => expectedAs?.(id) !== undefined)) {
      expected++;
      continue;
    }
    unexpected++;
    const found = needsAll ? [] : (list?.locator.filesOfFailure(item) ?? []);
    needsAll ||= found.length === 0;
    for (const file of found) files.add(file);
  }
  if (unexpected === 0) {
    const isExplained = expected > 0 && !hasBrokenOff(errors.map((error) => ({ ...error, early: false })));
    return isExplained || errors.length === 0 ? undefined : 'all';
  }
  // Without an error, the last run has passed over a test that it was to repeat, so its file was not the right one.
  if (!list || needsAll || errors.length === 0) return 'all';
  const silent = list.tally.files.filter((file) => !list.tally.hasHeardOf(file));
  // More files without a test than tests without a file: the runner has stopped at a failure.
  if (silent.length > list.tally.strays) return 'all';
  for (const file of silent) files.add(file);
  return files.size === list.files.length ? 'all' : list.files.filter((file) => files.has(file));
}
