/** What is said of a pull request, a try or a tag, whose lineage begins at its base. */
import type { Circumstances, Diagnosis, Unfinished } from './culprit.js';
import type { Evidence, Runs } from './evidence.js';
import { failingBaseline, judgeFailure, type Failure } from './failure.js';
import { isKnownFlaky } from './known-flaky.js';
import { Lineage, type Baseline } from './lineage.js';
import { StepCode } from './outcomes.js';
import { isEvidence, type Base, type Run } from './run.js';
import { failedByChance, passedWhole, type Track } from './track.js';

const nearestResult = (lineage: Lineage, track: Track): Baseline | undefined =>
  lineage.baseline((run) => track.resultIn(run) !== undefined);

/** Whether a build that has not ended is nearer than the baseline, and so may yet take its place. */
function awaitsBase(lineage: Lineage, baseline: Baseline | undefined, unfinished: readonly Unfinished[]): boolean {
  if (unfinished.length === 0) return false;
  const nodes = new Set(unfinished.map(({ node }) => node));
  const isFarEnough = (distance: number): boolean => distance === baseline?.distance;
  const found = lineage.find(({ node }, distance) => isFarEnough(distance) || nodes.has(node));
  return found !== undefined && !isFarEnough(found);
}

/** The nearest run that would have had a result, had the test or step been there. */
function nearestWithout({ runs, steps }: Evidence, lineage: Lineage, track: Track): Baseline | undefined {
  const ranTests = (run: Run): boolean =>
    [StepCode.passed, StepCode.testsFailed].some((code) => code === runs.codeOf(steps.get(track.step), run));
  return lineage.baseline((run) => !run.search?.partial && (passedWhole(run) || (!track.isStep && ranTests(run))));
}

/** Whether the base's nearest result is a failure, by chance or not. */
export function baseFails(lineage: Lineage, track: Track): boolean {
  const baseline = nearestResult(lineage, track);
  return baseline !== undefined && track.resultIn(baseline.run) === 'fail';
}

/** It has the base's `since` and culprit. The search for that is the business of the branch's builds. */
function failureOfBase(evidence: Evidence, run: Run, track: Track, circumstances: Circumstances): Failure {
  const lineage = new Lineage(evidence.runs, run);
  const { since, onset, diagnosis } = judgeFailure(evidence, lineage, track, { ...circumstances, maySearch: false });
  const unknown: Diagnosis = { state: diagnosis.state === 'outside' ? 'outside' : 'inconclusive', why: 'base fails' };
  return { verdict: 'still failing', since, onset, diagnosis: diagnosis.culprit ? diagnosis : unknown };
}

export function judgeAgainstBase(
  evidence: Evidence,
  lineage: Lineage,
  track: Track,
  circumstances: Circumstances,
): Failure {
  const { runs, subject } = lineage;
  // A try's revision is the commit that its patch applies to, which is not to blame.
  const since = subject.base?.tag || subject.revision !== subject.base?.node ? subject.revision : '';
  if (failedByChance(runs, track, subject))
    return { verdict: 'flaky', since, diagnosis: { state: 'flaky', why: 'flaky' } };
  if (!failingBaseline(lineage, track) && isKnownFlaky(lineage, track))
    return { verdict: 'flaky', since, diagnosis: { state: 'flaky', why: 'known flaky' } };
  const result = nearestResult(lineage, track);
  if (result && baseFails(lineage, track)) return failureOfBase(evidence, result.run, track, circumstances);
  const baseline = result ?? nearestWithout(evidence, lineage, track);
  if (awaitsBase(lineage, baseline, circumstances.unfinished))
    return { since, diagnosis: { state: 'inconclusive', why: 'base unfinished' } };
  if (!baseline) return { since, diagnosis: { state: 'inconclusive', why: 'base unknown' } };
  return { verdict: 'new', since, diagnosis: { state: 'inconclusive', why: 'this change' } };
}

/** A tag changes nothing, so it fixes nothing that its own revision fails. */
export function isFixedSinceBase(lineage: Lineage, track: Track, unfinished: readonly Unfinished[]): boolean {
  const baseline = failingBaseline(lineage, track);
  if (!baseline || (lineage.subject.base?.tag && baseline.distance === 0)) return false;
  return !awaitsBase(lineage, baseline, unfinished);
}

/** The build of the base, or of its nearest ancestor that has one. Several branches may have built it. */
export function baseRunOf(lineage: Lineage): Run | undefined {
  const nearest = lineage.baseline(({ search }) => !search);
  const isOfTarget = (run: Run): boolean =>
    isEvidence(run) && !run.search && run.branch === (lineage.subject.base?.branch ?? lineage.runs.mainBranch);
  return nearest && (lineage.runs.at(nearest.run.node).findLast(isOfTarget) ?? nearest.run);
}

/** Something cheap that changes whenever a build at a base or before it is queued, or ends. */
export function basisOf(runs: Runs, base: Base, unfinished: readonly Unfinished[]): unknown {
  const top = runs.graph.get(base.node)?.position ?? Infinity;
  const ended = runs.all.filter((run) => isEvidence(run) && (run.commit?.position ?? 0) <= top);
  const awaited = unfinished.filter(({ node }) => (runs.graph.get(node)?.position ?? 0) <= top);
  return [ended.length, ended.at(-1)?.number, awaited.map(({ node }) => node).sort()];
}
