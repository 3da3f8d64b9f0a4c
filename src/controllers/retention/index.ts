import type { Logger } from 'pino';
import { isAdmitted, isFinished, isSearching, type AdmittedBuild } from '../../api/build.js';
import { Annotation, keyOf, splitKey } from '../../api/meta.js';
import { configurationKeyOf } from '../../master/builds/build-index.js';
import type { Builds } from '../../master/builds/builds.js';
import { seriesOf } from '../../master/history/comparable.js';
import { seriesOfBuild, type History } from '../../master/history/history.js';
import { keepInTrend } from '../../master/history/trend.js';
import type { Metrics } from '../../master/metrics.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { readSeen } from '../pull-requests/seen.js';
import { removeLeftovers } from '../sweep.js';
import { WorkQueue } from '../work-queue.js';
import { surplusOf } from './surplus.js';

interface Parts {
  log: Logger;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  metrics: Metrics;
  history: History;
}

const GATHER = 200;
const RECHECK = 5000;
/** How often the age of pull requests' builds is looked at. */
const AGE_CHECK = 3_600_000;
const NOTIFICATION_GRACE = 24 * 3_600_000;

/** Whether something that is still going on needs a build. */
function inUse({ builds }: Pick<Parts, 'builds'>): (build: AdmittedBuild) => boolean {
  const unfinished = [...builds.index.all('pending'), ...builds.index.all('running')];
  const dependencies = new Set(
    unfinished.flatMap(({ status }) => (status.dependencies ? Object.values(status.dependencies) : [])),
  );
  const awaited = unfinished.filter(({ status }) => status.reason === 'WaitingForDependency');
  return (build) => {
    const { metadata, spec, status } = build;
    const owesNotice =
      status.notifications?.length === 0 || status.notifications?.some(({ state }) => state === 'pending');
    return (
      (owesNotice === true && Date.now() - Date.parse(status.finishedAt ?? '') < NOTIFICATION_GRACE) ||
      dependencies.has(metadata.name) ||
      (spec.trigger === 'dependency' && awaited.some((other) => other.spec.platform === spec.platform)) ||
      isSearching(build)
    );
  };
}

/** Deletes old builds, and the blobs of those that are gone. */
export function retentionController(parts: Parts, signal: AbortSignal): void {
  const { cache, builds, history } = parts;
  const queue = new WorkQueue(parts, { name: 'retention', signal, concurrency: 2 }, async (key) => {
    const configuration = cache.get('BuildConfiguration', key);
    const finished = builds.index.of(key, 'finished');
    if (!configuration) return;
    const hasPulls = finished.some(({ spec }) => spec.pullRequest);
    const seen = hasPulls ? await readSeen(parts.blobs, configuration) : { open: {}, closed: {} };
    const later = hasPulls ? AGE_CHECK : undefined;
    // A Build in a manifest would be created anew, and run again, at the next reload.
    const surplus = surplusOf(configuration, finished, seen).filter(
      ({ metadata }) => !metadata.annotations?.[Annotation.manifest],
    );
    if (surplus.length === 0) return later;
    const needed = inUse(parts);
    const pruned = surplus.filter((build) => !needed(build));
    const series = new Map(pruned.map((build) => [seriesOf(build.spec), seriesOfBuild(build)]));
    for (const each of series.values()) await history.record(each);
    if (pruned.length > 0) await keepInTrend(parts, ...splitKey(key), pruned);
    for (const build of pruned) if (!signal.aborted) await builds.delete(build);
    return pruned.length < surplus.length ? RECHECK : later;
  });
  const blobs = new WorkQueue(parts, { name: 'retention', signal, concurrency: 2 }, (key) => {
    const [namespace, number] = splitKey(key);
    return removeLeftovers(parts, namespace, Number(number));
  });
  cache.on(
    'Build',
    (after, before) => {
      if (after && isFinished(after)) queue.add(configurationKeyOf(after), GATHER);
      const restarted = before?.status?.phase === 'Running' && after?.status?.phase === 'Pending';
      const hasLeftovers = !after || restarted || (isFinished(after) && (after.status?.attempt ?? 0) > 1);
      if (isAdmitted(before) && before.status.attempt && hasLeftovers)
        blobs.add(`${before.metadata.namespace}/${before.status.number}`);
    },
    signal,
  );
  cache.on('BuildConfiguration', (configuration) => configuration && queue.add(keyOf(configuration), GATHER), signal);
  for (const configuration of cache.all('BuildConfiguration')) queue.add(keyOf(configuration));
}
