/** Follows one failure through the runs of a series: a group of tests, or a failed step that reported none. */
import { WHOLE_BUILD } from './build-results.js';
import type { Evidence, Runs, TestGroup } from './evidence.js';
import { StepCode, TestCode } from './outcomes.js';
import { isSample, type Run } from './run.js';

/** A test can do both in one build, if two steps run it. */
export type Result = 'pass' | 'fail' | 'both';

export interface Track {
  /** The step that a search must get through. */
  step: string;
  /** It is of that step's own failure, and of no test. */
  isStep?: true;
  /** Nothing if the run skipped it, never reached it, or failed in another way first. */
  resultIn(run: Run): Result | undefined;
  /** Whether a run that has no result would have had one, had the test or step existed. `witness` is one that fails. */
  isAbsentFrom(run: Run, witness: Run): boolean;
  /** Whether it passed only when the test runner tried again. */
  wasRetriedIn(run: Run): boolean;
  /** Whether a run of only some files has left open what a run of all would tell. */
  isLeftOpenBy(run: Run): boolean;
  /** How it fares when its file runs alone, compared with among all files. */
  alone: 'same' | 'different' | 'unknown';
  inherited?: TestGroup['inherited'];
}

const TEST_RESULTS: Record<string, Result> = {
  [TestCode.passed]: 'pass',
  [TestCode.retried]: 'pass',
  [TestCode.failed]: 'fail',
  [TestCode.expected]: 'fail',
  [TestCode.both]: 'both',
};

/** A step that reports tests has got further than one that fails without any. The reverse is not known. */
const STEP_RESULTS: Record<string, Record<string, Result>> = {
  [StepCode.failedEarly]: {
    [StepCode.failedEarly]: 'fail',
    [StepCode.passed]: 'pass',
    [StepCode.testsFailed]: 'pass',
    [StepCode.failedLate]: 'pass',
  },
  [StepCode.failedLate]: { [StepCode.failedLate]: 'fail', [StepCode.passed]: 'pass' },
};

const isPartial = (run: Run): boolean => run.search?.partial === true;

export const passedWhole = (run: Run): boolean =>
  run.phase === 'Succeeded' && !run.search?.cut && !isPartial(run) && !run.tolerated;

/** Whether a run that lacks a step of `witness` lacks it as its revision does, and not for its `if`. */
const passedWithout = (run: Run, witness: Run): boolean =>
  passedWhole(run) && (!run.event || !witness.event || run.event === witness.event);

/**
 * A test may need the files before it, to fail or to pass. So its results alone count only once it has failed alone
 * where it fails among all, and not if the two have ever differed.
 */
function compareAlone(
  runs: Runs,
  resultIn: (run: Run) => Result | undefined,
  reachedStep: (run: Run) => boolean,
): Track['alone'] {
  const pairs = runs.partial.filter(reachedStep).flatMap((run) =>
    twinsOf(runs, run)
      .filter((twin) => !isPartial(twin))
      .map((twin) => ({ alone: resultIn(run), whole: resultIn(twin) })),
  );
  if (pairs.some(({ alone, whole }) => whole && alone !== whole && (alone ?? whole !== 'pass'))) return 'different';
  return pairs.some(({ whole }) => whole === 'fail') ? 'same' : 'unknown';
}

export function testTrack(
  { runs, steps, groups }: Pick<Evidence, 'runs' | 'steps' | 'groups'>,
  { step, outcomes, inherited, hasNamesakes }: Pick<TestGroup, 'step' | 'outcomes' | 'inherited' | 'hasNamesakes'>,
): Track {
  const failsIn = (run: Run, group: TestGroup): boolean => runs.codeOf(group.outcomes, run) === TestCode.failed;
  const reportedIn = (run: Run): Result | undefined => TEST_RESULTS[runs.codeOf(outcomes, run) ?? ''];
  const reachedStep = (run: Run): boolean => /[a-z]/.test(runs.codeOf(steps.get(step), run) ?? '');
  const alone = compareAlone(runs, reportedIn, reachedStep);
  const resultIn = (run: Run): Result | undefined => (isPartial(run) && alone !== 'same' ? undefined : reportedIn(run));
  return {
    step,
    inherited,
    resultIn,
    alone,
    isLeftOpenBy: (run) => isPartial(run) && run.conclusive === true && reachedStep(run) && !resultIn(run),
    wasRetriedIn: (run) => runs.codeOf(outcomes, run) === TestCode.retried,
    isAbsentFrom(run, witness) {
      // A namesake that seems new may only have moved.
      if (hasNamesakes || isPartial(run)) return false;
      const code = runs.codeOf(steps.get(step), run);
      if (code === StepCode.passed || passedWithout(run, witness)) return true;
      // Another failure there may be this test under its old name, or the crash that kept it from running.
      const isExplained = (group: TestGroup): boolean =>
        group.step !== step || !failsIn(run, group) || failsIn(witness, group);
      return code === StepCode.testsFailed && groups.every(isExplained);
    },
  };
}

/** The steps of a run that failed and reported no failing test. */
export function stepTracks({ runs, steps }: Evidence, subject: Run): Track[] {
  return [...steps].flatMap(([step, outcomes]): Track | [] => {
    const results = STEP_RESULTS[runs.codeOf(outcomes, subject) ?? ''];
    if (!results) return [];
    return {
      step,
      resultIn: (run) => (isPartial(run) ? undefined : results[runs.codeOf(outcomes, run) ?? '']),
      isStep: true,
      alone: 'different',
      isLeftOpenBy: (run) => isPartial(run) && run.conclusive === true,
      wasRetriedIn: () => false,
      isAbsentFrom: (run, witness) =>
        step !== WHOLE_BUILD && passedWithout(run, witness) && runs.codeOf(outcomes, run) !== StepCode.ignored,
    };
  });
}

/** The other runs that had the same inputs. */
function twinsOf(runs: Runs, run: Run): Run[] {
  return runs.at(run.node).filter((other) => other !== run && other.conclusive && other.setup === run.setup);
}

/**
 * Whether a run failed by chance, as the same inputs have also passed. When a search fails where a build had passed
 * before, the world may have changed instead, so that takes a later pass.
 */
export function failedByChance(runs: Runs, track: Track, run: Run): boolean {
  const result = track.resultIn(run);
  if (result !== 'fail') return result === 'both' || track.wasRetriedIn(run);
  return twinsOf(runs, run).some(
    (twin) => (track.resultIn(twin) ?? 'fail') !== 'fail' && (!run.search || twin.number > run.number),
  );
}

/** Whether a run passed where an earlier one with the same inputs had failed. */
export function passedOnRepeat(runs: Runs, track: Track, run: Run): boolean {
  return twinsOf(runs, run).some((twin) => twin.number < run.number && (track.resultIn(twin) ?? 'pass') !== 'pass');
}

/** Whether a run says something of a test itself. What a pull request breaks says something of the pull request. */
export function isSampleOf(runs: Runs, track: Track, run: Run): boolean {
  const result = isSample(run) ? track.resultIn(run) : undefined;
  return result !== undefined && (!run.base || result === 'pass' || failedByChance(runs, track, run));
}

/** Whether it failed in a run that passed all the same. For a branch's build, that was as it is known to be flaky. */
export const wasToleratedIn = (track: Track, run: Run): boolean =>
  run.tolerated?.includes(track.step) === true && track.resultIn(run) === 'fail';

/** Of the runs up to a number that are samples: how many have a result, and how many of those failed by chance. */
export function flakinessOf(runs: Runs, track: Track, upTo = Infinity): { results: number; flakes: number } {
  const results = runs.all.filter((run) => run.number <= upTo && isSampleOf(runs, track, run));
  return { results: results.length, flakes: results.filter((run) => failedByChance(runs, track, run)).length };
}
