import type { AdmittedBuild } from '../api/build.js';
import { conditionOf } from '../api/conditions.js';
import type { Master } from './master.js';

/** The metrics that are read off the master's parts when they are asked for. */
export function addGauges({
  metrics,
  builds,
  cache,
  queue,
  settings,
}: Pick<Master, 'metrics' | 'builds' | 'cache' | 'queue' | 'settings'>): void {
  const byPlatform = (list: AdmittedBuild[]): string[][] =>
    list.map(({ metadata, spec }) => [metadata.namespace, spec.platform ?? '']);
  metrics.tally('queue_depth', 'Pending builds.', ['namespace', 'platform'], () =>
    byPlatform(builds.index.all('pending')),
  );
  metrics.tally('queue_ready', 'Pending builds that wait only for a slave.', ['namespace', 'platform'], () =>
    byPlatform(builds.index.all('pending').filter(({ status }) => !status.held)),
  );
  metrics.tally('builds_running', 'Running builds.', ['namespace', 'platform'], () =>
    byPlatform(builds.index.all('running')),
  );
  metrics.tally('slaves', 'External slaves.', ['namespace', 'state'], () =>
    cache.all('Slave').map((slave) => [slave.metadata.namespace, conditionOf(slave)?.reason ?? 'Online']),
  );
  metrics.tally('namespace_out', 'Served namespaces that are deleted or forbidden.', ['namespace'], () =>
    (settings.outages?.namespaces ?? []).map((namespace) => [namespace]),
  );
  metrics.measure('waiting_polls', 'Polls that this replica holds open.', () => queue.waitingPolls);
  metrics.measure('resident_memory_bytes', 'The memory of this replica.', () => process.memoryUsage.rss());
}
