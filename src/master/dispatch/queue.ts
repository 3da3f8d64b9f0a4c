import { isAdmitted, isProposal, type AdmittedBuild, type Build } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { keyOf } from '../../api/meta.js';
import { isWhole, wholeUidOf } from '../../api/shards.js';
import { troubleOf, type Slave } from '../../api/slave.js';
import type { Cache } from '../../store/cache.js';
import { configurationKeyOf } from '../builds/build-index.js';
import type { Builds } from '../builds/builds.js';
import type { Recipes } from '../builds/recipes.js';
import type { Settings } from '../settings.js';
import { wholeOf } from '../shards/family.js';
import { Backlog, type Eligibility } from './backlog.js';
import { obstacleFor, recipeSummaryOf, type Abilities } from './needs.js';
import { Retries } from './retries.js';
import type { Poller, Roster } from './roster.js';

interface Parts {
  settings: Settings;
  cache: Cache;
  builds: Builds;
  recipes: Recipes;
  roster: Roster;
  stopping: AbortSignal;
}

export interface Demand {
  poller: Poller;
  /** `NAMESPACE/NAME` of the one build that will do, for a pod that was started for it. */
  onlyBuild?: string;
}

/** A poll that is held open. */
export interface Waiter {
  /** A reserved build, or nothing when the poll should look at its situation again. */
  woken: Promise<AdmittedBuild | undefined>;
  dismiss(): void;
}

interface Waiting extends Demand {
  wake(build?: AdmittedBuild): void;
}

const WATCH_PATIENCE = 10_000;

const isTakeable = (build: Build | undefined): build is AdmittedBuild =>
  isAdmitted(build) &&
  build.status.phase === 'Pending' &&
  !build.status.held &&
  !isWhole(build) &&
  !build.spec.cancelled &&
  !build.metadata.deletionTimestamp;

/** Whether what keeps a slave from this build keeps it from all of the configuration's. */
const areAlike = ({ spec }: BuildConfiguration, build: Build): boolean =>
  !isProposal(build) &&
  !spec.shards &&
  !spec.source?.checkoutSecretRef &&
  !spec.env?.some((entry) => entry.if ?? entry.valueFrom);

const isOff = (slave: Slave | undefined): boolean => slave !== undefined && !!(slave.spec.paused || troubleOf(slave));

/**
 * Hands pending builds to polls, from memory. A build is reserved for one poll while that tries to claim it, so the
 * polls of one replica never compete; between replicas the version-checked claim decides.
 */
export class BuildQueue {
  readonly retries: Retries;
  private readonly backlog = new Backlog();
  private readonly reserved = new Set<string>();
  /** By configuration: for each reserved build, its uid or that of its whole. */
  private readonly reservations = new Map<string, string[]>();
  /** By profile, the longest waiting first. What one of a profile cannot take, none can, unless a build avoids it. */
  private readonly waiting = new Map<string, Set<Waiting>>();
  private dispatching = false;

  constructor(private readonly parts: Parts) {
    const { cache, stopping } = parts;
    this.retries = new Retries(parts, () => this.dispatchSoon());
    cache.on('Build', (after, before) => {
      if (isTakeable(before)) this.backlog.remove(before);
      if (isTakeable(after) && !this.reserved.has(after.metadata.uid)) this.backlog.add(after);
      if (isTakeable(after) || (before?.status?.phase === 'Running' && after?.status?.phase !== 'Running'))
        this.dispatchSoon();
    });
    for (const kind of ['Recipe', 'BuildConfiguration'] as const) cache.on(kind, () => this.dispatchSoon());
    cache.on('Slave', (after, before) => {
      if (isOff(before) && !isOff(after)) this.dispatchSoon();
    });
    cache.on('TargetPlatform', (after, before) => {
      if (after?.metadata.generation !== before?.metadata.generation)
        this.dismiss((after ?? before)?.metadata.namespace);
    });
    // A login that has been changed or deleted must not get one more build through a poll that was already waiting.
    cache.on('Secret', (after, before) => {
      // The first login closes an open master, in every namespace.
      const isFirst = !before && cache.count('Secret') === 1;
      this.dismiss(isFirst ? undefined : (after ?? before)?.metadata.namespace);
    });
    stopping.addEventListener('abort', () => this.dismiss());
  }

  get waitingPolls(): number {
    return [...this.waiting.values()].reduce((sum, group) => sum + group.size, 0);
  }

  /** Whether `maxConcurrent` lets one more build of this one's configuration start. */
  hasRoom(build: Pick<Build, 'metadata' | 'spec'>): boolean {
    const key = configurationKeyOf(build);
    const most = this.parts.cache.get('BuildConfiguration', key)?.spec.maxConcurrent;
    if (most === undefined) return true;
    const begun = new Set([...this.parts.builds.index.begun(key), ...(this.reservations.get(key) ?? [])]);
    return begun.size < most || begun.has(wholeUidOf(build));
  }

  /**
   * Whether `maxConcurrent` still holds with a build that has just been claimed. Of two replicas that take the last place
   * at once, the later one sees both claims by the time that its watch has brought its own.
   */
  async confirm(claimed: AdmittedBuild): Promise<boolean> {
    const { cache, builds, settings } = this.parts;
    const key = configurationKeyOf(claimed);
    const most = cache.get('BuildConfiguration', key)?.spec.maxConcurrent;
    if (most === undefined || !settings.onKubernetes) return true;
    // A whole that has begun goes on, even if the limit has been lowered since.
    if (wholeOf(cache, claimed)?.status.phase === 'Running') return true;
    return (await cache.catchUp(claimed, WATCH_PATIENCE)) && builds.index.begun(key).size <= most;
  }

  /** Reserves the next build that a slave can take. The caller must `release` it, whether its claim succeeds or not. */
  reserve(request: Demand): AdmittedBuild | undefined {
    // Not `unfit`: a slave that asks has just checked that it can work, and its Slave may be behind.
    const slave = this.slaveOf(request);
    const build = slave?.spec.paused || slave?.status?.resting ? undefined : this.next(request);
    if (!build) return undefined;
    const key = configurationKeyOf(build);
    this.backlog.remove(build);
    this.backlog.served(build);
    this.reserved.add(build.metadata.uid);
    this.reservations.set(key, [...(this.reservations.get(key) ?? []), wholeUidOf(build)]);
    return build;
  }

  release(build: AdmittedBuild): void {
    const key = configurationKeyOf(build);
    this.reserved.delete(build.metadata.uid);
    const reserved = this.reservations.get(key) ?? [];
    reserved.splice(reserved.indexOf(wholeUidOf(build)), 1);
    const current = this.parts.cache.get('Build', keyOf(build));
    if (isTakeable(current) && current.metadata.uid === build.metadata.uid) this.backlog.add(current);
    this.dispatchSoon();
  }

  wait(request: Demand): Waiter {
    const key = `${request.poller.profile} ${request.onlyBuild ?? ''}`;
    const group = this.waiting.get(key) ?? new Set<Waiting>();
    let resolve: Waiting['wake'];
    const woken = new Promise<AdmittedBuild | undefined>((settle) => (resolve = settle));
    const waiting: Waiting = {
      ...request,
      wake: (build) => {
        if (group.delete(waiting) && group.size === 0) this.waiting.delete(key);
        resolve(build);
      },
    };
    this.waiting.set(key, group.add(waiting));
    return { woken, dismiss: () => waiting.wake() };
  }

  private slaveOf({ poller }: Demand): Slave | undefined {
    return poller.slaveKey === undefined ? undefined : this.parts.cache.get('Slave', poller.slaveKey);
  }

  private next({ poller, onlyBuild }: Demand): AdmittedBuild | undefined {
    if (this.backlog.isEmpty) return undefined;
    const { cache } = this.parts;
    const eligible: Eligibility = (build) => {
      const configuration = cache.get('BuildConfiguration', configurationKeyOf(build));
      if (!configuration || configuration.spec.active === false) return 'never';
      if (!this.hasRoom(build)) return this.parts.builds.index.hasWaitingShards(keyOf(configuration)) ? 'no' : 'never';
      const canTake = (slave: Abilities): boolean => !obstacleFor(this.parts, slave, configuration, build);
      if (!recipeSummaryOf(this.parts, configuration, build) || !canTake(poller))
        return configuration.spec.recipe.name !== undefined && areAlike(configuration, build) ? 'never' : 'no';
      return this.retries.isPausing(build) || this.retries.prefersAnother(build, poller.name, canTake) ? 'no' : 'yes';
    };
    if (onlyBuild === undefined) return this.backlog.next(poller.platforms, eligible);
    const build = cache.get('Build', onlyBuild);
    return isTakeable(build) && !this.reserved.has(build.metadata.uid) && eligible(build) === 'yes' ? build : undefined;
  }

  /** After the writes of one commit have all reached the cache, so that the most urgent of them goes first. */
  private dispatchSoon(): void {
    if (this.dispatching || this.waiting.size === 0) return;
    this.dispatching = true;
    setImmediate(() => {
      this.dispatching = false;
      // A pod that was started for a build has it before any other slave.
      const groups = [...this.waiting].sort(([a], [b]) => Number(a.endsWith(' ')) - Number(b.endsWith(' ')));
      for (const [, group] of groups) this.serve(group);
    });
  }

  private serve(group: Set<Waiting>): void {
    for (const waiting of group) {
      if (isOff(this.slaveOf(waiting))) continue;
      const build = this.reserve(waiting);
      if (build) waiting.wake(build);
      else if (!this.retries.isAvoided(waiting.poller)) return;
    }
  }

  /** The polls of one namespace, or of all. */
  private dismiss(namespace?: string): void {
    for (const group of this.waiting.values()) {
      for (const waiting of group)
        if (namespace === undefined || waiting.poller.namespace === namespace) waiting.wake();
    }
  }
}
