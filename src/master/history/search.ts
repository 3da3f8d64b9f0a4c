/** Which revision a search builds next. */
import type { Evidence } from './evidence.js';
import type { Ancestor } from './lineage.js';
import { StepCode } from './outcomes.js';
import { isEvidence, type Run } from './run.js';
import type { Track } from './track.js';

export interface Probe {
  ancestor: Ancestor;
  /** Steps whose failing tests have kept a build of that revision from reaching the failure. */
  past: string[];
}

/** A build that ends with nothing to show is made once more. */
const TRIES = 2;
/** After so many revisions that tell nothing, the rest are unlikely to. */
const MOST_STEPPED_AROUND = 10;

type Steps = Pick<Evidence, 'runs' | 'steps'>;

/** What a person has cancelled is not asked for again, and a revision that has vanished does not come back. */
const triesUsedBy = ({ phase, reason }: Run): number =>
  phase === 'Cancelled' || reason === 'RevisionNotFound' ? TRIES : 1;

/** The steps to go past in order to reach `step`, after these runs have not; nothing if that would not help. */
function stepsInTheWay({ runs, steps }: Steps, step: string, silent: readonly Run[]): string[] | undefined {
  const last = silent.findLast(isEvidence);
  if (!last) return [];
  const past = last.search?.past ?? [];
  const failing = [...steps].filter(([, outcomes]) => runs.codeOf(outcomes, last) === StepCode.testsFailed);
  const more = failing.map(([id]) => id).filter((id) => id !== step && !past.includes(id));
  const reached = /[a-z]/.test(runs.codeOf(steps.get(step), last) ?? '');
  return more.length > 0 && !reached ? [...past, ...more].sort() : undefined;
}

/** One more build of a revision that has shown the failure, or its absence, before. `silent` are those that did neither. */
export function repeatAt(evidence: Steps, step: string, ancestor: Ancestor, silent: readonly Run[]): Probe | undefined {
  const tries = silent.filter(({ search }) => search).reduce((sum, run) => sum + triesUsedBy(run), 0);
  const lastPast = ancestor.runs.findLast(({ search }) => search)?.search?.past ?? [];
  const past = [...new Set([...lastPast, ...(stepsInTheWay(evidence, step, silent) ?? [])])].sort();
  return tries < TRIES ? { ancestor, past } : undefined;
}

/** The middle of the longest stretch, so that a row of commits that do not compile costs few builds. */
function middleOfLongest(candidates: readonly (Probe | undefined)[]): Probe | undefined {
  let [best, length, bestLength] = [-1, 0, 0];
  for (const [index, candidate] of candidates.entries()) {
    length = candidate ? length + 1 : 0;
    if (length > bestLength) [best, bestLength] = [index - (length >> 1), length];
  }
  return candidates[best];
}

/**
 * The revision to build among those of which nothing is known. Unbuilt ones go first, then those whose build ended at
 * an earlier step's tests, then those whose build proved nothing. One that fails in any other way is stepped around.
 */
export function narrow(evidence: Steps, track: Track, between: readonly Ancestor[]): Probe | undefined {
  const options = between.map((ancestor) => {
    const runs = ancestor.runs.filter((run) => !run.otherVariables && !track.isLeftOpenBy(run));
    const tries = runs.filter((run) => run.search && !run.conclusive).reduce((sum, run) => sum + triesUsedBy(run), 0);
    const past = tries < TRIES ? stepsInTheWay(evidence, track.step, runs) : undefined;
    const spent = !past && runs.some(({ search }) => search);
    return { probe: past && { ancestor, past }, cost: tries > 0 ? 2 : Math.min(past?.length ?? 0, 1), spent };
  });
  const vanished = between.some(({ runs }) =>
    runs.some(({ search, reason }) => search && reason === 'RevisionNotFound'),
  );
  if (vanished || options.filter(({ spent }) => spent).length >= MOST_STEPPED_AROUND) return undefined;
  const withCost = (most: number): Probe | undefined =>
    middleOfLongest(options.map(({ probe, cost }) => (cost <= most ? probe : undefined)));
  return withCost(0) ?? withCost(1) ?? withCost(2);
}
