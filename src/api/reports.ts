import type { Static } from '@sinclair/typebox';
import { choice, count, flag, group, list, optional, quantity, text } from './fields.js';

const TEST_STATUSES = ['success', 'failure', 'error', 'ignore'] as const;
export const VERDICTS = ['new', 'still failing', 'expected', 'flaky', 'fixed', 'unexpected pass'] as const;
export type Verdict = (typeof VERDICTS)[number];

const truncated = optional(flag('Items were left out or shortened. The API has the whole report.'));

const TestItemSchema = group('One test.', {
  fixture: optional(text('The class, suite or module.')),
  name: optional(text('The name within the fixture.')),
  suite: optional(text('The suite, for a test that has a namesake.')),
  status: choice('The outcome.', TEST_STATUSES),
  duration: optional(quantity('Seconds.')),
  file: optional(text('The source file.')),
  line: optional(count('The line in that file.')),
  traceback: optional(text('The failure message and stack.')),
  stdout: optional(text('What the test printed.')),
  stderr: optional(text('What the test printed on standard error.')),
  suiteOutput: optional(text('For a failing test: what its suite printed outside any test.')),
  skipReason: optional(text('For a skipped test: why.')),
  flaky: optional(flag('It failed before it passed, and the traceback is of that failure.')),
  verdict: optional(choice('How the outcome compares with other builds and with the expected failures.', VERDICTS)),
  since: optional(text('For a failing test: the earliest revision from which it is known to have failed.')),
  culprit: optional(text('For a failing test: the revision that broke it, once known.')),
  reason: optional(text('For a test that is expected to fail: why.')),
});

const branchTotals = {
  branches: optional(count('Branches in the code, if the tool counts them.')),
  coveredBranches: optional(count('Branches that were taken.')),
};

const CoverageItemSchema = group('The coverage of one file or unit.', {
  name: optional(text('The module or class.')),
  file: optional(text('The source file.')),
  lines: count('Lines of code.'),
  covered: count('Lines of code that ran.'),
  percentage: quantity('The share that ran, from 0 to 100.'),
  line_hits: optional(text('A word per source line: its count, or - if it is not code. In the whole report only.')),
  ...branchTotals,
  branch_hits: optional(
    text('A word per line with branches: LINE:TAKEN/ALL, or LINE: and a 1 or 0 for each. In the whole report only.'),
  ),
});

const LintItemSchema = group('One problem.', {
  file: optional(text('The source file.')),
  line: optional(count('The line in that file.')),
  category: optional(text('error, warning, refactor or convention.')),
  type: optional(text('The rule.')),
  tag: optional(text('The function or symbol.')),
  msg: optional(text('The message.')),
  new: optional(flag('The baseline did not have it.')),
});

const MetricItemSchema = group('One measurement.', {
  name: text('What was measured.'),
  value: quantity('The number.'),
  unit: optional(text('Its unit.')),
  worse: optional(flag('It is worse than in the recent builds of the branch, by more than its usual noise.')),
  usual: optional(quantity('For one that is worse: the median of those builds.')),
});

const testTotals = {
  total: count('All tests.'),
  success: count('Tests that passed.'),
  failure: count('Tests that failed.'),
  error: count('Tests that could not finish.'),
  ignore: count('Tests that were skipped.'),
};

const coverageTotals = {
  files: count('Source files.'),
  lines: count('Lines of code.'),
  covered: count('Lines of code that ran.'),
  percentage: quantity('The share that ran, from 0 to 100.'),
  ...branchTotals,
};

const lintTotals = {
  problems: count('All problems, those of no known category too.'),
  error: count('Problems of the category error.'),
  warning: count('Problems of the category warning.'),
  refactor: count('Problems of the category refactor.'),
  convention: count('Problems of the category convention.'),
};

const VerdictCountsSchema = group('How many tests have each verdict.', {
  new: count('Failing, and not in its last result before.'),
  stillFailing: count('Failing, as in its last result before.'),
  expected: count('Failing, as expectedFailures says.'),
  flaky: count('Seen to both pass and fail with the same inputs.'),
  fixed: count('Passing, after failing in its last result before.'),
  unexpectedPass: count('Passing, although listed in expectedFailures.'),
});

export const ReportsSchema = group('Totals are exact. Items join when the build ends, worst first, as many as fit.', {
  test: optional(
    group('Test results.', {
      ...testTotals,
      verdicts: optional(VerdictCountsSchema),
      fixed: optional(list('The first of the tests that this build fixed.', text('FIXTURE.NAME'))),
      items: list('Tests.', TestItemSchema),
      truncated,
    }),
  ),
  coverage: optional(
    group('Line coverage.', {
      ...coverageTotals,
      patch: optional(
        group('For a pull request or a try: the coverage of the lines that it changed.', {
          lines: coverageTotals.lines,
          covered: coverageTotals.covered,
          percentage: coverageTotals.percentage,
        }),
      ),
      change: optional(quantity('Percentage points gained since the previous build.')),
      items: list('Files.', CoverageItemSchema),
      truncated,
    }),
  ),
  lint: optional(
    group('Static analysis.', {
      ...lintTotals,
      new: optional(count('Problems that the baseline did not have, wherever their lines have moved.')),
      change: optional(quantity('Problems gained since the previous build.')),
      items: list('Problems.', LintItemSchema),
      truncated,
    }),
  ),
  metric: optional(
    group('Numbers that the build measured.', {
      total: count('All measurements.'),
      worse: optional(count('Those that are worse than usual. They come first, and fail nothing.')),
      items: list('Measurements.', MetricItemSchema),
      truncated,
    }),
  ),
});

export const ReportTotalsSchema = group('The totals of the reports.', {
  test: optional(group('Test results.', testTotals)),
  coverage: optional(group('Line coverage.', coverageTotals)),
  lint: optional(group('Static analysis.', lintTotals)),
});

export type Reports = Required<Static<typeof ReportsSchema>>;
export type ReportTotals = Static<typeof ReportTotalsSchema>;
export type VerdictCounts = Static<typeof VerdictCountsSchema>;
export type TestItem = Static<typeof TestItemSchema>;
export type CoverageItem = Static<typeof CoverageItemSchema>;
export type LintItem = Static<typeof LintItemSchema>;
export type MetricItem = Static<typeof MetricItemSchema>;

export function totalsOf({ test, coverage, lint }: Partial<Reports> = {}): ReportTotals {
  const pick = <T, K extends keyof T>(report: T, fields: Record<K, unknown>): Pick<T, K> =>
    Object.fromEntries(
      Object.keys(fields)
        .map((field) => [field, report[field as K]])
        .filter(([, value]) => value !== undefined),
    ) as Pick<T, K>;
  return {
    ...(test && { test: pick(test, testTotals) }),
    ...(coverage && { coverage: pick(coverage, coverageTotals) }),
    ...(lint && { lint: pick(lint, lintTotals) }),
  };
}
