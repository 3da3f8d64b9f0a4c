/** The caches of one build. No trouble with them gets past this file, but as a warning. */
import { messageOf } from '../../formats/errors.js';
import type { StepContext } from '../plugin.js';
import type { RunningBuild } from '../runtime/build.js';
import { removeTree } from '../runtime/remove-tree.js';
import { Store } from '../runtime/store.js';
import { enableOptimiser } from '../v8-flags.js';
import { pause } from '../waiting.js';
import type { Sources } from './contents.js';
import { nameOf, queryOf, rootsOf, type CacheRequest } from './request.js';
import { Checkouts, type Restored } from './source-times.js';
import { exists, StepCache, type CacheServer, type Surroundings } from './step-cache.js';
import { markTime, type Root } from './tree.js';

/** By configuration and cache: what this slave's slots are saving, and a build that follows at once would miss. */
const saving = new Map<string, Promise<void>>();
/** In milliseconds. After that, an older entry will do. */
const PATIENCE = 5000;

export class BuildCaches {
  readonly #caches = new Map<string, StepCache>();
  /** Those of the step that runs, and those of the last one if it has passed. */
  #current = new Set<StepCache>();
  #passed = new Set<StepCache>();
  readonly #restored: Restored[] = [];
  /** Whether sources get their old times. Only what is restored in the build directory is worth that. */
  #mayGoBack = false;

  /** To be called before the first step. */
  static async open(build: RunningBuild, server: CacheServer): Promise<BuildCaches | undefined> {
    const { slave, baseDir, directory, inputs, environment, source } = build;
    const { logger } = slave;
    const { reports } = directory;
    const store = new Store(slave);
    enableOptimiser();
    try {
      const scratch = store.scratch();
      const sharesTrees = store.lasts && directory.isTemporary && !inputs.env?.untrusted;
      const checkouts = new Checkouts(baseDir, source.checkouts, environment);
      const began = await markTime(scratch);
      return new BuildCaches(build, {
        server,
        store,
        logger,
        baseDir,
        scratch,
        sharesTrees,
        checkouts,
        reports,
        began,
      });
    } catch (error) {
      logger.warning(`This build has no caches, as ${store.dir} cannot be used: ${messageOf(error)}`);
      return undefined;
    }
  }

  private constructor(
    private readonly build: RunningBuild,
    private readonly around: Surroundings,
  ) {}

  async restore(request: CacheRequest, context: StepContext): Promise<void> {
    const name = `${context.variables.get('config')} ${nameOf(request)}`;
    const earlier = this.#caches.get(name);
    if (earlier) return void this.#current.add(earlier);
    const label = request.paths.join(', ');
    const started = performance.now();
    try {
      const roots = rootsOf(request, context);
      const query = await queryOf(request, roots, context);
      const cache = new StepCache(label, roots, query, request.key.length > 0, this.around);
      this.#caches.set(name, cache);
      this.#current.add(cache);
      if (saving.has(name)) await Promise.race([saving.get(name), pause(PATIENCE, context.signal)]);
      const wanted = await this.#restorable(roots);
      const absent = wanted.filter((root) => !root.inHome && !exists(root.path));
      const restored = await cache.restore(wanted, context.signal);
      if (!restored) return context.log('info', `The cache of ${label} has no entry yet`);
      if (wanted.length === 0)
        return context.log('info', `The cache of ${label} is not restored, as the directory is kept`);
      const { found, fetched, contents, sources } = restored;
      this.#mayGoBack ||= this.build.directory.isNew && wanted.some(({ inHome }) => !inHome);
      await this.#setSourceTimes({ sources, newest: contents.newest }, absent);
      const which = `${found.exact ? 'the entry for this key' : 'the newest entry, for another key,'} of ${found.scope}`;
      const from = fetched ? `${(found.size / 2 ** 20).toFixed(1)} MiB from the master` : "from this slave's store";
      const seconds = ((performance.now() - started) / 1000).toFixed(2);
      context.log('info', `Restored the cache of ${label}: ${which}, ${from}, in ${seconds} s`);
    } catch (error) {
      context.signal.throwIfAborted();
      context.log('warning', `The cache of ${label} is not restored: ${messageOf(error)}`);
    }
  }

  endStep(passed: boolean): void {
    if (passed) this.#passed = this.#current;
    this.#current = new Set();
  }

  /** To be called before another step runs. */
  async setAside(): Promise<void> {
    const due = [...this.#passed];
    this.#passed = new Set();
    for (const cache of due) await this.#attempt(cache, 'is not saved', () => cache.setAside());
  }

  /** Saves them, and leaves the store as the next build wants it. No process of the build may be left. */
  async close(stop: AbortSignal, save: boolean): Promise<void> {
    const { store, scratch, logger, sharesTrees } = this.around;
    const due = [...this.#caches].filter(([, cache]) => save && (cache.isUnsaved || this.#passed.has(cache)));
    const work = async (): Promise<void> => {
      if (save) await this.setAside();
      for (const [, cache] of due) await this.#attempt(cache, 'is not saved', () => cache.save(stop));
      for (const cache of sharesTrees ? this.#caches.values() : [])
        await this.#attempt(cache, 'is not kept unpacked', () => cache.putAway(stop));
    };
    const working = stop.aborted ? Promise.resolve() : work();
    for (const [name] of due) saving.set(name, working);
    await working;
    for (const [name] of due) if (saving.get(name) === working) saving.delete(name);
    await removeTree(scratch, logger);
    await store.trim().catch((error: unknown) => logger.warning(`Cannot trim ${store.dir}: ${messageOf(error)}`));
  }

  /** A directory that is used again keeps what it has. Without git, nothing says which of its sources an entry knew. */
  async #restorable(roots: Root[]): Promise<Root[]> {
    const inHome = roots.filter((root) => root.inHome);
    if (this.build.directory.isNew || inHome.length === roots.length) return roots;
    const hasOwn = roots.some((root) => !root.inHome && exists(root.path));
    return hasOwn || (await this.around.checkouts.tracked()).size === 0 ? inHome : roots;
  }

  /** If that fails, what has been `added` cannot be trusted, and goes again. */
  async #setSourceTimes({ sources, newest }: Restored, added: Root[]): Promise<void> {
    const { began, checkouts, logger } = this.around;
    // If the other slave's clock was ahead, the restored times have been cut off, and their order is lost.
    const isAhead = newest > began || [...sources.values()].some(([, time]) => time > began);
    this.#restored.push({ sources: isAhead ? (new Map() as Sources) : sources, newest: Math.min(newest, began) });
    // A new checkout is newer than all of it as it is.
    if (this.build.directory.isNew && !this.#mayGoBack) return;
    try {
      await checkouts.setTimes(this.#restored, this.#mayGoBack);
    } catch (error) {
      for (const root of added) await removeTree(root.path, logger);
      throw error;
    }
  }

  async #attempt(cache: StepCache, outcome: string, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      this.around.logger.warning(`The cache of ${cache.label} ${outcome}: ${messageOf(error)}`);
    }
  }
}
