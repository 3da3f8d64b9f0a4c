/** What a step's result means: for the step, and for the build. */
import { recipeIndexesOf, type BuildStatus, type Step } from '../../api/build.js';
import type { Reports } from '../../api/reports.js';
import { clip, firstFew, plural } from '../../formats/clip.js';
import { stepAfter, type Recipe } from '../../recipe/parse.js';
import { percentageOf } from '../../reports/status-item.js';
import { isExcused, toleratedAmong, type Failures } from './excuses.js';
import { rule } from './fault.js';
import { settle, type Outcome, type Transition } from './transitions.js';

/** A result, once its log and report items have been stored. */
export interface StoredResult extends Failures {
  failed: boolean;
  /** The first error that is not the code's. */
  trouble?: string;
  /** The first few, shortened. */
  errors: string[];
  categories: string[];
  /** Without items. */
  totals: Partial<Reports>;
}

export interface Rules {
  steps: Recipe['steps'];
  maxFailures?: number;
  /** For a shard: another's failure has stopped the build. */
  stopped?: boolean;
}

/** Closes the running step, and either opens the next or ends the build. */
export const recordStep =
  (result: StoredResult, rules: Rules, now = new Date()): Transition =>
  (build) => {
    const { status } = build;
    const index = recipeIndexesOf(status.steps).at(-1) ?? -1;
    const [running, planned] = [status.steps?.at(-1), rules.steps[index]];
    if (status.phase !== 'Running' || !running || !planned) return undefined;
    const time = now.toISOString();
    const excused = result.failed && isExcused(result);
    const incident = { kind: 'result', failed: result.failed && !excused, trouble: !!result.trouble } as const;
    const { next: ruled } = rule(incident, status);
    // Before `onerror` has a say, as that is about failures of the code.
    if (ruled !== 'Succeeded' && ruled !== 'Failed') {
      const message = `Step ${clip(running.id, 60)} met trouble on ${status.slave?.name}: ${result.trouble}`;
      return settle(incident, { reason: 'InfrastructureFailed', message }, now)(build);
    }
    const failed = ruled === 'Failed';
    const closed: Step = {
      ...running,
      status: failed ? 'failure' : 'success',
      finishedAt: time,
      errors: excused || result.errors.length === 0 ? undefined : result.errors,
      ignored: (failed && planned.onerror === 'ignore') || undefined,
      expectedFailures: (excused && result.expectedTests) || undefined,
      tolerated: excused ? result.tolerated : undefined,
      reports: result.categories.length > 0 ? result.categories : undefined,
    };
    const steps = [...(status.steps ?? []).slice(0, -1), closed];
    const recorded = { ...status, steps, reports: addTotals(status.reports, result.totals) };
    const stop = stopOf(recorded, rules, result.failed && planned.onerror === 'fail');
    const nextIndex = stop === 'slave' ? -1 : stepAfter(rules.steps, index, stop !== undefined);
    const next = rules.steps[nextIndex];
    if (!next) return { ...recorded, ...outcomeOf(recorded, rules, stop), finishedAt: time, lastActivity: undefined };
    const skippedBefore = nextIndex - index - 1 || undefined;
    const opened: Step = {
      id: next.id,
      description: next.description,
      skippedBefore,
      status: 'running',
      startedAt: time,
    };
    return { ...recorded, steps: [...steps, opened], lastActivity: time };
  };

/** What keeps the ordinary steps that are left from running: a failed step, too many of them, or the original slave. */
type Stop = 'failure' | 'maxFailures' | 'slave';

const isFailure = ({ status, ignored }: Step): boolean => status === 'failure' && !ignored;

/** `slaveStops` says that a slave left to itself runs no further step. */
export function stopOf({ steps = [], slave }: BuildStatus, rules: Rules, slaveStops: boolean): Stop | undefined {
  const planned = recipeIndexesOf(steps).map((index) => rules.steps[index]);
  if (steps.some((step, at) => isFailure(step) && planned[at]?.onerror === 'fail')) return 'failure';
  if (rules.stopped) return 'failure';
  if (slaveStops && !slave?.features?.includes('cancel')) return 'slave';
  // A build that has skipped steps stays stopped, even if the limit has been raised since.
  const tooMany = steps.filter(isFailure).length >= (rules.maxFailures ?? Infinity);
  return tooMany || steps.some((step) => step.skippedBefore) ? 'maxFailures' : undefined;
}

/** How a build ends that has no step left to run. */
export function outcomeOf({ steps = [], reports }: BuildStatus, rules: Rules, stop: Stop | undefined): Outcome {
  const failures = steps.filter(isFailure);
  const left = rules.steps.length - steps.length;
  const unrun = `${plural(left, 'step')} did not run`;
  if (left > 0 && stop === 'slave') {
    const advice = `Give that step onerror="continue", or use this project's slave.`;
    const excuse = steps.at(-1)?.tolerated ? 'tolerated' : 'expected';
    const message = `All failures of step ${steps.at(-1)?.id} were ${excuse}, but Bitten's original slave stops there by itself, so ${unrun}. ${advice}`;
    return { phase: 'Failed', reason: 'StepsNotRun', message };
  }
  if (left > 0 && stop === 'maxFailures') {
    const message = `Stopped after ${plural(failures.length, 'failed step')} (maxFailures); ${unrun}`;
    return { phase: 'Failed', reason: 'TooManyFailures', message };
  }
  const [first] = failures;
  if (!first) return { phase: 'Succeeded', reason: 'Passed', message: describePass(steps, reports) };
  const testsFailed =
    reports?.test &&
    reports.test.failure + reports.test.error > 0 &&
    failures.some((step) => step.reports?.includes('test'));
  const which = `${failures.length > 1 ? 'Steps' : 'Step'} ${firstFew(failures.map((step) => clip(step.id, 60)))} failed`;
  const why = first.errors?.length ? `: ${clip(first.errors.slice(0, 2).join('; ').replace(/\s+/g, ' '), 300)}` : '';
  return { phase: 'Failed', reason: testsFailed ? 'TestsFailed' : 'StepFailed', message: which + why };
}

function describePass(steps: Step[], reports: BuildStatus['reports']): string {
  const ignored = steps.filter((step) => step.ignored).length;
  const expected = steps.reduce((sum, step) => sum + (step.expectedFailures ?? 0), 0);
  const { existing = 0, flaky = 0 } = toleratedAmong(steps) ?? {};
  return [
    `${plural(steps.length - ignored, 'step')} passed`,
    ignored > 0 && `${ignored} failed but ${ignored === 1 ? 'is' : 'are'} ignored`,
    reports?.test && `${reports.test.success} of ${plural(reports.test.total, 'test')} passed`,
    expected > 0 && `${expected} failed as expected`,
    existing > 0 && `${plural(existing, 'existing failure')} of the base tolerated`,
    flaky > 0 && `${plural(flaky, 'flaky failure')} tolerated`,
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
