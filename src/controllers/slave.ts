import type { Logger } from 'pino';
import { fails, holds, observe, type Finding } from '../api/conditions.js';
import { formatDuration } from '../api/durations.js';
import { keyOf } from '../api/meta.js';
import { troubleOf, type Slave } from '../api/slave.js';
import { clip, firstFew } from '../formats/clip.js';
import { matchesOf, type Match, type Matcher } from '../master/dispatch/matching.js';
import { Rests } from '../master/dispatch/rests.js';
import type { Roster } from '../master/dispatch/roster.js';
import type { Metrics } from '../master/metrics.js';
import { heartbeatOf, type Settings } from '../master/settings.js';
import type { Cache } from '../store/cache.js';
import { changeStatus } from '../store/change.js';
import type { Store } from '../store/store.js';
import { onSpecChange } from './changes.js';
import { WorkQueue } from './work-queue.js';

interface Parts {
  settings: Settings;
  log: Logger;
  store: Store;
  cache: Cache;
  matcher: Matcher;
  roster: Roster;
  metrics: Metrics;
}

/** Manifests come in crowds. */
const GATHER = 50;

function readinessOf(slave: Slave, matches: Match[], silentFor: number | undefined): Finding {
  const matched = matches.filter(({ failures }) => failures.length === 0).map(({ platform }) => platform.metadata.name);
  if (!slave.status?.lastSeen) return fails('Silent', 'It has never polled');
  if (silentFor !== undefined)
    return fails('Silent', `It has not been heard from for over ${formatDuration(silentFor)}`);
  if (slave.spec.paused) return fails('Paused', 'It gets no builds while spec.paused is set');
  const trouble = troubleOf(slave);
  if (trouble) return fails(trouble.reason, trouble.message);
  if (matched.length > 0) return holds('Online', `Builds for ${firstFew(matched, 10)}`);
  const failures = matches.map(({ platform, failures }) => `${platform.metadata.name}: ${failures.join(', ')}`);
  return fails('NoPlatform', clip(['It matches no platform', ...failures].join('; '), 2000));
}

/** Says in each Slave's status which platforms it matches, and whether it is online or rests. Deletes those that are long gone. */
export function slaveController(parts: Parts, signal: AbortSignal): void {
  const { cache, roster, settings } = parts;
  const { silence } = heartbeatOf(settings);
  const leadingSince = performance.now();
  /** Every slave gets the time to call a new leader, whose clock may be wrong about when it last did. */
  const lifeLeftOf = (slave: Slave): number =>
    slave.spec.paused || !slave.status?.lastSeen
      ? Infinity
      : Math.max(
          (settings.slaveExpiry || Infinity) - roster.silentFor(keyOf(slave)),
          silence - Math.min(roster.silentFor(keyOf(slave)), performance.now() - leadingSince),
        );
  const queue = new WorkQueue(parts, { name: 'slave', signal }, async (key, withoutBlocking) => {
    const slave = cache.get('Slave', key);
    if (!slave) return;
    // The master that has just created it is about to write what it knows.
    if (!slave.status && roster.silentFor(key) < 3000) return 3000;
    if (lifeLeftOf(slave) <= 0) return roster.remove(slave);
    const matches = slave.status?.properties ? await withoutBlocking(matchesOf(parts, slave)) : [];
    const left = silence - roster.silentFor(key);
    const platforms = matches
      .filter(({ failures }) => failures.length === 0)
      .map(({ platform }) => platform.metadata.name);
    const rest = rests.of(slave);
    const resting = rest?.why;
    const Ready = readinessOf(
      { ...slave, status: { ...slave.status, resting } },
      matches,
      left > 0 ? undefined : silence,
    );
    await changeStatus(parts, slave, { platforms, resting, ...observe(slave, { Ready }) });
    return Math.min(left > 0 ? left : lifeLeftOf(slave), rest?.left ?? Infinity);
  });
  const rests: Rests = new Rests(cache, signal, (key) => queue.add(key));
  const all = new WorkQueue(parts, { name: 'slave', signal }, (namespace) => {
    for (const slave of cache.all('Slave', namespace)) queue.add(keyOf(slave));
    return Promise.resolve();
  });
  cache.on('Slave', (slave) => slave && queue.add(keyOf(slave)), signal);
  onSpecChange(cache, 'TargetPlatform', signal, ({ namespace }) => all.add(namespace, GATHER));
  for (const slave of cache.all('Slave')) queue.add(keyOf(slave));
}
