/** Turns the strings that a slave sent, of which any may be missing or nonsense, into items that fit the schema. */
import type { CoverageItem, LintItem, MetricItem, TestItem, Verdict } from '../api/reports.js';
import { BranchHits } from './branch-hits.js';
import type { Category, ReportItem } from './item.js';

interface StatusItems {
  test: TestItem;
  coverage: CoverageItem;
  lint: LintItem;
  /** A metric without a number has no form in the status. */
  metric: MetricItem | undefined;
}

const STATUSES: TestItem['status'][] = ['success', 'failure', 'error', 'ignore'];
export const VERDICT_ORDER = [
  'new',
  undefined,
  'still failing',
  'flaky',
  'expected',
  'fixed',
  'unexpected pass',
] satisfies (Verdict | undefined)[];

/** Keeps counts within an int32, and their sums exact. */
const MAX_COUNT = 2 ** 31 - 1;

const CONVERTERS: { [C in Category]: (item: ReportItem) => StatusItems[C] } = {
  test: toTest,
  coverage: toCoverage,
  lint: toProblem,
  metric: toMetric,
};

export function toStatusItem<C extends Category>(category: C, item: ReportItem): StatusItems[C] {
  return CONVERTERS[category](item);
}

/** What `expectedFailures` matches, and what tells a test from others across builds. */
export function testId({ fixture, name }: { fixture?: string; name?: string }): string {
  return [fixture?.trim(), name?.trim()].filter(Boolean).join('.');
}

/** A test whose status is unknown has not been shown to pass, so it is an error. */
export function statusOf({ status }: ReportItem): TestItem['status'] {
  const word = status?.trim().toLowerCase();
  return STATUSES.find((known) => known === word) ?? 'error';
}

/** The ids by which `expectedFailures` may know a test: its own, and the one that earlier releases gave it. */
export function testIdsOf(item: ReportItem): string[] {
  return item.formerly ? [testId(item), item.formerly] : [testId(item)];
}

export function isFailed(item: ReportItem): boolean {
  const status = statusOf(item);
  return status === 'failure' || status === 'error';
}

export function percentageOf(covered: number, lines: number): number {
  return lines === 0 ? 0 : Math.round((10_000 * covered) / lines) / 100;
}

function toTest(item: ReportItem): TestItem {
  const verdict = item.verdict ?? (item.flaky === 'true' ? 'flaky' : undefined);
  const duration = numberOf(item.duration);
  return defined({
    fixture: word(item.fixture),
    name: word(item.name),
    suite: word(item.suite),
    status: statusOf(item),
    duration: duration !== undefined && duration >= 0 ? duration : undefined,
    file: word(item.file),
    line: countOf(item.line),
    traceback: item.traceback || undefined,
    stdout: item.stdout || undefined,
    stderr: item.stderr || undefined,
    suiteOutput: item.suiteOutput || undefined,
    skipReason: word(item.skipReason),
    flaky: (item.flaky === 'true' && statusOf(item) === 'success') || undefined,
    verdict: VERDICT_ORDER.find((known) => known === verdict),
    since: word(item.since),
    culprit: word(item.culprit),
    reason: word(item.reason),
  });
}

function toCoverage(item: ReportItem): CoverageItem {
  const hits = word(item.line_hits);
  const counted = hits === undefined ? undefined : countHits(hits);
  const lines = countOf(item.lines) ?? counted?.lines ?? 0;
  const stated = numberOf(item.percentage?.replace('%', ''));
  const share = stated === undefined ? undefined : Math.min(Math.max(stated, 0), 100);
  // A percentage has been rounded, so it is the last resort.
  const exact =
    countOf(item.covered) ?? (counted?.lines === lines || share === undefined ? counted?.covered : undefined);
  const covered = Math.min(exact ?? Math.round((lines * (share ?? 0)) / 100), lines);
  return defined({
    name: word(item.name),
    file: word(item.file),
    lines,
    covered,
    percentage: exact === undefined || lines === 0 ? (share ?? 0) : percentageOf(covered, lines),
    line_hits: hits,
    ...branchesOf(item),
  });
}

function branchesOf(item: ReportItem): Pick<CoverageItem, 'branches' | 'coveredBranches' | 'branch_hits'> {
  const hits = word(item.branch_hits);
  const counted = hits === undefined ? undefined : BranchHits.parse(hits).totals();
  const branches = countOf(item.branches) ?? counted?.branches;
  if (!branches) return {};
  const covered = countOf(item.coveredBranches) ?? counted?.coveredBranches ?? 0;
  return { branches, coveredBranches: Math.min(covered, branches), branch_hits: hits };
}

export function countHits(lineHits: string): { lines: number; covered: number } {
  let [lines, covered] = [0, 0];
  for (const [hits] of lineHits.matchAll(/\S+/g)) {
    if (Number(hits) >= 0) lines++;
    if (Number(hits) > 0) covered++;
  }
  return { lines, covered };
}

function toProblem(item: ReportItem): LintItem {
  return defined({
    file: word(item.file),
    line: countOf(item.line),
    category: word(item.category)?.toLowerCase(),
    type: item.type === 'problem' ? undefined : word(item.type),
    tag: word(item.tag),
    msg: word(item.msg),
  });
}

function toMetric(item: ReportItem): MetricItem | undefined {
  const value = numberOf(item.value);
  return value === undefined ? undefined : defined({ name: word(item.name) ?? '', value, unit: word(item.unit) });
}

function word(text: string | undefined): string | undefined {
  return text?.trim() || undefined;
}

function numberOf(text: string | undefined): number | undefined {
  const value = Number(word(text));
  // Adding zero turns -0 into 0.
  return Number.isFinite(value) ? value + 0 : undefined;
}

function countOf(text: string | undefined): number | undefined {
  const value = numberOf(text);
  return value !== undefined && value >= 0 && value <= MAX_COUNT ? Math.round(value) : undefined;
}

function defined<T extends object>(fields: T): T {
  const kept: Partial<T> = {};
  for (const key in fields) if (fields[key] !== undefined) kept[key] = fields[key];
  return kept as T;
}
