import type { Logger } from 'pino';
import { isAdmitted, isFinished, withStatus, type AdmittedBuild, type Build, type BuildStatus } from '../api/build.js';
import { keyOf } from '../api/meta.js';
import { isWhole, wholeReferenceOf } from '../api/shards.js';
import { configurationKeyOf } from '../master/builds/build-index.js';
import type { Builds } from '../master/builds/builds.js';
import type { Recipes } from '../master/builds/recipes.js';
import { end, type Outcome, type Transition } from '../master/builds/transitions.js';
import { CANCELLED } from '../master/dispatch/actions.js';
import { advance, finish } from '../master/history/conclude.js';
import type { History } from '../master/history/history.js';
import type { Metrics } from '../master/metrics.js';
import { shardSpecOf, shardsOf, wholeOf } from '../master/shards/family.js';
import { mergeAttachments } from '../master/shards/merge-attachments.js';
import { mergeResults } from '../master/shards/merge.js';
import { cancellationAmong, entryOf, follow, outcomeOfWhole } from '../master/shards/progress.js';
import type { Blobs } from '../store/blobs.js';
import type { Cache } from '../store/cache.js';
import type { Store } from '../store/store.js';
import { WorkQueue } from './work-queue.js';

interface Parts {
  log: Logger;
  store: Store;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  recipes: Recipes;
  history: History;
  metrics: Metrics;
}

const RECIPE_LOST: Outcome = {
  phase: 'Errored',
  reason: 'StorageFailed',
  message: 'The blob store has lost the recipe',
};

const isOpen = ({ phase }: { phase: string }): boolean => phase === 'Pending' || phase === 'Running';

/** A shard's end is the last thing that a whole hears of it, so one that lists none as open is left alone. */
const needsLook = (build: Build | undefined): build is AdmittedBuild =>
  isAdmitted(build) && isWhole(build) && (!isFinished(build) || build.status.shards?.some(isOpen) === true);

/** Nothing if the recipe is lost. */
async function merge({ blobs, recipes }: Parts, whole: AdmittedBuild, shards: AdmittedBuild[]) {
  const recipe = await recipes.load(whole.metadata.namespace, whole.status.recipe?.digest ?? 'none');
  if (!recipe) return undefined;
  if (!whole.status.startedAt) return { recipe, fields: {} };
  const [fields] = await Promise.all([
    mergeResults(blobs, whole, shards, recipe.steps),
    mergeAttachments(blobs, whole, shards),
  ]);
  return { recipe, fields };
}

async function conclude(parts: Parts, whole: AdmittedBuild, shards: AdmittedBuild[]): Promise<void> {
  const followed = follow(shards)(whole) ?? whole.status;
  const merged = await merge(parts, { ...whole, status: followed }, shards);
  const maxFailures = parts.cache.get('BuildConfiguration', configurationKeyOf(whole))?.spec.maxFailures;
  const now = new Date();
  const ending: Transition = (current) => {
    const status = { ...(follow(shards)(current) ?? current.status), ...merged?.fields };
    const outcome = merged ? outcomeOfWhole(status, shards, { steps: merged.recipe.steps, maxFailures }) : RECIPE_LOST;
    return end(outcome, now)({ ...current, status });
  };
  await advance(parts, whole, ending);
}

/** A whole that was ended from outside ends its shards, and then gets what they had done. */
async function windUp(parts: Parts, whole: AdmittedBuild, found: (Build | undefined)[]): Promise<void> {
  const { reason = CANCELLED.reason, message = CANCELLED.message } = whole.status as Partial<Outcome>;
  const outcome: Outcome = { phase: 'Cancelled', reason, message };
  const shards = await Promise.all(
    found.map(async (shard) => (isAdmitted(shard) && !isFinished(shard) ? finish(parts, shard, outcome) : shard)),
  );
  const merged = await merge(parts, whole, shards.filter(isAdmitted));
  await parts.builds.change(whole, ({ status }): BuildStatus => {
    const entries = status.shards?.map((entry, index) =>
      isAdmitted(shards[index]) ? entryOf(entry, shards[index]) : { ...entry, phase: outcome.phase, message },
    );
    return { ...status, ...merged?.fields, shards: entries };
  });
}

async function reconcileWhole(parts: Parts, whole: AdmittedBuild): Promise<void> {
  const { cache, builds } = parts;
  // A Build that has only taken a shard's name must not pass for it, and is not this whole's to end.
  const found = shardsOf(cache, whole);
  const shards = found.map((shard) => (shard && wholeOf(cache, shard) ? shard : undefined));
  if (isFinished(whole)) return windUp(parts, whole, shards);
  // As for any commit's build that would wait for a configuration which is gone.
  const isWaiting = shards.some((shard) => shard?.status?.phase === 'Pending');
  if (isWaiting && whole.spec.trigger === 'commit' && !cache.get('BuildConfiguration', configurationKeyOf(whole)))
    return builds.delete(whole);
  const stranger = found.find((shard, index) => shard !== shards[index]);
  const outcome: Outcome | undefined = stranger
    ? { phase: 'Errored', reason: 'InvalidSpec', message: `Another Build has the name ${stranger.metadata.name}` }
    : whole.spec.cancelled
      ? CANCELLED
      : cancellationAmong(shards);
  if (outcome) return void (await finish(parts, whole, outcome));
  if (shards.every((shard) => shard !== undefined && isFinished(shard)))
    return conclude(parts, whole, (shards as Build[]).map(withStatus));
  await Promise.all(
    (whole.status.shards ?? []).map(async ({ build }, index) => {
      if (!shards[index]) await builds.create(whole, build, shardSpecOf(whole, index));
    }),
  );
  await builds.change(whole, follow(shards));
}

/** Deletes a shard whose whole has been deleted, and ends one that was admitted just as its whole ended. */
async function reconcileShard(parts: Parts, shard: Build): Promise<void> {
  const { store, cache, builds } = parts;
  const [owner, whole] = [wholeReferenceOf(shard), wholeOf(cache, shard)];
  if (whole && isFinished(whole) && !needsLook(whole) && isAdmitted(shard) && !isFinished(shard))
    await finish(parts, shard, CANCELLED);
  if (owner && !whole && (await store.get('Build', shard.metadata.namespace, owner.name))?.metadata.uid !== owner.uid)
    await builds.delete(shard);
}

/** Creates the shards of each whole, keeps its status current, and ends it when they have ended. */
export function shardsController(parts: Parts, signal: AbortSignal): void {
  const { cache } = parts;
  const queue = new WorkQueue(parts, { name: 'shards', signal }, async (key, withoutBlocking) => {
    const build = cache.get('Build', key);
    if (!build || build.metadata.deletionTimestamp) return;
    if (build.spec.shard) return reconcileShard(parts, build);
    if (needsLook(build)) await withoutBlocking(reconcileWhole(parts, build));
  });
  const notice = (after: Build | undefined, before?: Build): void => {
    const build = after ?? before;
    if (!build) return;
    const { namespace } = build.metadata;
    const owner = wholeReferenceOf(build);
    if (owner) queue.add(`${namespace}/${owner.name}`);
    if (after && (owner || needsLook(after))) queue.add(keyOf(after));
    if (!after) for (const shard of build.status?.shards ?? []) queue.add(`${namespace}/${shard.build}`);
  };
  cache.on('Build', notice, signal);
  for (const build of cache.all('Build')) notice(build);
}
