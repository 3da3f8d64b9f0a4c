import type { Logger } from 'pino';
import type { Build } from '../../src/api/build.js';
import { keyOf, splitKey } from '../../src/api/meta.js';
import { WorkQueue } from '../../src/controllers/work-queue.js';
import { platformKeyOf } from '../../src/master/builds/build-index.js';
import type { Builds } from '../../src/master/builds/builds.js';
import type { Announce } from '../../src/master/events.js';
import type { Metrics } from '../../src/master/metrics.js';
import type { Blobs } from '../../src/store/blobs.js';
import type { Cache } from '../../src/store/cache.js';
import { Follower, type Cluster } from '../kubernetes/follow.js';
import { detectDelivery } from './delivery.js';
import { Pool, type PoolContext } from './pool.js';
import { PodRegistry } from './registry.js';
import type { PodSettings } from './settings.js';

interface Parts {
  log: Logger;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  metrics: Metrics;
  announce: Announce;
}

const TICK = 1000;

/** All of a build that bears on its pod. A step's result does not. */
const podStateOf = (build?: Build): string =>
  JSON.stringify([build?.status?.phase, build?.status?.attempt, build?.status?.losses, build?.status?.held]);

/** Gives pending builds their pods, watches over those, and removes them. It runs on the leader, platform by platform. */
export async function controlPods(
  parts: Parts & PoolContext['parts'],
  leading: AbortSignal,
  { cluster, settings }: { cluster: Cluster; settings: PodSettings },
): Promise<void> {
  const { cache, builds } = parts;
  const { client } = cluster;
  const detected = await detectDelivery(client);
  const pools = new Map<string, Pool>();
  let listed = false;

  const queue = new WorkQueue(parts, { name: 'pod', signal: leading }, async (key) => {
    // Its pods and builds may not all be known.
    if (cluster.outages?.whyOut(splitKey(key)[0])) return TICK;
    const pool = pools.get(key) ?? new Pool({ parts, client, registry, settings, detected, leading }, key);
    pools.set(key, pool);
    if (await pool.reconcile()) return TICK;
    if (!cache.get('TargetPlatform', key)?.spec.pod) pools.delete(key);
  });
  const registry = new PodRegistry((key, gone) => {
    const [namespace] = splitKey(key);
    if (gone) for (const [other, pool] of pools) if (other.startsWith(`${namespace}/`)) pool.backoff.hurry();
    // Until every pod is known, maxPods cannot be kept.
    if (listed) queue.add(key);
  });
  await new Follower(cluster, 'Pod', registry).start(leading);
  listed = true;

  const notice = (build: Build | undefined): void => {
    const key = build && platformKeyOf(build);
    if (key && (build.status?.slave?.pod || cache.get('TargetPlatform', key)?.spec.pod)) queue.add(key);
  };
  cache.on('Build', (after, before) => podStateOf(after) !== podStateOf(before) && notice(after ?? before), leading);
  cache.on('TargetPlatform', (...states) => states.forEach((it) => it?.spec.pod && queue.add(keyOf(it))), leading);
  for (const platform of cache.all('TargetPlatform')) if (platform.spec.pod) queue.add(keyOf(platform));
  for (const key of registry.platformKeys) queue.add(key);
  builds.index.forSlaves('*', 'running').forEach(notice);
}
