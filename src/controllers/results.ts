import type { Logger } from 'pino';
import { isFinished, revisionOf, type AdmittedBuild, type Phase } from '../api/build.js';
import type { BuildConfiguration, PlatformResult } from '../api/configuration.js';
import { keyOf } from '../api/meta.js';
import { totalsOf } from '../api/reports.js';
import { configurationKeyOf } from '../master/builds/build-index.js';
import type { Builds } from '../master/builds/builds.js';
import { matrixSizeOf } from '../master/builds/variables.js';
import { newestResultsOf } from '../master/history/branch.js';
import type { Metrics } from '../master/metrics.js';
import type { Settings } from '../master/settings.js';
import type { Cache } from '../store/cache.js';
import { changeStatus } from '../store/change.js';
import type { Store } from '../store/store.js';
import { WorkQueue } from './work-queue.js';

interface Parts {
  settings: Settings;
  log: Logger;
  store: Store;
  cache: Cache;
  builds: Builds;
  metrics: Metrics;
}

/** Builds that end close together cost one write. */
const GATHER = 100;
const WORST_FIRST: Phase[] = ['Failed', 'Errored', 'Succeeded'];

const worstOf = <T>(results: T[], phaseOf: (result: T) => Phase): T | undefined =>
  results.toSorted((a, b) => WORST_FIRST.indexOf(phaseOf(a)) - WORST_FIRST.indexOf(phaseOf(b)))[0];

function resultsOf(configuration: BuildConfiguration, finished: AdmittedBuild[]): PlatformResult[] {
  return [...new Set(configuration.spec.platforms)].flatMap((name) => {
    const build = worstOf(newestResultsOf(configuration, name, finished), ({ status }) => status.phase);
    if (!build) return [];
    const { phase, number, finishedAt, reports } = build.status;
    const revision = revisionOf(build) || undefined;
    return {
      name,
      phase,
      build: build.metadata.name,
      number,
      revision,
      finishedAt,
      reports: reports && totalsOf(reports),
    };
  });
}

/** Keeps the newest result and report totals per platform in each configuration's status. */
export function resultsController(parts: Parts, signal: AbortSignal): void {
  const { cache, builds, settings } = parts;
  const queue = new WorkQueue(parts, { name: 'results', signal }, async (key) => {
    const configuration = cache.get('BuildConfiguration', key);
    if (!configuration || matrixSizeOf(configuration.spec) > settings.limits.matrixSize) return;
    const platforms = resultsOf(configuration, builds.index.of(key, 'finished'));
    if (platforms.length === 0 && !configuration.status?.platforms) return;
    const result = worstOf(platforms, ({ phase }) => phase)?.phase;
    await changeStatus(parts, configuration, { platforms, result });
  });
  cache.on(
    'Build',
    (after, before) => {
      const build = after ?? before;
      if (build && isFinished(build)) queue.add(configurationKeyOf(build), GATHER);
    },
    signal,
  );
  cache.on('BuildConfiguration', (configuration) => configuration && queue.add(keyOf(configuration), GATHER), signal);
  for (const configuration of cache.all('BuildConfiguration')) queue.add(keyOf(configuration));
}
