/** Removes blobs that nothing refers to: those of a master that died between two writes, or that missed a deletion. */
import type { Logger } from 'pino';
import type { AdmittedBuild } from '../api/build.js';
import { CUSTOM_KINDS } from '../api/kinds.js';
import { splitKey } from '../api/meta.js';
import { unpublishedContent } from '../master/builds/attachments.js';
import type { Builds } from '../master/builds/builds.js';
import type { Recipes } from '../master/builds/recipes.js';
import { trimCaches, unusedCacheBlobs } from '../master/caches/caches.js';
import type { History } from '../master/history/history.js';
import type { Metrics } from '../master/metrics.js';
import type { Settings } from '../master/settings.js';
import type { Sources } from '../sources/sources.js';
import type { Blobs } from '../store/blobs.js';
import type { Cache } from '../store/cache.js';
import {
  buildAttachments,
  buildPrefix,
  buildsOf,
  configurationAttachments,
  configurationsOf,
  STATE,
  textsOf,
} from '../store/layout.js';
import type { Store } from '../store/store.js';
import { WorkQueue } from './work-queue.js';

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
  history: History;
}

const UNUSED_CLONE = 7 * 86_400_000;
/** For how long after a build's end, at the least, an upload that had begun may still arrive. */
const LATE_UPLOADS = 30_000;

/** Removes a deleted build's blobs, or those of the attempts that a build has left behind. */
export async function removeLeftovers(
  { cache, builds, blobs }: Pick<Parts, 'cache' | 'blobs' | 'builds'>,
  namespace: string,
  number: number,
): Promise<void> {
  // The number may be that of a build which is coming back.
  if (cache.isRestoring(namespace)) return;
  const prefix = buildPrefix(namespace, number);
  const build = builds.index.byNumber(namespace, number);
  if (!build) return blobs.remove(prefix);
  const { attempt = 0, startedAt } = build.status;
  const over = (folder: string): boolean => Number(folder) < attempt || (Number(folder) === attempt && !startedAt);
  for (const folder of (await blobs.list(prefix)).filter(over)) await blobs.remove(`${prefix}/${folder}`);
}

async function unreferenced(
  parts: Pick<Parts, 'cache' | 'blobs' | 'builds' | 'recipes'>,
  namespace: string,
): Promise<string[]> {
  const { cache, builds, blobs, recipes } = parts;
  const listed = async (prefix: string, used: (name: string) => boolean): Promise<string[]> =>
    (await blobs.list(prefix)).filter((name) => !used(name)).map((name) => `${prefix}/${name}`);
  const all = cache.all('Build', namespace);
  const texts = new Set([
    ...all.flatMap(({ status }) => [status?.recipe?.digest, status?.expectedFailuresDigest]),
    ...all.flatMap(({ spec, status }) => [spec.try?.patch, status?.merge?.revision]),
    ...cache.all('Recipe', namespace).map(({ spec }) => recipes.check(spec).usable?.summary.digest),
  ]);
  const configurations = new Set([
    ...all.map(({ spec }) => spec.configuration),
    ...cache.all('BuildConfiguration', namespace).map(({ metadata }) => metadata.name),
  ]);
  return [
    ...(await listed(buildsOf(namespace), (number) => builds.index.byNumber(namespace, Number(number)) !== undefined)),
    ...(await listed(textsOf(namespace), (digest) => texts.has(digest))),
    ...(await listed(configurationsOf(namespace), (name) => configurations.has(name))),
    ...(await unusedCacheBlobs(
      blobs,
      namespace,
      (name) => cache.get('BuildConfiguration', `${namespace}/${name}`) !== undefined,
    )),
  ];
}

/** Gives content that is no attachment's. A finished build is looked at when it is new, and once more when it is quiet. */
function strayContentFinder({
  cache,
  builds,
  blobs,
  settings,
}: Pick<Parts, 'settings' | 'cache' | 'blobs' | 'builds'>): (namespace: string) => Promise<string[]> {
  const foundClean = new WeakMap<AdmittedBuild, number>();
  const isDue = (build: AdmittedBuild): boolean => {
    const quiet = Date.parse(build.status.finishedAt ?? '') + Math.max(settings.sweepInterval, LATE_UPLOADS);
    const last = foundClean.get(build);
    return build.status.startedAt !== undefined && (last === undefined || (last < quiet && Date.now() >= quiet));
  };
  return async (namespace) => {
    const found: string[] = [];
    for (const { metadata } of cache.all('BuildConfiguration', namespace))
      found.push(...(await unpublishedContent(blobs, configurationAttachments(namespace, metadata.name))));
    for (const build of builds.index.of(namespace, 'finished').filter(isDue)) {
      const began = Date.now();
      const stray = await unpublishedContent(blobs, buildAttachments(build));
      if (stray.length === 0) foundClean.set(build, began);
      found.push(...stray);
    }
    return found;
  };
}

export function sweepController(parts: Parts, signal: AbortSignal): void {
  const { cache, builds, blobs, store, sources, settings } = parts;
  const strayContent = strayContentFinder(parts);
  let unreferencedBefore = new Set<string>();
  const queue = new WorkQueue(parts, { name: 'sweep', signal }, async () => {
    const found = new Set<string>();
    const namespaces = new Set([
      settings.namespace,
      ...CUSTOM_KINDS.flatMap((kind) => cache.all(kind).map(({ metadata }) => metadata.namespace)),
    ]);
    for (const namespace of namespaces) {
      if (!settings.serves(namespace) || cache.isRestoring(namespace)) continue;
      if (settings.outages?.whyOut(namespace)) continue;
      // Without the counter these blobs belong to another store, which may be about to be restored.
      if (!(await store.get('ConfigMap', namespace, STATE))) continue;
      // A leader whose watch lags may not know of the last builds of the leader before it.
      if ([...unreferencedBefore].some((key) => key.startsWith(`${namespace}/`) && !key.endsWith('.data')))
        await builds.relist(namespace);
      for (const key of [...(await unreferenced(parts, namespace)), ...(await strayContent(namespace))]) found.add(key);
    }
    // A blob is written before the status that refers to it, so only what was unreferenced last time too is removed.
    for (const key of found)
      if (unreferencedBefore.has(key) && !signal.aborted && !cache.isRestoring(splitKey(key)[0]))
        await blobs.remove(key);
    unreferencedBefore = found;
    const retried = (build: AdmittedBuild): boolean => build.status.formerOwners !== undefined;
    for (const { metadata, status } of builds.index.all('finished').filter(retried)) {
      await removeLeftovers(parts, metadata.namespace, status.number);
    }
    for (const configuration of cache.all('BuildConfiguration'))
      if (!settings.outages?.whyOut(configuration.metadata.namespace)) await parts.history.removeUnused(configuration);
    // The cap may have been lowered.
    await trimCaches(blobs, settings.limits.cacheSize);
    await sources.prune(UNUSED_CLONE);
    return settings.sweepInterval;
  });
  for (const namespace of cache.restoring)
    parts.log.warn({ namespace }, 'A restore has not ended; nothing is built until it does, or is run again');
  queue.add('blobs', settings.sweepInterval);
}
