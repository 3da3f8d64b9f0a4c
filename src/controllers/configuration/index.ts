import type { Logger } from 'pino';
import { shortRevision } from '../../api/build.js';
import { fails, holds, type Finding } from '../../api/conditions.js';
import type { BuildConfiguration, ConfigurationStatus } from '../../api/configuration.js';
import { Annotation, keyOf } from '../../api/meta.js';
import { firstFew } from '../../formats/clip.js';
import { configurationKeyOf } from '../../master/builds/build-index.js';
import type { Builds } from '../../master/builds/builds.js';
import { environmentOf } from '../../master/builds/environment.js';
import type { Recipes } from '../../master/builds/recipes.js';
import { openSource, pollIntervalOf } from '../../master/builds/repositories.js';
import { onClockJump, wallTimeOf } from '../../master/clock.js';
import type { Announce } from '../../master/events.js';
import type { History } from '../../master/history/history.js';
import { LimitError } from '../../master/limits.js';
import type { Metrics } from '../../master/metrics.js';
import type { Settings } from '../../master/settings.js';
import { SourceError } from '../../sources/repository.js';
import type { Sources } from '../../sources/sources.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { changeStatus } from '../../store/change.js';
import type { Store } from '../../store/store.js';
import { wakeOnReferences } from '../changes.js';
import { reportReadiness } from '../readiness.js';
import { WorkQueue } from '../work-queue.js';
import { blockerOf, gapOf } from './checks.js';
import { queueCommits, type Memory, type Skipped } from './commits.js';
import { serveSchedule } from './schedule.js';
import { queueTags, type TagMemory } from './tags.js';

interface Parts {
  settings: Settings;
  log: Logger;
  store: Store;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  recipes: Recipes;
  sources: Sources;
  metrics: Metrics;
  announce: Announce;
  history: History;
}

/** Secrets that are not logins are not watched, so trouble is looked at again this often. */
const RETRY = 10_000;

/** Its times, and that of `Progress`, are moments of `performance.now()`. */
interface Watch extends Memory, TagMemory {
  /** The generation and the hook's notice that the last look was for, and when that was. */
  lookedFor?: string;
  lookedAt: number;
  /** When the next is due. */
  dueAt: number;
}

interface Progress {
  finding: Finding;
  fields: ConfigurationStatus;
  /** Unknown while the repository is away; a scheduled build then waits for its main one. */
  branches: (string | undefined)[];
  nextAt: number;
}

async function watchSource(
  parts: Pick<Parts, 'settings' | 'log' | 'store' | 'cache' | 'blobs' | 'builds' | 'recipes' | 'sources' | 'history'>,
  configuration: BuildConfiguration,
  watch: Watch,
  signal: AbortSignal,
): Promise<Progress> {
  const { metadata, spec } = configuration;
  if (!spec.source) {
    const finding = holds('Ready', `Builds ${spec.schedule ? 'by schedule and ' : ''}on demand`);
    return {
      finding,
      fields: { queued: undefined, revision: undefined, skipped: undefined },
      branches: [undefined],
      nextAt: Infinity,
    };
  }
  const now = performance.now();
  const interval = pollIntervalOf(spec.source);
  const cause = `${metadata.uid} ${metadata.generation} ${metadata.annotations?.[Annotation.refresh]}`;
  if (cause !== watch.lookedFor || now >= watch.dueAt) {
    // On a routine look, a fetch that another configuration of the repository made a moment ago will do.
    const routine = cause === watch.lookedFor;
    Object.assign(watch, {
      lookedFor: cause,
      lookedAt: routine ? Math.max(watch.lookedAt + 1, now - Math.min(interval, RETRY * 3) / 2) : now,
      dueAt: now + interval,
    });
  }
  try {
    const open = await openSource(parts, configuration);
    if (!open) throw new Error('The source has gone');
    await open.repository.refresh(wallTimeOf(watch.lookedAt));
    const branches = await open.repository.branches(spec.source.branches);
    const { limits } = parts.settings;
    if (branches.length > limits.branches)
      throw new SourceError('SourceInvalid', new LimitError('The number of branches', 'branches', limits).message);
    const context = { parts, configuration, open, memory: watch, signal };
    const { queued, skipped, stableAt } = await queueCommits(context, branches);
    const tags = await queueTags(parts, configuration, open, watch, signal);
    // A revision is old enough only if no newer one has come meanwhile.
    watch.dueAt = Math.min(watch.dueAt, stableAt);
    const names = branches.map(({ name }) => name);
    const fields = {
      queued: { ...queued, tags },
      revision: queued.branches[0] && shortRevision(queued.branches[0].revision),
      skipped: skipped.length > 0 ? skipped : undefined,
    };
    return {
      finding: describeWatch(configuration, names, queued.branches.length > 0 || stableAt < Infinity, skipped),
      fields,
      branches: names,
      nextAt: watch.dueAt,
    };
  } catch (error) {
    if (!(error instanceof SourceError)) throw error;
    watch.dueAt = Math.min(watch.dueAt, now + RETRY);
    return { finding: fails(error.reason, error.message), fields: {}, branches: [undefined], nextAt: watch.dueAt };
  }
}

function describeWatch(
  { spec }: BuildConfiguration,
  branches: string[],
  hasRevisions: boolean,
  skipped: Skipped,
): Finding {
  const { branches: globs, path, paths } = spec.source ?? {};
  if (branches.length === 0)
    return fails(
      'NoBranch',
      globs?.length ? `No branch matches ${globs.join(', ')}` : 'The repository has no commit yet',
    );
  if (!hasRevisions && skipped.length === 0)
    return fails(
      'NoRevision',
      `No revision in range changes ${path ?? paths?.join(', ') ?? 'anything'}; check source.path${paths ? 's' : ''}, minRevision and maxRevision`,
    );
  const held = skipped.map(({ branch, revision }) => `${shortRevision(revision)}${branch && ` of ${branch}`}`);
  const skips = held.length > 0 ? `; [skip ci] holds back ${firstFew(held)}` : '';
  return holds('Ready', `Watching ${firstFew(branches.map((name) => name || 'the repository'))}${skips}`);
}

/** The builds that commits had queued are dropped, and forgotten, so that they are queued again when it is active. */
async function dropQueued(
  parts: Pick<Parts, 'store' | 'cache' | 'builds'>,
  configuration: BuildConfiguration,
): Promise<void> {
  const queued = configuration.status?.queued;
  const dropped = parts.builds.index
    .of(keyOf(configuration), 'pending')
    .filter(({ spec }) => spec.trigger === 'commit');
  // With buildAll they wait instead: forgetting would have the whole history queued again.
  if (!queued || configuration.spec.buildAll || dropped.length === 0) return;
  const branches = queued.branches.filter(({ name }) => !dropped.some(({ spec }) => spec.branch === name));
  await changeStatus(parts, configuration, { queued: { ...queued, branches } });
  for (const build of dropped) await parts.builds.delete(build);
}

async function reconcile(
  parts: Pick<
    Parts,
    'settings' | 'log' | 'store' | 'cache' | 'blobs' | 'builds' | 'recipes' | 'sources' | 'announce' | 'history'
  >,
  configuration: BuildConfiguration,
  watch: Watch,
  signal: AbortSignal,
): Promise<number | undefined> {
  const blocker = blockerOf(parts, configuration);
  if (blocker) {
    await reportReadiness(parts, configuration, blocker, { lastScheduleTime: undefined });
    if (configuration.spec.active === false) await dropQueued(parts, configuration);
    return undefined;
  }
  const source = await watchSource(parts, configuration, watch, signal);
  signal.throwIfAborted();
  const { lastScheduleTime, nextAt } = await serveSchedule(parts, configuration, source.branches);
  const environment = await environmentOf(parts.store, configuration);
  const secrets = 'missing' in environment ? fails('SecretMissing', environment.missing) : undefined;
  const finding = gapOf(parts, configuration) ?? secrets ?? source.finding;
  await reportReadiness(parts, configuration, finding, { ...source.fields, lastScheduleTime });
  return Math.min(source.nextAt - performance.now(), nextAt - Date.now(), secrets ? RETRY : Infinity);
}

/** Watches each configuration's repository and schedule, queues its builds, and says whether it is ready. */
export function configurationController(parts: Parts, signal: AbortSignal): void {
  const { cache } = parts;
  const watches = new Map<string, Watch>();
  const queue = new WorkQueue(
    parts,
    { name: 'configuration', signal, concurrency: 32 },
    async (key, withoutBlocking) => {
      const configuration = cache.get('BuildConfiguration', key);
      if (!configuration || configuration.metadata.deletionTimestamp) return void watches.delete(key);
      const watch = watches.get(key) ?? { madeAt: new Map(), lookedAt: 0, dueAt: 0 };
      watches.set(key, watch);
      return withoutBlocking(reconcile(parts, configuration, watch, signal));
    },
  );
  wakeOnReferences(cache, queue, signal);
  const noticeOf = (configuration?: BuildConfiguration): string | undefined =>
    configuration?.metadata.annotations?.[Annotation.refresh];
  cache.on(
    'BuildConfiguration',
    (after, before) => after && noticeOf(after) !== noticeOf(before) && queue.add(keyOf(after)),
    signal,
  );
  // A build that is given back, or admitted late, may be unwanted by now.
  cache.on(
    'Build',
    (after, before) => {
      if (after?.spec.trigger !== 'commit' || after.status?.phase !== 'Pending' || before?.status?.phase === 'Pending')
        return;
      const { spec, status } = cache.get('BuildConfiguration', configurationKeyOf(after)) ?? {};
      const newest = status?.queued?.branches.find(({ name }) => name === after.spec.branch)?.revision;
      if (!spec?.buildAll && (newest !== after.spec.revision || spec?.active === false))
        queue.add(configurationKeyOf(after));
    },
    signal,
  );
  onClockJump(signal, () => {
    for (const each of cache.all('BuildConfiguration')) if (each.spec.schedule !== undefined) queue.add(keyOf(each));
  });
  for (const configuration of cache.all('BuildConfiguration')) queue.add(keyOf(configuration));
}
