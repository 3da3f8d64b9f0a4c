import type { AdmittedBuild } from '../../src/api/build.js';
import { splitKey } from '../../src/api/meta.js';
import type { TargetPlatform } from '../../src/api/platform.js';
import { wholeUidOf } from '../../src/api/shards.js';
import { configurationKeyOf, platformKeyOf } from '../../src/master/builds/build-index.js';
import type { Builds } from '../../src/master/builds/builds.js';
import type { BuildQueue } from '../../src/master/dispatch/queue.js';
import type { Announce } from '../../src/master/events.js';
import { advance } from '../../src/master/history/conclude.js';
import type { History } from '../../src/master/history/history.js';
import type { Blobs } from '../../src/store/blobs.js';
import type { Cache } from '../../src/store/cache.js';
import { adoptPod, lookUpPod, removePod, startPod, type PodContext } from './actions.js';
import { Backoff } from './backoff.js';
import { Clock } from './clock.js';
import { changesStatus, decide, transitionFor } from './decision.js';
import { digestOf, type Blueprint } from './manifest.js';
import { inTurn } from './order.js';
import { plan, type Plan, type Situation } from './plan.js';
import { podNameFor } from './pod.js';
import type { PodSettings, SlaveDelivery } from './settings.js';
import { lacksImageVolume, type Trouble } from './trouble.js';
import { Warnings } from './warnings.js';

interface Parts {
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  queue: BuildQueue;
  announce: Announce;
  history: History;
}

/** A long queue is told why it waits a few builds at a time, so that starting pods does not wait for that. */
const EXPLANATIONS = 10;
/** How many pods are created at one time. */
const AT_ONCE = 20;

/** Unlike `Promise.all` it leaves no write under way when it fails, which the next pass would not know of. */
async function allDone(writes: Promise<void>[]): Promise<void> {
  for (const outcome of await Promise.allSettled(writes)) if (outcome.status === 'rejected') throw outcome.reason;
}

export interface PoolContext extends PodContext {
  parts: Parts & PodContext['parts'];
  settings: PodSettings;
  /** What the cluster's version suggests. */
  detected: SlaveDelivery;
  leading: AbortSignal;
}

/** The pods of one platform. All that it remembers is patience, so a new leader can take over at any moment. */
export class Pool {
  readonly backoff = new Backoff();
  private readonly clock = new Clock();
  private readonly warnings: Warnings;
  /** The generation of the platform whose pods did not work with an image volume. */
  private withoutVolumes?: number;
  private announced?: Trouble['reason'];

  constructor(
    private readonly context: PoolContext,
    private readonly key: string,
  ) {
    this.warnings = new Warnings(context.client);
  }

  /** Says whether to come back soon even if nothing changes. */
  async reconcile(): Promise<boolean> {
    await this.lookCloser();
    const blueprint = this.blueprint();
    const situation = this.situation(blueprint);
    const decided = plan(situation);
    const outcomes = await Promise.allSettled([
      blueprint && this.start(blueprint, decided, situation),
      ...decided.adopt.map(([pod, build]) => adoptPod(this.context, pod, build)),
      ...decided.remove.map((pod) => removePod(this.context, pod)),
    ]);
    await this.applyDecisions(decided);
    if (blueprint) this.announce(blueprint.platform, decided.warmTrouble);
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
    const unsettled = situation.pending.length + decided.remove.length + decided.warm > 0;
    const isPausing =
      blueprint && this.builds('pending').some((build) => this.context.parts.queue.retries.isPausing(build));
    return unsettled || isPausing || this.clock.isTiming || this.warnings.isWatching;
  }

  /** Fetches what the watches do not bring, or may not have brought yet. */
  private async lookCloser(): Promise<void> {
    const pods = this.context.registry.of(this.key);
    const known = new Set(pods.map(({ metadata }) => metadata.name));
    const missing = this.running()
      .flatMap(({ status }) => status.slave?.pod ?? [])
      .filter((name) => !known.has(name));
    await Promise.all(missing.map((name) => lookUpPod(this.context, splitKey(this.key)[0], name)));
    await this.warnings.refresh(pods, performance.now());
    this.context.leading.throwIfAborted();
  }

  private blueprint(): Blueprint | undefined {
    const { parts, settings, registry, detected } = this.context;
    const platform = parts.cache.get('TargetPlatform', this.key);
    if (!platform?.spec.pod) return undefined;
    if (registry.of(this.key).some(lacksImageVolume)) this.withoutVolumes = platform.metadata.generation;
    const automatic = this.withoutVolumes === platform.metadata.generation ? 'init' : detected;
    const delivery = platform.spec.pod.delivery ?? (settings.delivery === 'auto' ? automatic : settings.delivery);
    return { platform, settings, delivery };
  }

  private situation(blueprint: Blueprint | undefined): Situation {
    const { parts, settings, registry } = this.context;
    const { maxPods = 0, warmPods = 0 } = blueprint?.platform.spec.pod ?? {};
    const running = this.running();
    const pods = registry.of(this.key);
    // A new leader begins a pause anew, which is no reason to remove a pod.
    const isDue = (build: AdmittedBuild): boolean =>
      !parts.queue.retries.isPausing(build) || pods.some(({ metadata }) => metadata.name === podNameFor(build));
    const pending = blueprint ? this.builds('pending').filter(isDue) : [];
    const takeable = pending.filter((it) => !it.status.held && !it.spec.cancelled && !it.metadata.deletionTimestamp);
    const most = (build: AdmittedBuild): number =>
      parts.cache.get('BuildConfiguration', configurationKeyOf(build))?.spec.maxConcurrent ?? Infinity;
    this.clock.beginPass(performance.now());
    return {
      ...{ clock: this.clock, grace: settings.grace, startTimeout: settings.startTimeout },
      wanted: blueprint && { maxPods, warmPods, digest: digestOf(blueprint) },
      pods,
      running,
      pending: inTurn(takeable, running),
      hasRoom: (build, others) => others < most(build) && this.mayRun(build, most(build)),
      buildOf: ({ metadata }) => parts.builds.index.byPod(metadata.namespace, metadata.name),
      warningOf: (pod) => this.warnings.of(pod),
    };
  }

  /** The queue's own answer also counts a claim that is being written, and would turn away the pod that makes it. */
  private mayRun(build: AdmittedBuild, most: number): boolean {
    const begun = this.context.parts.builds.index.begun(configurationKeyOf(build));
    return begun.size < most || begun.has(wholeUidOf(build));
  }

  private builds(stage: 'pending' | 'running'): AdmittedBuild[] {
    return this.context.parts.builds.index.forSlaves('*', stage).filter((build) => platformKeyOf(build) === this.key);
  }

  private running(): AdmittedBuild[] {
    return this.builds('running').filter(({ status }) => status.slave?.pod);
  }

  /** The first goes alone, so that its refusal holds back the rest. It adds the refusals to the plan. */
  private async start(blueprint: Blueprint, decided: Plan, situation: Situation): Promise<void> {
    const digest = digestOf(blueprint);
    const startOne = async (build: AdmittedBuild | undefined): Promise<void> => {
      const refusal = await this.backoff.attempt(digest, () => startPod(this.context, blueprint, build));
      if (!refusal) return;
      if (/volume/i.test(refusal.message)) this.withoutVolumes = blueprint.platform.metadata.generation;
      if (this.blueprint()?.delivery !== blueprint.delivery) return;
      if (build) decided.decisions.push(decide(build, refusal, situation));
      else decided.warmTrouble = refusal;
    };
    const waiting = [...decided.start, ...Array.from({ length: decided.warm }, () => undefined)];
    for (let count = 1; waiting.length > 0; count = AT_ONCE) {
      this.context.leading.throwIfAborted();
      await allDone(waiting.splice(0, count).map(startOne));
      if (this.blueprint()?.delivery !== blueprint.delivery) return;
    }
  }

  private async applyDecisions({ decisions }: Plan): Promise<void> {
    const { parts, leading } = this.context;
    const news = decisions.filter((decision) => changesStatus(decision, this.clock));
    const explanations = news.filter((decision) => decision.do === 'wait').slice(0, EXPLANATIONS);
    const due = [...news.filter((decision) => decision.do !== 'wait'), ...explanations];
    leading.throwIfAborted();
    await Promise.all(due.map((decision) => advance(parts, decision.build, transitionFor(decision))));
  }

  /** Warm pods have no build to show their trouble on. */
  private announce(platform: TargetPlatform, found: Trouble | undefined): void {
    if (found && found.reason !== this.announced) {
      const message = `A warm pod is not ready. ${found.message}`;
      this.context.parts.announce(platform, { type: 'Warning', reason: found.reason, message });
    }
    this.announced = found?.reason;
  }
}
