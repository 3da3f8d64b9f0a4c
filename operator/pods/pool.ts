import type { AdmittedBuild } from '../../src/api/build.js';
import { splitKey } from '../../src/api/meta.js';
import type { TargetPlatform } from '../../src/api/platform.js';
import { configurationKeyOf, platformKeyOf } from '../../src/master/builds/build-index.js';
import type { Builds } from '../../src/master/builds/builds.js';
import type { Announce } from '../../src/master/events.js';
import { advance } from '../../src/master/history/conclude.js';
import type { Blobs } from '../../src/store/blobs.js';
import type { Cache } from '../../src/store/cache.js';
import { adoptPod, lookUpPod, removePod, startPod, type Tools } from './actions.js';
import { Throttle } from './backoff.js';
import { Clock } from './clock.js';
import { digestOf, type Blueprint } from './manifest.js';
import { inTurn } from './order.js';
import { plan, type Plan, type Situation } from './plan.js';
import { isNews, transitionFor, verdictOn } from './remedy.js';
import type { Delivery, PodSettings } from './settings.js';
import { lacksImageVolume, type Trouble } from './trouble.js';
import { Warnings } from './warnings.js';

interface Parts {
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  announce: Announce;
}

/** A long queue is told why it waits a few builds at a time, so that starting pods does not wait for that. */
const EXPLANATIONS = 10;

export interface PoolTools extends Tools {
  parts: Parts & Tools['parts'];
  settings: PodSettings;
  /** What the cluster's version suggests. */
  detected: Delivery;
  leading: AbortSignal;
}

/** The pods of one platform. All that it remembers is patience, so a new leader can take over at any moment. */
export class Pool {
  readonly throttle = new Throttle();
  private readonly clock = new Clock();
  private readonly warnings: Warnings;
  /** The generation of the platform whose pods did not work with an image volume. */
  private withoutVolumes?: number;
  private announced?: Trouble['reason'];

  constructor(
    private readonly tools: PoolTools,
    private readonly key: string,
  ) {
    this.warnings = new Warnings(tools.client);
  }

  /** Says whether to come back soon even if nothing changes. */
  async reconcile(): Promise<boolean> {
    await this.lookCloser();
    const blueprint = this.blueprint();
    const situation = this.situation(blueprint);
    const decided = plan(situation);
    const outcomes = await Promise.allSettled([
      blueprint && this.start(blueprint, decided, situation),
      ...decided.adopt.map(([pod, build]) => adoptPod(this.tools, pod, build)),
      ...decided.remove.map((pod) => removePod(this.tools, pod)),
    ]);
    await this.pronounce(decided);
    if (blueprint) this.announce(blueprint.platform, decided.warmTrouble);
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
    const unsettled = situation.pending.length + decided.remove.length + decided.warm > 0;
    return unsettled || this.clock.isTiming || this.warnings.isWatching;
  }

  /** Fetches what the watches do not bring, or may not have brought yet. */
  private async lookCloser(): Promise<void> {
    const pods = this.tools.registry.of(this.key);
    const known = new Set(pods.map(({ metadata }) => metadata.name));
    const missing = this.running()
      .flatMap(({ status }) => status.slave?.pod ?? [])
      .filter((name) => !known.has(name));
    await Promise.all(missing.map((name) => lookUpPod(this.tools, splitKey(this.key)[0], name)));
    await this.warnings.refresh(pods, performance.now());
    this.tools.leading.throwIfAborted();
  }

  private blueprint(): Blueprint | undefined {
    const { parts, settings, registry, detected } = this.tools;
    const platform = parts.cache.get('TargetPlatform', this.key);
    if (!platform?.spec.pod) return undefined;
    if (registry.of(this.key).some(lacksImageVolume)) this.withoutVolumes = platform.metadata.generation;
    const automatic = this.withoutVolumes === platform.metadata.generation ? 'init' : detected;
    const delivery = platform.spec.pod.delivery ?? (settings.delivery === 'auto' ? automatic : settings.delivery);
    return { platform, settings, delivery };
  }

  private situation(blueprint: Blueprint | undefined): Situation {
    const { parts, settings, registry } = this.tools;
    const { maxPods = 0, warmPods = 0 } = blueprint?.platform.spec.pod ?? {};
    const running = this.running();
    const pending = blueprint ? this.builds('pending') : [];
    const takeable = pending.filter((it) => !it.status.held && !it.spec.cancelled && !it.metadata.deletionTimestamp);
    const most = (build: AdmittedBuild): number =>
      parts.cache.get('BuildConfiguration', configurationKeyOf(build))?.spec.maxConcurrent ?? Infinity;
    this.clock.beginPass(performance.now());
    return {
      ...{ clock: this.clock, grace: settings.grace, startTimeout: settings.startTimeout },
      wanted: blueprint && { maxPods, warmPods, digest: digestOf(blueprint) },
      pods: registry.of(this.key),
      running,
      pending: inTurn(takeable, running),
      hasRoom: (build, others) => others < most(build) && this.mayRun(build, most(build)),
      isUsed: ({ metadata }) => parts.builds.index.byPod(metadata.namespace, metadata.name) !== undefined,
      warningOf: (pod) => this.warnings.of(pod),
    };
  }

  /** The queue's own answer also counts a claim that is being written, and would turn away the pod that makes it. */
  private mayRun(build: AdmittedBuild, most: number): boolean {
    return this.tools.parts.builds.index.count('running', configurationKeyOf(build)) < most;
  }

  private builds(stage: 'pending' | 'running'): AdmittedBuild[] {
    return this.tools.parts.builds.index.all(stage).filter((build) => platformKeyOf(build) === this.key);
  }

  private running(): AdmittedBuild[] {
    return this.builds('running').filter(({ status }) => status.slave?.pod);
  }

  /** One after the other, so that the first refusal holds back the rest. It adds the refusals to the plan. */
  private async start(blueprint: Blueprint, decided: Plan, situation: Situation): Promise<void> {
    const digest = digestOf(blueprint);
    for (const build of [...decided.start, ...Array.from({ length: decided.warm }, () => undefined)]) {
      this.tools.leading.throwIfAborted();
      const refusal = await this.throttle.attempt(digest, () => startPod(this.tools, blueprint, build));
      if (!refusal) continue;
      if (/volume/i.test(refusal.message)) this.withoutVolumes = blueprint.platform.metadata.generation;
      if (this.blueprint()?.delivery !== blueprint.delivery) return;
      if (build) decided.verdicts.push(verdictOn(build, refusal, situation));
      else decided.warmTrouble = refusal;
    }
  }

  private async pronounce({ verdicts }: Plan): Promise<void> {
    const { parts, leading } = this.tools;
    const news = verdicts.filter((verdict) => isNews(verdict, this.clock));
    const explanations = news.filter((verdict) => verdict.do === 'wait').slice(0, EXPLANATIONS);
    const due = [...news.filter((verdict) => verdict.do !== 'wait'), ...explanations];
    leading.throwIfAborted();
    await Promise.all(due.map((verdict) => advance(parts, verdict.build, transitionFor(verdict))));
  }

  /** Warm pods have no build to show their trouble on. */
  private announce(platform: TargetPlatform, found: Trouble | undefined): void {
    if (found && found.reason !== this.announced) {
      const message = `A warm pod is not ready. ${found.message}`;
      this.tools.parts.announce(platform, { type: 'Warning', reason: found.reason, message });
    }
    this.announced = found?.reason;
  }
}
