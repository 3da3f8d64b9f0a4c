/**
 * The steps after the last with `tests` run once. Each shard notes in the whole that it has come that far, and the one
 * whose note is the last goes on in its own workspace. The write is version-checked, so only one can be the last.
 */
import { recipeIndexesOf, type AdmittedBuild, type BuildStatus } from '../../api/build.js';
import type { ShardEntry } from '../../api/shards.js';
import { sharedStepsOf } from '../../recipe/tests.js';
import type { Cache } from '../../store/cache.js';
import type { Store } from '../../store/store.js';
import type { Builds } from '../builds/builds.js';
import { recordStep, type Rules, type StoredResult } from '../builds/steps.js';
import type { Transition } from '../builds/transitions.js';
import { fetchWholeOf } from './family.js';

interface Parts {
  store: Store;
  cache: Cache;
  builds: Builds;
}

/** The indexes in the recipe of the steps that have failed. */
function failuresOf({ steps = [] }: BuildStatus): number[] {
  return recipeIndexesOf(steps).filter((_, at) => steps[at]?.status === 'failure' && !steps[at].ignored);
}

/** Once a shard has been chosen, it stays so: if it is lost, it runs all its steps again. */
export const arrive =
  (index: number, failedSteps: number[]): Transition =>
  ({ status }) => {
    if (status.finishedAt || !status.shards) return undefined;
    const isLast = status.shards.every((entry, at) => at === index || (entry.failedSteps && !entry.goesOn));
    const noted = { failedSteps, goesOn: status.shards[index]?.goesOn ?? (isLast || undefined) };
    return { ...status, shards: status.shards.map((entry, at) => (at === index ? { ...entry, ...noted } : entry)) };
  };

/** Whether the failures of all shards together would have stopped a build that was not split. */
export function haveStopped(entries: readonly ShardEntry[], own: number[], { steps, maxFailures }: Rules): boolean {
  const failed = new Set([...own, ...entries.flatMap(({ failedSteps = [] }) => failedSteps)]);
  return failed.size >= (maxFailures ?? Infinity) || [...failed].some((index) => steps[index]?.onerror === 'fail');
}

/** The rules by which a shard's result is recorded: only the shard that goes on has the later steps. */
export async function rulesForShard(
  { store, cache, builds }: Parts,
  shard: AdmittedBuild,
  result: StoredResult,
  rules: Rules,
): Promise<Rules> {
  const shared = { ...rules, steps: rules.steps.slice(0, sharedStepsOf(rules.steps)) };
  const known = await fetchWholeOf({ store, cache }, shard);
  if (!known || shared.steps.length === rules.steps.length) return shared;
  const index = shard.spec.shard?.index ?? -1;
  const isPast = (recipeIndexesOf(shard.status.steps).at(-1) ?? 0) >= shared.steps.length;
  const next = recordStep(result, isPast ? rules : shared)(shard);
  if (!next || (!isPast && next.phase !== 'Succeeded' && next.phase !== 'Failed')) return shared;
  // The cache may be behind the replica that took the other shards' results.
  const whole = await (isPast ? builds.fetch(known) : builds.change(known, arrive(index, failuresOf(next))));
  const entries = whole?.status?.shards ?? [];
  if (!isPast && (!entries[index]?.goesOn || whole?.status?.finishedAt)) return shared;
  return { ...rules, stopped: !whole || haveStopped(entries, failuresOf(next), rules) };
}
