/** Decides what to do about the pods and builds of one platform. It does no I/O. */
import { isConclusive, type AdmittedBuild } from '../../src/api/build.js';
import { wholeUidOf } from '../../src/api/shards.js';
import { SAVE_TIME } from '../../src/protocol/caches.js';
import { CACHE_NEED } from '../../src/recipe/caches.js';
import { decide, type Patience, type PodDecision } from './decision.js';
import { markOf, podNameFor, slaveStatusOf, type Pod } from './pod.js';
import { trouble, troubleOf, vanished, type Trouble } from './trouble.js';

/** A pod that starts in this time costs its build no write. */
const QUICK_START = 5000;
/** Pods that start together slow each other, so each of the others adds this, up to `BURST_TIME`. */
const SLOWDOWN = 500;
/** Also how long the pod of a finished build may be left, so that removing it does not slow those that are starting. */
const BURST_TIME = 15_000;
/** How long a build is left to a warm pod before it gets one of its own. */
const WARM_PATIENCE = 30_000;
/** How long a running slave may take to ask for its build. */
const CONNECT_TIME = 60_000;

export interface Situation extends Patience {
  /** The platform's `pod`, and the digest that its pods should have. Without it, none is started. */
  wanted?: { maxPods: number; warmPods: number; digest: string };
  pods: Pod[];
  /** Builds that pods have claimed. */
  running: AdmittedBuild[];
  /** Builds that are not held, the next to run first. */
  pending: AdmittedBuild[];
  /** Whether its configuration lets it run, when this many of that configuration's builds have pods already. */
  hasRoom(build: AdmittedBuild, others: number): boolean;
  /** The build that has claimed this pod, even one that is over. */
  buildOf(pod: Pod): AdmittedBuild | undefined;
  /** What only the pod's Events tell. */
  warningOf(pod: Pod): Trouble | undefined;
}

export interface Plan {
  start: AdmittedBuild[];
  warm: number;
  adopt: [Pod, AdmittedBuild][];
  remove: Pod[];
  decisions: PodDecision[];
  /** Why warm pods are not ready. */
  warmTrouble?: Trouble;
}

export function plan(situation: Situation): Plan {
  return new Planner(situation).decide();
}

class Planner {
  private readonly plan: Plan = { start: [], warm: 0, adopt: [], remove: [], decisions: [] };
  /** Pods for which no use has been found yet. */
  private readonly spare: Map<string, Pod>;
  /** The builds that have pods, of which all shards of one count once. */
  private readonly byConfiguration = new Map<string, Set<string>>();
  private free: number;
  /** Pods of pending builds that are on their way, with nothing wrong. */
  private starting = 0;
  private lacksRoom = false;

  constructor(private readonly situation: Situation) {
    this.spare = new Map(situation.pods.map((pod) => [pod.metadata.name, pod]));
    this.free = (situation.wanted?.maxPods ?? 0) - situation.pods.filter((pod) => !this.isStuck(pod)).length;
  }

  decide(): Plan {
    const { running, pending, wanted } = this.situation;
    for (const build of running) this.watchOver(build);
    if (wanted)
      this.serve(
        pending.filter((build) => !this.keepsOwnPod(build)),
        wanted,
      );
    this.plan.remove = [...this.spare.values()].filter(
      (pod) => !pod.metadata.deletionTimestamp && !this.isSaving(pod) && !this.canWait(pod),
    );
    return this.plan;
  }

  private canWait(pod: Pod): boolean {
    const build = this.situation.buildOf(pod);
    if (!build || !isConclusive(build) || this.starting === 0 || this.lacksRoom) return false;
    return this.situation.clock.age(`spent ${pod.metadata.uid}`) < BURST_TIME;
  }

  /** A slave saves its caches after the verdict, and then exits. */
  private isSaving(pod: Pod): boolean {
    const build = this.situation.buildOf(pod);
    if (!build || !isConclusive(build) || !build.status.recipe?.needs?.includes(CACHE_NEED)) return false;
    const hasEnded = slaveStatusOf(pod)?.state?.terminated !== undefined || pod.status?.phase === 'Failed';
    return !hasEnded && this.situation.clock.age(`save ${pod.metadata.uid}`) < SAVE_TIME;
  }

  private watchOver(build: AdmittedBuild): void {
    const name = build.status.slave?.pod ?? '';
    const pod = this.keep(name, build);
    const found = pod ? troubleOf(pod, build) : vanished(name, build);
    if (found) this.judge(build, found);
    else if (pod && !markOf(pod, 'build')) this.plan.adopt.push([pod, build]);
  }

  private keepsOwnPod(build: AdmittedBuild): boolean {
    const pod = this.spare.get(podNameFor(build));
    if (!pod || pod.metadata.deletionTimestamp || !this.isCurrent(pod) || !this.hasRoom(build)) return false;
    this.keep(pod.metadata.name, build);
    const starting = trouble('slow', 'PodStarting', `Pod ${pod.metadata.name} is starting`);
    const age = this.situation.clock.age(`pod ${pod.metadata.uid}`);
    const found = this.troubleOf(pod) ?? this.silence(pod);
    const others = this.situation.pods.length - 1;
    if (!found) this.starting++;
    if (found || age >= Math.min(QUICK_START + others * SLOWDOWN, BURST_TIME)) this.judge(build, found ?? starting);
    return true;
  }

  private serve(builds: AdmittedBuild[], { maxPods, warmPods }: NonNullable<Situation['wanted']>): void {
    const warm = this.warmPods();
    const healthy = warm.filter((pod) => !this.troubleOf(pod));
    let promised = 0;
    let unserved = 0;
    for (const build of builds) {
      // The build controller says that it waits for maxConcurrent.
      if (!this.hasRoom(build)) continue;
      if (promised < healthy.length && this.situation.clock.age(`warm ${build.metadata.uid}`) < WARM_PATIENCE) {
        promised++;
        this.count(build);
      } else if (!this.start(build)) {
        unserved++;
        this.judge(build, trouble('queued', 'MaxPods', `Its platform is at its maxPods of ${maxPods}`));
      }
    }
    // Warm pods that take no build make way for the builds' own, whose trouble then shows on the builds.
    const kept = Math.max(promised, Math.min(warmPods, warm.length - unserved));
    for (const pod of [...new Set([...healthy, ...warm])].slice(0, kept)) this.spare.delete(pod.metadata.name);
    this.lacksRoom = unserved > 0 || this.plan.start.length > 0 || warm.length < warmPods;
    if (unserved === 0) this.plan.warm = Math.max(0, Math.min(warmPods - warm.length, this.free));
  }

  private start(build: AdmittedBuild): boolean {
    // Its name is still taken by a pod that is on its way out, and whose place it will have.
    const leaving = this.spare.get(podNameFor(build));
    if (leaving && this.isStuck(leaving)) this.judge(build, vanished(leaving.metadata.name, build));
    if (!leaving && this.free <= 0) return false;
    if (!leaving) {
      this.free--;
      this.plan.start.push(build);
    }
    this.count(build);
    return true;
  }

  /** One in trouble is kept for the grace period, so that a platform that cannot work does not churn pods. */
  private warmPods(): Pod[] {
    const { clock, grace } = this.situation;
    return [...this.spare.values()].filter((pod) => {
      if (markOf(pod, 'build') || pod.metadata.deletionTimestamp || this.situation.buildOf(pod)) return false;
      if (!this.isCurrent(pod) || slaveStatusOf(pod)?.state?.terminated?.exitCode === 0) return false;
      const found = this.troubleOf(pod);
      if (!found) return true;
      this.plan.warmTrouble = found;
      return clock.age(`trouble ${pod.metadata.uid}`) < grace;
    });
  }

  private troubleOf(pod: Pod): Trouble | undefined {
    return troubleOf(pod) ?? this.situation.warningOf(pod);
  }

  private silence(pod: Pod): Trouble | undefined {
    const { name, uid } = pod.metadata;
    if (!slaveStatusOf(pod)?.state?.running || this.situation.clock.age(`run ${uid}`) < CONNECT_TIME) return undefined;
    return trouble(
      'fault',
      'SlaveSilent',
      `Pod ${name} runs, but has not reached the master: see its log, and --pod-master-url`,
    );
  }

  /** On a node that is gone, a pod never finishes leaving. It must not hold a place for ever. */
  private isStuck({ metadata, spec }: Pod): boolean {
    const limit = (spec.terminationGracePeriodSeconds ?? 30) * 1000 + this.situation.grace;
    return metadata.deletionTimestamp !== undefined && this.situation.clock.age(`leave ${metadata.uid}`) > limit;
  }

  private isCurrent(pod: Pod): boolean {
    return markOf(pod, 'template') === this.situation.wanted?.digest;
  }

  private hasRoom(build: AdmittedBuild): boolean {
    const served = this.byConfiguration.get(build.spec.configuration);
    return this.situation.hasRoom(build, build.spec.shard && served?.has(wholeUidOf(build)) ? 0 : (served?.size ?? 0));
  }

  private keep(name: string, build: AdmittedBuild): Pod | undefined {
    const pod = this.spare.get(name);
    this.spare.delete(name);
    this.count(build);
    return pod;
  }

  private count(build: AdmittedBuild): void {
    const { configuration } = build.spec;
    this.byConfiguration.set(
      configuration,
      (this.byConfiguration.get(configuration) ?? new Set<string>()).add(wholeUidOf(build)),
    );
  }

  private judge(build: AdmittedBuild, found: Trouble): void {
    this.plan.decisions.push(decide(build, found, this.situation));
  }
}
