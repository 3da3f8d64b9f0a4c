import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { isRestoredSince } from '../../api/backup.js';
import {
  isAdmitted,
  isFinished,
  type AdmittedBuild,
  type Build,
  type BuildSpec,
  type BuildStatus,
} from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { API_VERSION, keyOf, Label, ownerReferenceTo } from '../../api/meta.js';
import { legalName } from '../../api/names.js';
import type { Cache } from '../../store/cache.js';
import { sameJson } from '../../store/change.js';
import { isStoreError, StoreError, type Store } from '../../store/store.js';
import type { Announce } from '../events.js';
import type { Metrics } from '../metrics.js';
import { BuildIndex } from './build-index.js';
import { closeStatus } from './status.js';
import type { Transition } from './transitions.js';

interface Parts {
  log: Logger;
  store: Store;
  cache: Cache;
  metrics: Metrics;
  stopping: AbortSignal;
  announce: Announce;
}

const PAGE = 250;

export const labelsOf = ({ configuration, platform = '', pullRequest, shard }: BuildSpec): Record<string, string> => ({
  [Label.configuration]: legalName(configuration),
  [Label.platform]: legalName(platform),
  ...(pullRequest && { [Label.pullRequest]: String(pullRequest.number) }),
  ...(shard && { [Label.shard]: String(shard.index) }),
});

/** All writes of Builds. Each is checked against the stored version, and goes into the cache at once. */
export class Builds {
  readonly index: BuildIndex;
  /** By namespace. One that has not begun can serve any number of callers. */
  private readonly listings = new Map<string, { done: Promise<void>; begun: boolean }>();

  constructor(private readonly parts: Parts) {
    this.index = new BuildIndex(parts.cache);
  }

  /** Creates a build, unless one of that name exists. The leader then admits it. A shard's owner is its whole. */
  async create(
    owner: BuildConfiguration | Build,
    name: string,
    spec: BuildSpec,
    annotations?: Record<string, string>,
  ): Promise<void> {
    const { store, cache } = this.parts;
    const { namespace } = owner.metadata;
    if (cache.get('Build', `${namespace}/${name}`)) return;
    if (cache.isRestoring(namespace) || isRestoredSince(cache.get(owner.kind, keyOf(owner)) ?? owner, owner))
      throw new StoreError('Unavailable', `The namespace ${namespace} is being restored, or has just been`);
    const metadata = { name, namespace, labels: labelsOf(spec), ownerReferences: [ownerReferenceTo(owner)] };
    try {
      cache.put(
        await store.create({ apiVersion: API_VERSION, kind: 'Build', metadata: { ...metadata, annotations }, spec }),
      );
    } catch (error) {
      if (!isStoreError(error, 'AlreadyExists')) throw error;
    }
  }

  /** The build as the store has it now, report items included; nothing if it is gone. */
  async fetch(build: Build): Promise<Build | undefined> {
    const { store, cache } = this.parts;
    const stored = await store.get('Build', build.metadata.namespace, build.metadata.name);
    if (stored?.metadata.uid !== build.metadata.uid) return void cache.remove(build);
    cache.put(stored);
    return stored;
  }

  /** Puts all of a namespace's builds in the cache, for when much depends on one not being there. A watch can lag. */
  relist(namespace: string): Promise<void> {
    const { store, cache } = this.parts;
    const earlier = this.listings.get(namespace);
    if (earlier && !earlier.begun) return earlier.done;
    const list = async (): Promise<void> => {
      await earlier?.done.catch(() => undefined);
      listing.begun = true;
      let position: string | undefined;
      do {
        const page = await store.list('Build', namespace, { limit: PAGE, continue: position });
        for (const build of page.items) cache.put(build);
        position = page.continue;
      } while (position);
    };
    const listing = { begun: false, done: list() };
    this.listings.set(namespace, listing);
    return listing.done;
  }

  /**
   * Applies a transition to the newest state, again and again while others write first, and gives the state that
   * results, whether or not the transition applied; nothing if the build is gone. While the store is unavailable it
   * keeps trying, for `patience` milliseconds or until the master stops. A write that seemed to fail may have happened,
   * so a transition must not apply to its own result.
   */
  async change(build: Build, transition: Transition, patience = Infinity): Promise<AdmittedBuild | undefined> {
    const { cache, log, stopping } = this.parts;
    const deadline = performance.now() + patience;
    const cached = cache.get('Build', keyOf(build));
    // The cache lacks the report items of a finished build, and writing that copy would lose them.
    let known = cached?.metadata.uid === build.metadata.uid && !isFinished(cached) ? cached : undefined;
    for (let pause = 50; ; known = undefined) {
      try {
        const current = known ?? (await this.fetch(build));
        if (!isAdmitted(current)) return undefined;
        const next = transition(current);
        return next ? await this.write(current, next) : current;
      } catch (error) {
        if (isStoreError(error, 'Conflict', 'NotFound')) continue;
        if (!isStoreError(error, 'Unavailable', 'Forbidden') || stopping.aborted || performance.now() > deadline)
          throw error;
        log.warn({ build: keyOf(build), error: error.message }, 'Could not write a build; trying again');
        await sleep(pause);
        pause = Math.min(pause * 2, 2000);
      }
    }
  }

  /** One attempt to write a status. It fails with `Conflict` if the build has changed since it was read. */
  async write(build: Build, next: BuildStatus): Promise<AdmittedBuild> {
    if (isFinished(build) && next.phase !== build.status?.phase) throw new Error('A final phase never changes');
    const status = closeStatus(build, next);
    const moved = status.phase !== build.status?.phase || status.steps?.length !== build.status.steps?.length;
    if (isAdmitted(build) && !moved && sameJson(status, build.status)) return build;
    const written = await this.parts.store.updateStatus<AdmittedBuild>({ ...build, status });
    this.parts.cache.put(written);
    this.report(written, build.status);
    return written;
  }

  /** Deletes a build, unless it has left the phase in which it was seen, as when a slave has just taken it. */
  async delete(build: Build): Promise<void> {
    for (let current: Build | undefined = build; current && current.status?.phase === build.status?.phase;) {
      try {
        await this.parts.store.delete(current);
        return this.parts.cache.remove(current);
      } catch (error) {
        if (!isStoreError(error, 'Conflict')) throw error;
        current = await this.fetch(build);
      }
    }
  }

  private report(build: AdmittedBuild, before: BuildStatus | undefined): void {
    const { log, metrics } = this.parts;
    const { number, phase, reason = '', message = '', held, losses } = build.status;
    if (phase !== before?.phase) {
      if (!build.spec.shard) metrics.observePhase(build);
      const { configuration, platform } = build.spec;
      const fields = { number, configuration, platform, revision: build.status.shortRevision, detail: message };
      log.info({ ...fields, build: keyOf(build) }, `Build ${phase.toLowerCase()}`);
    }
    // Events are writes too, so a build that goes as builds do has none.
    const stuck = held && !['WaitingForDependency', 'AwaitingApproval'].includes(reason) && reason !== before?.reason;
    if (stuck || losses !== before?.losses || (phase === 'Errored' && before?.phase !== phase)) {
      this.parts.announce(build, { type: 'Warning', reason, message });
    }
  }
}
