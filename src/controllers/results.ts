import type { Logger } from 'pino';
import { combinationKey, isFinished, revisionOf, type AdmittedBuild, type Phase } from '../api/build.js';
import type { BuildConfiguration, PlatformResult } from '../api/configuration.js';
import { keyOf } from '../api/meta.js';
import { totalsOf } from '../api/reports.js';
import { configurationKeyOf } from '../master/build-index.js';
import type { Builds } from '../master/builds.js';
import type { Metrics } from '../master/metrics.js';
import type { Settings } from '../master/settings.js';
import { combinationsOf, matrixSizeOf } from '../master/variables.js';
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
/** An API server is spared more than one a second for each configuration. */
const REST_ON_KUBERNETES = 1000;
const WORST_FIRST: Phase[] = ['Failed', 'Errored', 'Succeeded'];

const worstOf = <T>(results: T[], phaseOf: (result: T) => Phase): T | undefined =>
  results.toSorted((a, b) => WORST_FIRST.indexOf(phaseOf(a)) - WORST_FIRST.indexOf(phaseOf(b)))[0];

/** The build that says most about a branch as it is now: the last of its tip, or else that of the latest revision. */
export function newestOf(
  builds: readonly AdmittedBuild[],
  configuration?: BuildConfiguration,
): AdmittedBuild | undefined {
  const queued = new Map(configuration?.status?.queued?.branches.map(({ name, revision }) => [name, revision]));
  const isCurrent = (build: AdmittedBuild): boolean => queued.get(build.spec.branch ?? '') === revisionOf(build);
  // A branch that was reset to a revision that had been built has later builds, of commits that are no longer on it.
  const candidates = builds.some(isCurrent)
    ? builds.filter((build) => isCurrent(build) || build.spec.trigger !== 'commit')
    : builds;
  const rank = (build: AdmittedBuild): number =>
    build.status.tip || isCurrent(build) ? Number.MAX_SAFE_INTEGER : (build.status.commit?.position ?? 0);
  return candidates.toSorted((a, b) => rank(b) - rank(a) || b.status.number - a.status.number)[0];
}

/** The newest result on a platform of a branch (default: the main one), for each combination of the matrix that has one. */
export function newestResultsOf(
  configuration: BuildConfiguration,
  platform: string,
  finished: readonly AdmittedBuild[],
  branch = configuration.status?.queued?.branches[0]?.name,
): AdmittedBuild[] {
  const groups = new Map<string, AdmittedBuild[]>(
    combinationsOf(configuration.spec, platform).map((values) => [combinationKey(values), []]),
  );
  for (const build of finished) {
    const { spec, status } = build;
    // A build that never found its revision, or was called off, is no result.
    const counts =
      status.phase !== 'Cancelled' && status.queuedAt !== undefined && status.reason !== 'RevisionNotFound';
    if (counts && spec.platform === platform && (branch === undefined || spec.branch === branch))
      groups.get(combinationKey(spec.matrix))?.push(build);
  }
  return [...groups.values()].flatMap((group) => newestOf(group, configuration) ?? []);
}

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
  const restingUntil = new Map<string, number>();
  const queue = new WorkQueue(parts, { name: 'results', signal }, async (key) => {
    const rest = (restingUntil.get(key) ?? 0) - performance.now();
    if (rest > 0) return rest;
    restingUntil.delete(key);
    const configuration = cache.get('BuildConfiguration', key);
    if (!configuration || matrixSizeOf(configuration.spec) > settings.limits.matrixSize) return;
    const platforms = resultsOf(configuration, builds.index.of(key, 'finished'));
    if (platforms.length === 0 && !configuration.status?.platforms) return;
    const result = worstOf(platforms, ({ phase }) => phase)?.phase;
    const written = await changeStatus(parts, configuration, { platforms, result });
    if (written !== configuration && settings.onKubernetes)
      restingUntil.set(key, performance.now() + REST_ON_KUBERNETES);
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
