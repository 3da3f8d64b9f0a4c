/** When a failure is put down to chance although its own inputs have not been seen to pass. */
import type { Lineage } from './lineage.js';
import type { Run } from './run.js';
import { failedByChance, isSampleOf, type Track } from './track.js';

/** A test that has not flaked in so many results is taken to have been fixed. */
const RECENT_RESULTS = 100;
/** With one more, it has begun to fail every time. */
const MOST_IN_A_ROW = 2;

/** The earlier builds of the same pull request, patch or tag, and then those of the lineage; the nearest first. */
function* runsBefore(lineage: Lineage): Generator<Run> {
  const { runs, subject } = lineage;
  const isOfChange = ({ number, base, conclusive, otherVariables }: Run): boolean | undefined =>
    number < subject.number && base?.change === subject.base?.change && conclusive && !otherVariables;
  if (subject.base) yield* runs.byNumber.filter(isOfChange).reverse();
  yield* lineage.earlier();
}

function failsEveryTime(lineage: Lineage, track: Track): boolean {
  let failures = 1;
  for (const run of runsBefore(lineage)) {
    const result = track.resultIn(run);
    if (result && result !== 'fail') return false;
    if (result && ++failures > MOST_IN_A_ROW) return true;
  }
  return false;
}

/** Whether a test that fails in the lineage's build has lately failed by chance, and still passes at times. */
export function isKnownFlaky(lineage: Lineage, track: Track): boolean {
  const { runs, subject } = lineage;
  const isKnown = (run: Run): boolean => run.number < subject.number || run.node === subject.base?.node;
  const recent = runs.byNumber.filter((run) => isKnown(run) && isSampleOf(runs, track, run)).slice(-RECENT_RESULTS);
  const hasFlaked = [subject, ...recent].some((run) => failedByChance(runs, track, run));
  return hasFlaked && !failsEveryTime(lineage, track);
}
