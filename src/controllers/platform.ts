import type { Logger } from 'pino';
import { fails, holds, type Finding } from '../api/conditions.js';
import { keyOf } from '../api/meta.js';
import type { TargetPlatform } from '../api/platform.js';
import { stateOf } from '../api/slave.js';
import { plural } from '../formats/clip.js';
import { invalidRules } from '../master/dispatch/matching.js';
import type { Announce } from '../master/events.js';
import type { Metrics } from '../master/metrics.js';
import type { Settings } from '../master/settings.js';
import type { Cache } from '../store/cache.js';
import type { Store } from '../store/store.js';
import { reportReadiness } from './readiness.js';
import { Supply } from './supply.js';
import { WorkQueue } from './work-queue.js';

interface Parts {
  settings: Settings;
  log: Logger;
  store: Store;
  cache: Cache;
  metrics: Metrics;
  announce: Announce;
}

/** Slaves come in crowds, as after a restart. */
const GATHER = 200;

function readinessOf({ spec }: TargetPlatform, slaves: number, onKubernetes: boolean): Finding {
  const invalid = invalidRules(spec.rules);
  if (invalid.length > 0)
    return fails('RuleInvalid', invalid.map(([index, problem]) => `rules[${index}]: ${problem}`).join('; '));
  const external = slaves > 0 ? `${plural(slaves, 'slave')} online` : 'No matching slave is online';
  if (!spec.pod) return holds('Valid', external);
  if (!onKubernetes) return holds('Valid', `${external}; pod is ignored without a cluster`);
  return holds('Valid', slaves > 0 ? `Starts pods, and has ${external}` : 'Starts pods');
}

/** Says in each TargetPlatform's status whether its rules are valid, and how many slaves it has. */
export function platformController(parts: Parts, signal: AbortSignal): void {
  const { cache, settings } = parts;
  const queue = new WorkQueue(parts, { name: 'platform', signal }, async (key) => {
    const platform = cache.get('TargetPlatform', key);
    if (!platform) return;
    const slaves = [...supply.of(key)].filter((slave) => stateOf(slave) === 'Online').length;
    await reportReadiness(parts, platform, readinessOf(platform, slaves, settings.onKubernetes), { slaves });
  });
  const supply = new Supply(cache, signal, (key) => queue.add(key, GATHER));
  cache.on('TargetPlatform', (platform) => platform && queue.add(keyOf(platform)), signal);
  for (const platform of cache.all('TargetPlatform')) queue.add(keyOf(platform));
}
