/** What is said of one test or step in a build of a branch. */
import type { Verdict } from '../../api/reports.js';
import { diagnose, type Circumstances, type Diagnosis } from './culprit.js';
import type { Evidence } from './evidence.js';
import type { Baseline, Lineage } from './lineage.js';
import { onsetOf, type Onset } from './onset.js';
import { failedByChance, wasToleratedIn, type Track } from './track.js';

export interface Failure {
  /** None if it cannot be told yet whether it is new. */
  verdict?: Verdict;
  /** It is empty where there is no revision to name. */
  since: string;
  /** None unless it began on a branch. */
  onset?: Onset;
  diagnosis: Diagnosis;
}

/** The nearest earlier result, if it is a failure that was neither by chance nor taken to be. */
export function failingBaseline(lineage: Lineage, track: Track): Baseline | undefined {
  const baseline = lineage.baseline((run) => track.resultIn(run) !== undefined);
  if (!baseline || track.resultIn(baseline.run) !== 'fail') return undefined;
  return failedByChance(lineage.runs, track, baseline.run) || wasToleratedIn(track, baseline.run)
    ? undefined
    : baseline;
}

/** Since when an earlier release had seen it fail, which may be longer than its builds have been kept. */
function inheritedSince(lineage: Lineage, { inherited = [] }: Track, { distance }: Onset): string | undefined {
  const numbers = new Set(lineage.slice(0, distance + 1).flatMap(({ runs }) => runs.map(({ number }) => number)));
  return inherited.find(([number]) => numbers.has(number))?.[1];
}

/** The earliest revision from which a failure is known to have lasted. */
export function sinceOf(lineage: Lineage, track: Track, onset: Onset): string {
  const isSearched = onset.observedAt(onset.bad).every(({ run }) => run.search);
  return (track.inherited && !isSearched && inheritedSince(lineage, track, onset)) || onset.bad.revision;
}

export function judgeFailure(
  evidence: Evidence,
  lineage: Lineage,
  track: Track,
  circumstances: Circumstances,
): Failure {
  const onset = onsetOf(lineage, track);
  const diagnosis = diagnose(evidence, lineage, track, onset, circumstances);
  const { good, distance, between, bad } = onset;
  const outside = diagnosis.state === 'outside' ? good?.revision : undefined;
  const since = diagnosis.culprit?.revision ?? outside ?? sinceOf(lineage, track, onset);
  // A pass that lies nearer than the baseline, as a search may find, has ended the earlier failure.
  const reach = !good ? Infinity : good === bad ? distance : distance + between.length + 1;
  const continues =
    (failingBaseline(lineage, track)?.distance ?? NaN) <= reach ||
    track.inherited?.some(([number]) => number === lineage.subject.number);
  const isFlaky = failedByChance(evidence.runs, track, lineage.subject) || wasToleratedIn(track, lineage.subject);
  const verdict = isFlaky ? 'flaky' : continues ? 'still failing' : 'new';
  return { verdict, since, onset, diagnosis };
}
