import type { Logger } from 'pino';
import { isAdmitted, isFinished, type AdmittedBuild } from '../api/build.js';
import { configurationKeyOf } from '../master/builds/build-index.js';
import type { Metrics } from '../master/metrics.js';
import { learn, readTimings, runsOf, writeTimings, type Timings } from '../master/shards/timings.js';
import type { Blobs } from '../store/blobs.js';
import type { Cache } from '../store/cache.js';
import { WorkQueue } from './work-queue.js';

interface Parts {
  log: Logger;
  cache: Cache;
  blobs: Blobs;
  metrics: Metrics;
}

/** Adds the timings of each build or shard that ends to those of its configuration. Only the leader writes them. */
export function timingsController(parts: Parts, signal: AbortSignal): void {
  const { cache, blobs } = parts;
  const ended = new Map<string, AdmittedBuild[]>();
  const queue = new WorkQueue(parts, { name: 'timings', signal, concurrency: 2 }, async (key) => {
    const builds = ended.get(key) ?? [];
    ended.delete(key);
    let timings: Timings | undefined;
    for (const build of builds)
      for await (const run of runsOf(blobs, build)) learn((timings ??= await readTimings(blobs, build)), run);
    if (timings && builds[0]) await writeTimings(blobs, builds[0], timings);
  });
  cache.on(
    'Build',
    (after, before) => {
      if (!isAdmitted(after) || !isFinished(after) || (before && isFinished(before))) return;
      if (!after.status.slave || !after.status.recipe?.needs?.includes('tests')) return;
      const key = `${configurationKeyOf(after)} ${after.spec.platform}`;
      ended.set(key, [...(ended.get(key) ?? []), after]);
      queue.add(key);
    },
    signal,
  );
}
