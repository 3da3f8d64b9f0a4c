import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { isAdmitted, isFinished, type AdmittedBuild, type BuildStatus } from '../api/build.js';
import type { BuildConfiguration } from '../api/configuration.js';
import { keyOf } from '../api/meta.js';
import type { Delivery, Notification } from '../api/notification.js';
import type { Forges } from '../forges/forges.js';
import { configurationKeyOf } from '../master/builds/build-index.js';
import type { Builds } from '../master/builds/builds.js';
import type { Announce } from '../master/events.js';
import type { History } from '../master/history/history.js';
import { previousIn } from '../master/history/judged-status.js';
import type { Metrics } from '../master/metrics.js';
import type { Settings } from '../master/settings.js';
import { KeyedSlots, Slots } from '../sources/slots.js';
import type { UrlPolicy } from '../sources/url-policy.js';
import type { Cache } from '../store/cache.js';
import type { Store } from '../store/store.js';
import { attempt, type AttemptResult } from './attempt.js';
import { BegunStatuses, type AbandonedStatus } from './begun-statuses.js';
import { awaitsEarlier, entryNameOf, entryOf, isDue, keepsOrder, planOf } from './plan.js';

interface Parts {
  settings: Settings;
  log: Logger;
  store: Store;
  cache: Cache;
  builds: Builds;
  forges: Forges;
  metrics: Metrics;
  announce: Announce;
  urlPolicy: UrlPolicy;
  history: History;
}

const RETRY_FOR_MS = 24 * 3600_000;
/** Or a clock that jumps ahead would end the retries at once. */
const FEWEST_ATTEMPTS = 10;
const LONGEST_PAUSE_MS = 10 * 60_000;
/** The result waits behind the news that the build runs, so that is soon given up. */
const START_ATTEMPTS = 3;
/** About a day of them. */
const ABANDONED_ATTEMPTS = 150;
const STORE_PAUSE_MS = 5000;

const entryKeyOf = (build: AdmittedBuild, target: string): string =>
  `${configurationKeyOf(build)} ${entryNameOf(target)}`;

/** The delivery after an attempt. */
export function afterAttempt(
  build: AdmittedBuild,
  before: Delivery,
  { state, message }: AttemptResult,
  now = Date.now(),
): Delivery {
  const attempts = state === 'sent' || state === 'skipped' ? before.attempts : (before.attempts ?? 0) + 1;
  const exhausted = before.start
    ? attempts === START_ATTEMPTS
    : now - Date.parse(build.status.finishedAt ?? '') > RETRY_FOR_MS && (attempts ?? 0) >= FEWEST_ATTEMPTS;
  return {
    ...before,
    attempts,
    message,
    [before.start ? 'start' : 'state']: state === 'pending' && exhausted ? 'failed' : state,
  };
}

/** All that is owed is in the builds' status, so the next leader takes up where this one stops. */
class Notifier {
  readonly #busy = new Set<string>();
  // An entry of a configuration sends one at a time, so a server that hangs holds up only its own.
  readonly #entries = new KeyedSlots(1);
  /** The builds whose notice of a change waits for an earlier build, by configuration. */
  readonly #held = new Map<string, Set<string>>();
  /** By entry: until when its server has asked us to wait, as a moment of `performance.now()`. */
  readonly #waits = new Map<string, number>();
  readonly #begun = new BegunStatuses();
  readonly #starting = new Slots(16, 1000);

  constructor(
    private readonly parts: Parts,
    private readonly leading: AbortSignal,
  ) {}

  look(key: string): void {
    const build = this.parts.cache.get('Build', key);
    if (!isAdmitted(build) || !build.status.notifications || this.leading.aborted) return;
    if (planOf(build, this.#notifyOf(build)))
      return this.#once(key, 'plan', () => this.#starting.run(() => this.#writePlan(build)));
    for (const { target } of build.status.notifications.filter((each) => isDue(build, each))) {
      if (this.#mustWait(build, target)) continue;
      this.#once(key, target, async () => {
        const failures = await this.#inTurn(build, target, () =>
          this.#starting.run(() => this.#deliver(build, target)),
        );
        if (failures > 0) await this.#pause(Math.min(500 * 2 ** failures, LONGEST_PAUSE_MS));
      });
    }
  }

  #inTurn<T>(build: AdmittedBuild, target: string, task: () => Promise<T>): Promise<T> {
    const entry = entryKeyOf(build, target);
    return this.#entries.run(entry, async () => {
      const left = (this.#waits.get(entry) ?? 0) - performance.now();
      if (left > 0) await this.#pause(left);
      this.#waits.delete(entry);
      return task();
    });
  }

  async #attempt(build: AdmittedBuild, target: string, configuration?: BuildConfiguration): Promise<AttemptResult> {
    const result = await attempt(this.parts, build, target, this.leading, configuration);
    if (result.retryAfter) this.#waits.set(entryKeyOf(build, target), performance.now() + result.retryAfter);
    return result;
  }

  /** Ends the commit statuses that a build has begun and will not end itself. */
  follow(build: AdmittedBuild, deleted: boolean): void {
    const configuration = this.parts.cache.get('BuildConfiguration', configurationKeyOf(build));
    for (const abandoned of this.#begun.see(build, configuration, deleted)) void this.#end(abandoned);
  }

  async #end({ build, target, configuration }: AbandonedStatus): Promise<void> {
    const send = (): Promise<AttemptResult> => this.#attempt(build, target, configuration);
    for (let failures = 1; failures <= ABANDONED_ATTEMPTS && !this.leading.aborted; failures++) {
      const { state } = await this.#inTurn(build, target, send);
      if (state !== 'pending') return;
      await this.#pause(Math.min(500 * 2 ** failures, LONGEST_PAUSE_MS));
    }
  }

  /** Looks again at the builds that wait for one of this configuration. */
  release(configuration: string): void {
    const held = this.#held.get(configuration) ?? [];
    this.#held.delete(configuration);
    for (const key of held) this.look(key);
  }

  #othersOf(build: AdmittedBuild): AdmittedBuild[] {
    return this.parts.builds.index.of(configurationKeyOf(build), 'running', 'finished');
  }

  #notifyOf(build: AdmittedBuild): Notification[] | undefined {
    return this.parts.cache.get('BuildConfiguration', configurationKeyOf(build))?.spec.notify;
  }

  #mustWait(build: AdmittedBuild, target: string): boolean {
    const entry = entryOf(target, build, this.#notifyOf(build));
    if (!entry || !keepsOrder(entry) || !awaitsEarlier(build, this.#othersOf(build), target)) return false;
    const configuration = configurationKeyOf(build);
    this.#held.set(configuration, (this.#held.get(configuration) ?? new Set<string>()).add(keyOf(build)));
    return true;
  }

  /** Its status says what was known when it ended, and an earlier build may have ended a moment later. */
  async #previousOf(build: AdmittedBuild): Promise<BuildStatus['previous']> {
    const isAsked =
      isFinished(build) && build.status.judgement && this.#notifyOf(build)?.some(({ when }) => when === 'change');
    return isAsked ? previousIn((await this.parts.history.judge(build)).judgement) : build.status.previous;
  }

  /** Runs a task unless it is under way, and looks at the build again after it. */
  #once(key: string, name: string, task: () => Promise<unknown>): void {
    const id = `${key} ${name}`;
    if (this.#busy.has(id)) return;
    this.#busy.add(id);
    void task()
      .catch((error: unknown) => this.#storeFailed(key, error))
      .then(() => {
        this.#busy.delete(id);
        this.look(key);
      });
  }

  async #writePlan(build: AdmittedBuild): Promise<void> {
    if (this.leading.aborted) return;
    const undecided = awaitsEarlier(build, this.#othersOf(build));
    const previous = await this.#previousOf(build);
    await this.parts.builds.change(build, (current) => {
      if (current.status.phase !== build.status.phase) return undefined;
      const plan = planOf({ ...current, status: { ...current.status, previous } }, this.#notifyOf(current), undecided);
      // Retention takes an empty list to mean that the plan is still to come.
      return plan && { ...current.status, notifications: plan.length > 0 ? plan : undefined };
    });
  }

  /** Gives the number of failures so far if it is to be tried again, and otherwise 0. */
  async #deliver(seen: AdmittedBuild, target: string): Promise<number> {
    // The cache lacks the failed tests, and may not know yet what the last leader sent.
    const build = this.leading.aborted ? undefined : await this.parts.builds.fetch(seen);
    if (!isAdmitted(build)) return 0;
    const before = build.status.notifications?.find((each) => each.target === target);
    if (!before || !isDue(build, before) || this.leading.aborted) return 0;
    const previous = await this.#previousOf(build);
    const outcome = await this.#attempt({ ...build, status: { ...build.status, previous } }, target);
    if (outcome.state === 'pending' && this.leading.aborted) return 0;
    const after = afterAttempt(build, before, outcome);
    await this.#record(build, after);
    const state = after.start ?? after.state;
    if (state === 'failed' || state === 'pending') {
      const channel = entryNameOf(target).replace(/.*\./, '');
      this.parts.metrics.noticeFailures.inc({
        namespace: build.metadata.namespace,
        channel,
        final: String(state === 'failed'),
      });
    }
    if (state === 'failed' || (state === 'pending' && after.attempts === 1)) {
      const message = `${target}: ${after.message}${state === 'pending' ? '; it will be tried again' : ''}`;
      this.parts.announce(build, { type: 'Warning', reason: 'NotificationFailed', message });
    }
    return state === 'pending' ? (after.attempts ?? 1) : 0;
  }

  /** Keeps at it, since what is not recorded would be sent again. */
  async #record(build: AdmittedBuild, delivery: Delivery): Promise<void> {
    const isIt = ({ target, start }: Delivery): boolean => target === delivery.target && !start === !delivery.start;
    do {
      try {
        await this.parts.builds.change(build, ({ status }) => ({
          ...status,
          notifications: status.notifications?.map((each) => (isIt(each) ? delivery : each)),
        }));
        return;
      } catch (error) {
        await this.#storeFailed(keyOf(build), error);
      }
    } while (!this.leading.aborted);
  }

  async #storeFailed(build: string, err: unknown): Promise<void> {
    if (!this.leading.aborted)
      this.parts.log.warn({ build, err }, 'Could not keep track of a notification; trying again');
    await this.#pause(STORE_PAUSE_MS);
  }

  #pause(ms: number): Promise<void> {
    return sleep(ms, undefined, { signal: this.leading }).catch(() => {});
  }
}

export function notificationController(parts: Parts, leading: AbortSignal): void {
  const notifier = new Notifier(parts, leading);
  // Later, so that the other listeners hear of this change before any that it leads to.
  parts.cache.on(
    'Build',
    (after, before) =>
      queueMicrotask(() => {
        const build = after ?? before;
        if (!isAdmitted(build)) return;
        notifier.follow(build, !after);
        if (after?.status?.notifications) notifier.look(keyOf(after));
        notifier.release(configurationKeyOf(build));
      }),
    leading,
  );
  const owed = parts.cache.all('Build').filter(isAdmitted);
  for (const build of owed.sort((a, b) => a.status.number - b.status.number)) {
    notifier.follow(build, false);
    notifier.look(keyOf(build));
  }
}
