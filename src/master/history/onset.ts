/** Where a failure began: between the oldest revision of its unbroken run of failures, and the last pass before that. */
import type { Ancestor, Lineage } from './lineage.js';
import { isEvidence, type Run } from './run.js';
import type { Track } from './track.js';

export interface Observation {
  run: Run;
  passed: boolean;
}

export interface Onset {
  /** The oldest revision known to fail, and its distance from the build's. */
  bad: Ancestor;
  distance: number;
  /** The nearest revision that has passed, if any. It is `bad` itself if that has both passed and failed. */
  good?: Ancestor;
  /** Those after `good` and before `bad`, newest first. Nothing is known of them. */
  between: Ancestor[];
  /** How often it has failed from `bad` on. */
  failures: number;
  /** What the runs of a revision have shown, by number. */
  observedAt(ancestor: Ancestor): Observation[];
}

export function onsetOf(lineage: Lineage, track: Track): Onset {
  let witness: Run | undefined = undefined;
  const observedAt = ({ runs }: Ancestor): Observation[] =>
    runs.filter(isEvidence).flatMap((run) => {
      const result = track.resultIn(run) ?? (witness && track.isAbsentFrom(run, witness) ? 'pass' : undefined);
      return result ? { run, passed: result !== 'fail' } : [];
    });
  const hasPassed = (ancestor: Ancestor): boolean => observedAt(ancestor).some(({ passed }) => passed);

  let [distance, failures] = [0, 0];
  let goodAt = lineage.find((ancestor, at) => {
    if (hasPassed(ancestor)) return true;
    const { length } = observedAt(ancestor);
    if (length > 0) [distance, failures] = [at, failures + length];
    return false;
  });
  const bad = lineage.at(distance) as Ancestor;
  if (goodAt === undefined) {
    // It has never passed, so it is good where it did not exist yet.
    witness = observedAt(bad)[0]?.run ?? lineage.subject;
    goodAt = lineage.find(hasPassed, distance);
  }
  const good = goodAt === undefined ? undefined : lineage.at(goodAt);
  const between = goodAt === undefined ? [] : lineage.slice(distance + 1, goodAt);
  return { bad, distance, good, between, failures, observedAt };
}
