/** Turns what is new in a repository into builds. */
import type { Logger } from 'pino';
import { isProposal, revisionOf, shortRevision, type AdmittedBuild, type Commit } from '../../api/build.js';
import type { BuildConfiguration, ConfigurationStatus, Queued } from '../../api/configuration.js';
import { parseDuration } from '../../api/durations.js';
import { keyOf } from '../../api/meta.js';
import { digest } from '../../api/names.js';
import type { Builds } from '../../master/builds/builds.js';
import type { Recipes } from '../../master/builds/recipes.js';
import { historyOf, pushedHistoryOf, type OpenSource } from '../../master/builds/repositories.js';
import { end, ifStill } from '../../master/builds/transitions.js';
import { momentOf } from '../../master/clock.js';
import { createBuild } from '../../master/dispatch/actions.js';
import { namedRecipeOf } from '../../master/dispatch/needs.js';
import { finish } from '../../master/history/conclude.js';
import type { History } from '../../master/history/history.js';
import type { Branch } from '../../sources/repository.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { changeStatus } from '../../store/change.js';
import type { Store } from '../../store/store.js';
import { comebacks, cursorFor, hasNewLanes, obsolescence, planBuilds, slotOf, type BranchState } from './plan.js';

interface Parts {
  log: Logger;
  store: Store;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  recipes: Recipes;
  history: History;
}

/** What one leader remembers of a configuration between reconciles. Losing it costs only some work. */
export interface Memory {
  /** When each revision that waits for `stabilizeWait` was made, as a `performance.now()`; at the latest, when first seen. */
  madeAt: Map<string, number>;
  /** The state for which the pending builds have been looked through. */
  checkedFor?: string;
  /** The branches for which the abandoned builds have been. */
  revivedFor?: string;
}

export type Skipped = NonNullable<ConfigurationStatus['skipped']>;

const OBSOLETE = {
  phase: 'Cancelled',
  reason: 'Superseded',
  message: 'It went back to the queue, and is no longer called for',
} as const;

interface Context {
  parts: Parts;
  configuration: BuildConfiguration;
  open: OpenSource;
  memory: Memory;
  signal: AbortSignal;
}

/** Gives the new record of what is queued, and the time at which a revision that was passed over will be old enough. */
export async function queueCommits(
  context: Context,
  branches: Branch[],
): Promise<{ queued: Queued; skipped: Skipped; stableAt: number }> {
  const { parts, configuration, signal } = context;
  const { metadata, spec, status } = configuration;
  const recipe = namedRecipeOf(parts, configuration)?.summary.digest ?? digest(spec.recipe.path);
  const platforms = [...new Set(spec.platforms)].filter((name) =>
    parts.cache.get('TargetPlatform', `${metadata.namespace}/${name}`),
  );
  const cursor = cursorFor(configuration, recipe, platforms);
  const unstable = new Map<string, number>();
  const states: BranchState[] = [];
  const skipped: Skipped = [];
  for (const branch of branches) {
    const held = await heldBackOn(context.open, branch);
    if (held) skipped.push({ branch: branch.name, revision: held.revision });
    if (held && (await addsNothing(context, branch, branches[0], cursor)))
      states.push({ name: branch.name, fresh: [] });
    else states.push(await stateOf(context, branch, cursor, hasNewLanes(cursor, status?.queued), unstable));
  }
  context.memory.madeAt = unstable;

  const { specs, queued } = planBuilds(configuration, cursor, states);
  // A pending build takes the recipe as it is when it starts, so a changed recipe needs no second one beside it.
  const waiting =
    specs.length > 0 && spec.recipe.name !== undefined ? parts.builds.index.of(keyOf(configuration), 'pending') : [];
  const taken = new Set(waiting.filter((build) => build.spec.trigger === 'commit').map((build) => slotOf(build.spec)));
  const heads = digest(branches);
  const back =
    specs.length > 0 || heads !== context.memory.revivedFor
      ? comebacks(parts.builds.index.of(keyOf(configuration), 'pending', 'running', 'finished'), states, queued)
      : [];
  for (const build of back) taken.add(slotOf(build.spec));
  const orders = [
    // The abandoned build keeps the name that the round gives.
    ...back.map((build) => [build.spec, build.metadata.uid] as const),
    ...specs.filter((wanted) => !taken.has(slotOf(wanted))).map((wanted) => [wanted, queued.round] as const),
  ];
  for (const [wanted, occasion] of orders) {
    signal.throwIfAborted();
    await createBuild(parts, configuration, wanted, occasion);
  }
  context.memory.revivedFor = heads;
  await dropObsolete(context, branches, queued);
  return { queued, skipped, stableAt: Math.min(...unstable.values()) + parseDuration(spec.stabilizeWait ?? '0') };
}

/** The newest revision that counts, if it says `[skip ci]`. */
async function heldBackOn(open: OpenSource, branch: Branch): Promise<Commit | undefined> {
  const [newest] = await historyOf(open, branch, { limit: 1 });
  if (!newest?.skipCi) return undefined;
  const [built] = await pushedHistoryOf(open, branch, { limit: 1 });
  return built?.revision === newest.revision ? undefined : newest;
}

/** Whether a branch is new, and all that it adds to the main one says `[skip ci]`. */
async function addsNothing(
  { open }: Context,
  branch: Branch,
  main: Branch | undefined,
  cursor: Queued,
): Promise<boolean> {
  if (!main || main === branch || cursor.branches.some(({ name }) => name === branch.name)) return false;
  return (
    open.source.type !== 'svn' && (await pushedHistoryOf(open, branch, { after: main.head, limit: 1 })).length === 0
  );
}

async function stateOf(
  context: Context,
  branch: Branch,
  cursor: Queued,
  newLanes: boolean,
  unstable: Map<string, number>,
): Promise<BranchState> {
  const { configuration, open, memory } = context;
  const { buildAll, stabilizeWait = '0' } = configuration.spec;
  const last = cursor.branches.find(({ name }) => name === branch.name)?.revision;
  const wait = parseDuration(stabilizeWait);
  /** Leaves out all from the oldest revision that is too young on, so that none is skipped for good. */
  const stable = (commits: Commit[]): Commit[] => {
    const madeAt = ({ revision, time }: Commit): number => memory.madeAt.get(revision) ?? momentOf(time);
    const young = wait > 0 ? commits.filter((commit) => performance.now() - madeAt(commit) < wait) : [];
    for (const commit of young) unstable.set(commit.revision, madeAt(commit));
    return commits.slice(commits.indexOf(young.at(-1) as Commit) + 1);
  };
  const found = await pushedHistoryOf(open, branch, { limit: 1 });
  const newest = found.filter(({ revision }) => revision !== last);
  const unchanged = found[0]?.revision === last ? last : undefined;
  if (!buildAll) return { name: branch.name, unchanged, fresh: stable(newest) };
  // After a force-push the last one queued may be gone. Its depth is not known then, and names keep builds from repeating.
  const after = newest.length > 0 ? await pushedHistoryOf(open, branch, { after: last }) : [];
  const fresh = stable(after.length > 0 ? after : newest);
  return {
    name: branch.name,
    unchanged,
    fresh,
    all: newLanes && last !== undefined ? stable(await pushedHistoryOf(open, branch)) : undefined,
  };
}

/** Ends the builds whose revision has vanished, drops the obsolete ones, and cancels those that are superseded. */
async function dropObsolete(
  { parts, configuration, open, memory }: Context,
  branches: Branch[],
  queued: Queued,
): Promise<void> {
  const { builds } = parts;
  const { buildAll, cancelSuperseded } = configuration.spec;
  const unfinished = builds.index.of(keyOf(configuration), 'pending', 'running');
  const state = digest([branches, queued, configuration.metadata.generation]);
  const quickly = obsolescence(queued);
  // A build that is given back, or admitted late, can be obsolete although nothing else has changed.
  if (memory.checkedFor === state && (buildAll || !unfinished.some((build) => isPending(build) && quickly(build))))
    return;

  const pending = unfinished.filter((build) => isPending(build) && build.status.commit && !isProposal(build));
  const inRange = new Map<string, Set<string>>();
  for (const branch of buildAll && pending.length > 0 ? branches : []) {
    inRange.set(branch.name, new Set((await pushedHistoryOf(open, branch)).map(({ revision }) => revision)));
  }
  const isObsolete = obsolescence(queued, buildAll ? inRange : undefined);
  let recorded = configuration;
  for (const build of pending) {
    const revision = revisionOf(build);
    const known = inRange.get(build.spec.branch ?? '')?.has(revision) || (await open.repository.resolve(revision));
    if (!known) {
      const message = `Revision ${shortRevision(revision)} has vanished from the repository, as by a force-push or with its branch`;
      await builds.change(build, ifStill(build, end({ phase: 'Errored', reason: 'RevisionNotFound', message })));
    } else if (isObsolete(build)) {
      // While the record names its revision, nothing would queue that again if it came back.
      recorded = (await changeStatus(parts, recorded, { queued })) ?? recorded;
      // A forge that has been told of the build must be told of its end, also by the next leader.
      if (build.status.notifications?.some(({ start }) => start))
        await builds.change(build, ifStill(build, end(OBSOLETE)));
      else await builds.delete(build);
    }
  }
  for (const build of cancelSuperseded && !buildAll ? unfinished.filter((candidate) => !isPending(candidate)) : []) {
    const newest = queued.branches.find(({ name }) => name === build.spec.branch)?.revision;
    if (build.spec.trigger !== 'commit' || newest === undefined || newest === build.spec.revision) continue;
    await finish(parts, build, {
      phase: 'Cancelled',
      reason: 'Superseded',
      message: `Revision ${shortRevision(newest)} has superseded it`,
    });
  }
  memory.checkedFor = state;
}

const isPending = ({ status }: AdmittedBuild): boolean => status.phase === 'Pending';
