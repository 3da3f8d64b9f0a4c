import type { AdmittedBuild } from '../api/build.js';
import { conditionOf } from '../api/conditions.js';
import type { Master } from './master.js';

/** The metrics that are read off the master's parts when they are asked for. */
export function addGauges({
  metrics,
  builds,
  cache,
  queue,
}: Pick<Master, 'metrics' | 'builds' | 'cache' | 'queue'>): void {
  const byPlatform = (list: AdmittedBuild[]): string[][] =>
    list.map(({ metadata, spec }) => [metadata.namespace, spec.platform ?? '']);
  metrics.tally('queue_depth', 'Pending builds.', ['namespace', 'platform'], () =>
    byPlatform(builds.index.all('pending')),
  );
  metrics.tally('builds_running', 'Running builds.', ['namespace', 'platform'], () =>
    byPlatform(builds.index.all('running')),
  );
  metrics.tally('slaves', 'External slaves.', ['namespace', 'state'], () =>
    cache.all('Slave').map((slave) => [slave.metadata.namespace, conditionOf(slave)?.reason ?? 'Online']),
  );
  metrics.measure('waiting_polls', 'Polls that this replica holds open.', () => queue.waitingPolls);
  metrics.measure('resident_memory_bytes', 'The memory of this replica.', () => process.memoryUsage.rss());
}
