/** Watches each configuration's pull requests. It is apart from the branches' watch, which a forge must not hold up. */
import type { Logger } from 'pino';
import { firstUidOf } from '../../api/backup.js';
import { isAdmitted } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { Annotation, keyOf } from '../../api/meta.js';
import { ForgeError, type Forge, type PullRequest } from '../../forges/forge.js';
import type { Forges } from '../../forges/forges.js';
import { clip } from '../../formats/clip.js';
import { anyGlobMatcher } from '../../formats/glob.js';
import { configurationKeyOf } from '../../master/builds/build-index.js';
import type { Builds } from '../../master/builds/builds.js';
import type { Recipes } from '../../master/builds/recipes.js';
import { openSource, pollIntervalOf, type OpenSource } from '../../master/builds/repositories.js';
import type { Announce } from '../../master/events.js';
import { finish } from '../../master/history/conclude.js';
import type { History } from '../../master/history/history.js';
import type { Metrics } from '../../master/metrics.js';
import type { Settings } from '../../master/settings.js';
import { SourceError } from '../../sources/repository.js';
import type { Sources } from '../../sources/sources.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { changeStatus, sameJson } from '../../store/change.js';
import type { Store } from '../../store/store.js';
import { wakeOnReferences } from '../changes.js';
import { blockerOf } from '../configuration/checks.js';
import { WorkQueue } from '../work-queue.js';
import { queueHead, type Look } from './queueing.js';
import { readSeen, seenAfter, staleness, writeSeen, type Seen } from './seen.js';

interface Parts {
  settings: Settings;
  log: Logger;
  store: Store;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  recipes: Recipes;
  sources: Sources;
  forges: Forges;
  metrics: Metrics;
  announce: Announce;
  history: History;
}

type Trouble = ForgeError | SourceError;

interface Watch {
  seen: Seen;
  /** The hook's notice and the changes of resources that the last look was for. */
  lookedFor?: string;
  /** A moment of `performance.now()`. */
  dueAt: number;
}

const RETRY = 10_000;

const isTrouble = (error: unknown): error is Trouble => error instanceof ForgeError || error instanceof SourceError;

async function isTargetOf(
  { spec }: BuildConfiguration,
  { repository }: OpenSource,
): Promise<(name: string) => boolean> {
  const globs = [spec.pullRequests?.branches, spec.source?.branches].find((list) => list?.length);
  if (globs) return anyGlobMatcher(globs);
  const [main] = await repository.branches();
  return (name) => name === main?.name;
}

/** The heads that are open now. One pull request's trouble does not keep the others from being built. */
async function lookAt(look: Look, listed: PullRequest[]): Promise<{ open: Seen['open']; trouble?: Trouble }> {
  const { configuration, forge, seen, signal } = look;
  const isTarget = await isTargetOf(configuration, look.open);
  const numbers = new Set(listed.map(({ number }) => String(number)));
  const open: Seen['open'] = {};
  let trouble: Trouble | undefined;
  const note = async (number: string, find: () => Promise<Seen['open'][string] | undefined>): Promise<void> => {
    const head = await find().catch((error: unknown) => {
      if (!isTrouble(error)) throw error;
      trouble ??= error;
      return seen.open[number];
    });
    if (head) open[number] = head;
  };
  for (const each of listed.filter(({ base }) => isTarget(base)).sort((a, b) => b.number - a.number))
    await note(String(each.number), () => queueHead(look, each));
  for (const [number, head] of Object.entries(seen.open).filter(([number]) => !numbers.has(number)))
    await note(number, async () => ((await forge.isOpen(Number(number), signal)) ? head : undefined));
  return { open, trouble };
}

async function cancelStale(
  parts: Pick<Parts, 'cache' | 'log' | 'blobs' | 'builds' | 'history'>,
  configuration: BuildConfiguration,
  before: Seen['open'],
  now: Seen['open'],
): Promise<void> {
  for (const build of parts.builds.index.of(keyOf(configuration), 'pending', 'running')) {
    const outcome = staleness(build, before, now);
    if (outcome) await finish(parts, build, outcome);
  }
}

async function survey(
  parts: Parts,
  configuration: BuildConfiguration,
  seen: Seen,
  signal: AbortSignal,
): Promise<{ open: Seen['open']; trouble?: Trouble }> {
  try {
    const forge: Forge | undefined = configuration.spec.pullRequests && (await parts.forges.open(configuration));
    const open = forge && (await openSource(parts, configuration));
    if (!open) return { open: {} };
    const listed = await forge.pullRequests(signal);
    return await lookAt({ parts, configuration, open, forge, seen, listedAt: Date.now(), signal }, listed);
  } catch (error) {
    if (!isTrouble(error)) throw error;
    return { open: seen.open, trouble: error };
  }
}

/** Gives the milliseconds until the next look. */
async function reconcile(
  parts: Parts,
  configuration: BuildConfiguration,
  watch: Watch,
  signal: AbortSignal,
): Promise<number> {
  const { spec, status } = configuration;
  const { seen } = watch;
  const { open, trouble } = await survey(parts, configuration, seen, signal);
  signal.throwIfAborted();
  if (!sameJson(open, seen.open)) {
    await cancelStale(parts, configuration, seen.open, open);
    const next = seenAfter(seen, open);
    await writeSeen(parts.blobs, configuration, next);
    watch.seen = next;
    parts.forges.events.emit('noted', configuration, next, seen);
  }
  const problem = trouble && clip(trouble.message, 1000);
  const pullRequests = spec.pullRequests && { open: Object.keys(open).length, problem };
  await changeStatus(parts, configuration, { pullRequests });
  const had = status?.pullRequests?.problem;
  if (problem && !had)
    parts.announce(configuration, { type: 'Warning', reason: 'PullRequestsUnknown', message: problem });
  if (!spec.pullRequests || !spec.source) return Infinity;
  const interval = pollIntervalOf(spec.source);
  const told = trouble instanceof ForgeError ? trouble.retryAfter : undefined;
  return trouble ? (told ?? Math.min(interval, RETRY)) : interval;
}

export function pullRequestController(parts: Parts, signal: AbortSignal): void {
  const { cache } = parts;
  const watches = new Map<string, Watch>();
  const isWatched = (it?: BuildConfiguration): it is BuildConfiguration =>
    !!(it?.spec.pullRequests ?? it?.status?.pullRequests) && !it?.metadata.deletionTimestamp;
  const options = { name: 'pullRequest', signal, concurrency: 16 };
  const queue = new WorkQueue(parts, options, async (key, withoutBlocking) => {
    const configuration = cache.get('BuildConfiguration', key);
    if (!isWatched(configuration)) return void watches.delete(key);
    if (blockerOf(parts, configuration)) return;
    const { metadata, spec } = configuration;
    const known = watches.get(key);
    const watch =
      known?.seen.uid === firstUidOf(configuration)
        ? known
        : { seen: await readSeen(parts.blobs, configuration), dueAt: 0 };
    watches.set(key, watch);
    const platforms = spec.platforms?.map(
      (name) => cache.get('TargetPlatform', `${metadata.namespace}/${name}`)?.spec.allowUntrusted,
    );
    const cause = JSON.stringify([metadata.generation, metadata.annotations?.[Annotation.refresh], platforms]);
    if (cause !== watch.lookedFor || performance.now() >= watch.dueAt) {
      watch.dueAt = performance.now() + (await withoutBlocking(reconcile(parts, configuration, watch, signal)));
      watch.lookedFor = cause;
    }
    // A build that was admitted late was in no index when its head was superseded.
    if (watch.seen.serial > 0) await cancelStale(parts, configuration, {}, watch.seen.open);
    return watch.dueAt - performance.now();
  });
  wakeOnReferences(cache, queue, signal);
  cache.on(
    'BuildConfiguration',
    (after, before) => {
      const noticeOf = (it?: BuildConfiguration): string | undefined => it?.metadata.annotations?.[Annotation.refresh];
      // A look that is under way may outlast a restore.
      if (before && !after) watches.delete(keyOf(before));
      if (isWatched(after) && noticeOf(after) !== noticeOf(before)) queue.add(keyOf(after));
    },
    signal,
  );
  cache.on(
    'Build',
    (after, before) => {
      if (after?.spec.trigger === 'pullRequest' && isAdmitted(after) && !isAdmitted(before))
        queue.add(configurationKeyOf(after), 50);
    },
    signal,
  );
  for (const configuration of cache.all('BuildConfiguration').filter(isWatched)) queue.add(keyOf(configuration));
}
