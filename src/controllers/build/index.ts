import type { Logger } from 'pino';
import { isAdmitted, isFinished, type Build } from '../../api/build.js';
import { Annotation, keyOf, splitKey } from '../../api/meta.js';
import { isWhole } from '../../api/shards.js';
import { configurationKeyOf } from '../../master/builds/build-index.js';
import type { Builds } from '../../master/builds/builds.js';
import type { Recipes } from '../../master/builds/recipes.js';
import { createBuild, repeatOf } from '../../master/dispatch/actions.js';
import type { Activity } from '../../master/dispatch/activity.js';
import { buildsOfHead, hasApproval } from '../../master/dispatch/approval.js';
import type { BuildQueue } from '../../master/dispatch/queue.js';
import type { Announce } from '../../master/events.js';
import type { History } from '../../master/history/history.js';
import type { Metrics } from '../../master/metrics.js';
import type { Settings } from '../../master/settings.js';
import type { Sources } from '../../sources/sources.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { changeResource } from '../../store/change.js';
import type { Store } from '../../store/store.js';
import { wakeOnReferences, wakeUsers } from '../changes.js';
import { Supply } from '../supply.js';
import { WorkQueue } from '../work-queue.js';
import { Numbers } from './numbers.js';
import { reconcilePending, type BuildContext } from './pending.js';
import { reconcileRunning } from './running.js';

interface Parts {
  settings: Settings;
  log: Logger;
  store: Store;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  recipes: Recipes;
  queue: BuildQueue;
  activity: Activity;
  sources: Sources;
  metrics: Metrics;
  announce: Announce;
  history: History;
}

const GATHER = 20;
const RESTORE_CHECK = 500;

const rebuildRequestOf = (build?: Build): string | undefined => build?.metadata.annotations?.[Annotation.rebuild];

/** The request is replaced by a count of those served, which gives each repeat a name of its own. */
async function serveRebuild(
  parts: Pick<Parts, 'store' | 'cache' | 'builds' | 'announce'>,
  build: Build,
): Promise<void> {
  const configuration = parts.cache.get('BuildConfiguration', configurationKeyOf(build));
  const served = Number(build.metadata.annotations?.[Annotation.rebuilds]) || 0;
  if (configuration) await createBuild(parts, configuration, repeatOf(build), [build.metadata.uid, served]);
  else
    parts.announce(build, {
      type: 'Warning',
      reason: 'ConfigurationMissing',
      message: 'It cannot be rebuilt without its configuration',
    });
  await changeResource(parts, build, (current) => {
    const { [Annotation.rebuild]: request, ...others } = current.metadata.annotations ?? {};
    return {
      ...current,
      metadata: { ...current.metadata, annotations: { ...others, [Annotation.rebuilds]: String(served + 1) } },
    };
  });
}

/** Admits new builds, says why pending ones wait, and watches over running ones. */
export function buildController(parts: Parts, signal: AbortSignal): void {
  const { cache, builds } = parts;
  const leadingSince = performance.now();
  const queue = new WorkQueue(parts, { name: 'build', signal, concurrency: 16 }, async (key, withoutBlocking) => {
    const build = cache.get('Build', key);
    if (!build || build.metadata.deletionTimestamp) return;
    if (cache.isRestoring(build.metadata.namespace)) return needsLook(build) ? RESTORE_CHECK : undefined;
    if (!isAdmitted(build))
      return (
        (await reconcilePending(context, build, withoutBlocking)) ??
        (rebuildRequestOf(build) === undefined ? undefined : 0)
      );
    if (rebuildRequestOf(build) !== undefined) return serveRebuild(parts, build);
    // The shards' controller looks after it.
    if (isWhole(build) && !isFinished(build)) return;
    if (build.status.phase === 'Pending') return reconcilePending(context, build, withoutBlocking);
    if (
      build.status.observedGeneration !== build.metadata.generation &&
      !(build.spec.cancelled && !isFinished(build))
    ) {
      await builds.change(build, ({ status }) => status);
    }
    if (build.status.phase === 'Running') return reconcileRunning(parts, build, leadingSince);
  });
  const unfinished = new WorkQueue(parts, { name: 'build', signal }, (key) => {
    for (const build of builds.index.forSlaves(key, 'pending', 'running')) queue.add(keyOf(build));
    return Promise.resolve();
  });
  const platforms = new WorkQueue(parts, { name: 'build', signal }, (key) => {
    const [namespace, name] = splitKey(key);
    return Promise.resolve(wakeUsers(cache, unfinished, namespace, (spec) => spec.platforms?.includes(name)));
  });
  const context: BuildContext = {
    parts,
    numbers: new Numbers(parts),
    secretWaits: new Map(),
    supply: new Supply(cache, signal, (key) => platforms.add(key, GATHER)),
  };

  cache.on(
    'Build',
    (after, before) => {
      if (before && (!after || isFinished(after))) context.secretWaits.delete(before.metadata.uid);
      if (!after) return;
      const moved = after.status?.phase !== before?.status?.phase;
      // Also when it has just been admitted: until then it was in no index, and missed what came meanwhile.
      if (
        moved ||
        after.metadata.generation !== before?.metadata.generation ||
        rebuildRequestOf(after) !== rebuildRequestOf(before)
      )
        queue.add(keyOf(after));
      if (after.spec.pullRequest?.fork && hasApproval(after) && !(before && hasApproval(before)))
        for (const other of buildsOfHead(cache, after)) queue.add(keyOf(other));
      if (!moved) return;
      const { namespace } = after.metadata;
      if (isFinished(after))
        wakeUsers(cache, unfinished, namespace, (spec) => spec.dependsOn?.includes(after.spec.configuration));
      const limited = cache.get('BuildConfiguration', configurationKeyOf(after))?.spec.maxConcurrent !== undefined;
      if (limited && after.status?.phase === 'Running') unfinished.add(configurationKeyOf(after), GATHER);
    },
    signal,
  );
  wakeOnReferences(cache, unfinished, signal);
  const needsLook = (build: Build): boolean => !isFinished(build) || rebuildRequestOf(build) !== undefined;
  for (const build of cache.all('Build').filter(needsLook)) queue.add(keyOf(build));
}
