import type { CoverageItem, LintItem, MetricItem, Reports, TestItem } from '../api/reports.js';
import type { Category, Items } from './item.js';
import { mergeCoverage } from './merge-coverage.js';
import { Shortlist } from './shortlist.js';
import { percentageOf, toStatusItem, VERDICT_ORDER } from './status-item.js';

export { testId, toStatusItem } from './status-item.js';

const SUMMARIES: { [C in Category]: (items: Items, budget: number) => Promise<Reports[C]> } = {
  test: summarizeTests,
  coverage: summarizeCoverage,
  lint: summarizeLint,
  metric: summarizeMetrics,
};

/** Exact totals, and the worst items, as many as fit `budget` bytes of JSON. A finite budget also bounds the memory. */
export function summarize<C extends Category>(category: C, items: Items, budget = Infinity): Promise<Reports[C]> {
  return SUMMARIES[category](items, budget);
}

async function summarizeTests(items: Items, budget: number): Promise<Reports['test']> {
  const totals = { total: 0, success: 0, failure: 0, error: 0, ignore: 0 };
  const worst = new Shortlist<TestItem>(budget);
  for await (const item of items) {
    const test = toStatusItem('test', item);
    totals.total++;
    totals[test.status]++;
    worst.add(rankOf(test), test);
  }
  return { ...totals, ...worst.result() };
}

function rankOf({ status, verdict }: TestItem): number {
  if (status === 'failure' || status === 'error') return VERDICT_ORDER.indexOf(verdict);
  if (status === 'ignore') return VERDICT_ORDER.length;
  return VERDICT_ORDER.length + (verdict ? 1 : 2);
}

async function summarizeCoverage(items: Items, budget: number): Promise<Reports['coverage']> {
  const totals = { files: 0, lines: 0, covered: 0 };
  const forks = { branches: 0, coveredBranches: 0 };
  const worst = new Shortlist<CoverageItem>(budget);
  const bounded = budget !== Infinity;
  for await (const file of mergeCoverage(items, bounded)) {
    totals.files++;
    totals.lines += file.lines;
    totals.covered += file.covered;
    forks.branches += file.branches ?? 0;
    forks.coveredBranches += file.coveredBranches ?? 0;
    worst.add(file.covered - file.lines, bounded ? { ...file, line_hits: undefined, branch_hits: undefined } : file);
  }
  return {
    ...totals,
    percentage: percentageOf(totals.covered, totals.lines),
    ...(forks.branches > 0 && forks),
    ...worst.result(),
  };
}

const LINT_CATEGORIES = ['error', 'warning', 'refactor', 'convention'] as const;

async function summarizeLint(items: Items, budget: number): Promise<Reports['lint']> {
  const totals = { problems: 0, error: 0, warning: 0, refactor: 0, convention: 0 };
  const worst = new Shortlist<LintItem>(budget);
  for await (const item of items) {
    const problem = toStatusItem('lint', item);
    const category = LINT_CATEGORIES.find((known) => known === problem.category);
    totals.problems++;
    if (category) totals[category]++;
    // One without a category may be grave, as pylint's fatal messages are, so it comes right after the errors.
    worst.add(category ? LINT_CATEGORIES.indexOf(category) : 0.5, problem);
  }
  return { ...totals, ...worst.result() };
}

async function summarizeMetrics(items: Items, budget: number): Promise<Reports['metric']> {
  let total = 0;
  const first = new Shortlist<MetricItem>(budget);
  for await (const item of items) {
    const metric = toStatusItem('metric', item);
    if (!metric) continue;
    total++;
    first.add(0, metric);
  }
  return { total, ...first.result() };
}
