/** What a step's result means: for the step, and for the build. */
import type { BuildStatus, Step } from '../../api/build.js';
import type { Reports } from '../../api/reports.js';
import { clip, firstFew, plural } from '../../formats/clip.js';
import type { ErrorKind } from '../../protocol/extensions.js';
import type { Recipe } from '../../recipe/parse.js';
import { percentageOf } from '../../reports/status-item.js';
import type { Outcome, Transition } from './transitions.js';

/** A result, once its log and report items have been stored. */
export interface StoredResult {
  failed: boolean;
  /** The first few, shortened. */
  errors: string[];
  errorKinds: Record<ErrorKind, number>;
  failedTests: number;
  /** How many of those were expected to fail. */
  expectedTests: number;
  categories: string[];
  /** Without items. */
  totals: Partial<Reports>;
}

export interface Rules {
  steps: Recipe['steps'];
  maxFailures?: number;
}

/**
 * Whether nothing went wrong but tests that were expected to. Each report of failed tests accounts for the exit status
 * of one program, its runner; a second failing program, such as a compiler, is not excused.
 */
function isExcused({ failedTests, expectedTests, errorKinds }: StoredResult): boolean {
  const { exit, tests, other } = errorKinds;
  return failedTests > 0 && expectedTests === failedTests && other === 0 && exit <= Math.max(1, tests);
}

/** Closes the running step, and either opens the next or ends the build. */
export const recordStep =
  (result: StoredResult, rules: Rules, now = new Date()): Transition =>
  ({ status }) => {
    const index = (status.steps?.length ?? 0) - 1;
    const [running, planned, next] = [status.steps?.[index], rules.steps[index], rules.steps[index + 1]];
    if (status.phase !== 'Running' || !running || !planned) return undefined;
    const time = now.toISOString();
    const excused = result.failed && isExcused(result);
    const failed = result.failed && !excused;
    const closed: Step = {
      ...running,
      status: failed ? 'failure' : 'success',
      finishedAt: time,
      errors: excused || result.errors.length === 0 ? undefined : result.errors,
      ignored: (failed && planned.onerror === 'ignore') || undefined,
      expectedFailures: excused ? result.expectedTests : undefined,
      reports: result.categories.length > 0 ? result.categories : undefined,
    };
    const steps = [...(status.steps ?? []).slice(0, index), closed];
    const recorded = { ...status, steps, reports: addTotals(status.reports, result.totals) };
    const outcome = outcomeAfter(recorded, rules, result.failed && planned.onerror === 'fail');
    if (outcome || !next) return { ...recorded, ...outcome, finishedAt: time, lastActivity: undefined };
    const opened: Step = { id: next.id, description: next.description, status: 'running', startedAt: time };
    return { ...recorded, steps: [...steps, opened], lastActivity: time };
  };

/** How the build ends now; nothing if it goes on. `slaveStops` says that a slave left to itself runs no further step. */
function outcomeAfter(
  { steps = [], reports, slave }: BuildStatus,
  rules: Rules,
  slaveStops: boolean,
): Outcome | undefined {
  const failures = steps.filter((step) => step.status === 'failure' && !step.ignored);
  const last = steps.at(-1);
  const left = rules.steps.length - steps.length;
  const [first] = failures;
  if (first && (left === 0 || (slaveStops && last?.status === 'failure'))) {
    const testsFailed =
      reports?.test &&
      reports.test.failure + reports.test.error > 0 &&
      failures.some((step) => step.reports?.includes('test'));
    const which = `${failures.length > 1 ? 'Steps' : 'Step'} ${firstFew(failures.map((step) => clip(step.id, 60)))} failed`;
    const why = first.errors?.length ? `: ${clip(first.errors.slice(0, 2).join('; ').replace(/\s+/g, ' '), 300)}` : '';
    return { phase: 'Failed', reason: testsFailed ? 'TestsFailed' : 'StepFailed', message: which + why };
  }
  if (left === 0) return { phase: 'Succeeded', reason: 'Passed', message: describePass(steps, reports) };
  const unrun = `${plural(left, 'step')} did not run`;
  if (slaveStops && !slave?.features?.includes('cancel')) {
    const advice = `Give that step onerror="continue", or use this project's slave.`;
    const message = `All failures of step ${last?.id} were expected, but Bitten's original slave stops there by itself, so ${unrun}. ${advice}`;
    return { phase: 'Failed', reason: 'StepsNotRun', message };
  }
  if (failures.length < (rules.maxFailures ?? Infinity)) return undefined;
  const message = `Stopped after ${plural(failures.length, 'failed step')} (maxFailures); ${unrun}`;
  return { phase: 'Failed', reason: 'TooManyFailures', message };
}

function describePass(steps: Step[], reports: BuildStatus['reports']): string {
  const ignored = steps.filter((step) => step.ignored).length;
  const expected = steps.reduce((sum, step) => sum + (step.expectedFailures ?? 0), 0);
  return [
    `${plural(steps.length - ignored, 'step')} passed`,
    ignored > 0 && `${ignored} failed but ${ignored === 1 ? 'is' : 'are'} ignored`,
    reports?.test && `${reports.test.success} of ${plural(reports.test.total, 'test')} passed`,
    expected > 0 && `${expected} failed as expected`,
  ]
    .filter(Boolean)
    .join('; ');
}

/** Totals so far. They are worked out anew when the build ends, when a file that two steps cover counts once. */
function addTotals(before: BuildStatus['reports'], added: Partial<Reports>): BuildStatus['reports'] {
  const sums: Record<string, Record<string, unknown>> = { ...before };
  for (const [category, report] of Object.entries(added)) {
    const counts = Object.entries(report).filter((entry): entry is [string, number] => typeof entry[1] === 'number');
    const sum = Object.fromEntries(
      counts.map(([field, count]) => [field, count + Number(sums[category]?.[field] ?? 0)]),
    );
    if (category === 'coverage') sum.percentage = percentageOf(sum.covered ?? 0, sum.lines ?? 0);
    sums[category] = { ...sum, items: [], truncated: true };
  }
  return Object.keys(sums).length > 0 ? sums : undefined;
}
