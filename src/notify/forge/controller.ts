/** Tells each configuration's `forge` of its commits and pull requests. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { firstUidOf } from '../../api/backup.js';
import { isAdmitted, isConclusive, isFinished, revisionOf, type AdmittedBuild, type Build } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { keyOf, splitKey } from '../../api/meta.js';
import { readOpenHeads, type OpenHeads } from '../../forges/open-heads.js';
import { configurationKeyOf } from '../../master/builds/build-index.js';
import type { Announce } from '../../master/events.js';
import type { Metrics } from '../../master/metrics.js';
import { causeOf } from '../../sources/connect.js';
import { changeStatus, sameJson } from '../../store/change.js';
import type { Store } from '../../store/store.js';
import { oneLine } from '../summary.js';
import { reportCommit, type Parts as TaskParts } from './commits.js';
import { Outbox, type Failure } from './outbox.js';
import { reportPullRequest, stateOf } from './pull-requests.js';
import { recordsKey, recordsOf, type Topic } from './records.js';
import { getsStatus, resultOf } from './results.js';

interface Parts extends TaskParts {
  log: Logger;
  store: Store;
  metrics: Metrics;
  announce: Announce;
}

const TOPICS = {
  commits: { report: reportCommit, channel: 'status', what: 'The status of' },
  pulls: { report: reportPullRequest, channel: 'comment', what: 'The comment on pull request' },
};
const RELIST_MS = 30_000;
const RESTORE_CHECK_MS = 500;

const viewOf = (build: Build | undefined): unknown =>
  isAdmitted(build) && getsStatus(build) && [resultOf(build), build.spec.pullRequest && stateOf(build)];

class Reporter {
  /** By configuration, for those that have or had a forge. Comments have their own, so that they hold up no status. */
  readonly #outboxes = new Map<string, Record<Topic, Outbox>>();
  /** By configuration: the note of its pull requests, once it has been read or written. */
  readonly #heads = new Map<string, OpenHeads>();
  /** By configuration: what is failing, and why. */
  readonly #problems = new Map<string, Map<string, string>>();

  constructor(
    private readonly parts: Parts,
    private readonly signal: AbortSignal,
  ) {}

  async #openHeadsOf(configurationKey: string): Promise<OpenHeads['open']> {
    const configuration = this.parts.cache.get('BuildConfiguration', configurationKey);
    if (!configuration?.spec.pullRequests) {
      this.#heads.delete(configurationKey);
      return {};
    }
    const known = (): OpenHeads | undefined => {
      const heads = this.#heads.get(configurationKey);
      return heads?.uid === firstUidOf(configuration) ? heads : undefined;
    };
    const read = known() ?? (await readOpenHeads(this.parts.blobs, configuration));
    // A newer note may have come during the reading.
    const heads = known() ?? read;
    this.#heads.set(configurationKey, heads);
    return heads.open;
  }

  /** A restore brings the configuration back with another note. */
  forgetHeads(configurationKey: string): void {
    this.#heads.delete(configurationKey);
  }

  #outboxesOf(configurationKey: string): Record<Topic, Outbox> {
    const outboxOf = (topic: Topic): Outbox =>
      new Outbox({
        signal: this.signal,
        send: async (key, givesUp) => {
          // Meanwhile builds and records come and go, and the configuration counts as absent.
          while (this.parts.cache.isRestoring(splitKey(configurationKey)[0]))
            await sleep(RESTORE_CHECK_MS, undefined, { signal: this.signal });
          const open = await this.#openHeadsOf(configurationKey);
          await TOPICS[topic].report(this.parts, { configurationKey, key, givesUp, open, signal: this.signal });
          this.#note(configurationKey, `${topic} ${key}`, undefined);
        },
        failed: (key, failure) => this.#failed(configurationKey, topic, key, failure),
      });
    const outboxes = this.#outboxes.get(configurationKey) ?? { commits: outboxOf('commits'), pulls: outboxOf('pulls') };
    this.#outboxes.set(configurationKey, outboxes);
    return outboxes;
  }

  #failed(configurationKey: string, topic: Topic, key: string, { error, count, final }: Failure): void {
    const { announce, cache, metrics } = this.parts;
    const { channel, what } = TOPICS[topic];
    const problem = `${what} ${key.slice(0, 10)}: ${oneLine(causeOf(error), 400)}`;
    metrics.noticeFailures.inc({ namespace: splitKey(configurationKey)[0], channel, final: String(final) });
    const configuration = cache.get('BuildConfiguration', configurationKey);
    if (configuration && (final || count === 1)) {
      const message = final ? problem : `${problem}; it will be tried again`;
      announce(configuration, { type: 'Warning', reason: 'NotificationFailed', message });
    }
    this.#note(configurationKey, `${topic} ${key}`, problem);
  }

  /** Shows the oldest problem in the configuration's status. */
  #note(configurationKey: string, key: string, problem: string | undefined): void {
    const problems = this.#problems.get(configurationKey) ?? new Map<string, string>();
    if (problem) problems.set(key, problem);
    else problems.delete(key);
    this.#problems.set(configurationKey, problems);
    const [forgeProblem] = problems.values();
    const configuration = this.parts.cache.get('BuildConfiguration', configurationKey);
    if (!configuration || configuration.status?.forgeProblem === forgeProblem) return;
    changeStatus(this.parts, configuration, { forgeProblem }).catch((err: unknown) =>
      this.parts.log.warn({ configuration: configurationKey, err }, "Could not record a forge's problem"),
    );
  }

  see(build: AdmittedBuild, isUrgent = true): void {
    const key = configurationKeyOf(build);
    if (!getsStatus(build) || !(this.#outboxes.has(key) || this.parts.cache.get('BuildConfiguration', key)?.spec.forge))
      return;
    const { commits, pulls } = this.#outboxesOf(key);
    const add = isUrgent ? 'add' : 'addLast';
    commits[add](revisionOf(build), isConclusive(build));
    if (build.spec.pullRequest) pulls[add](String(build.spec.pullRequest.number));
  }

  /** No build tells of a head that has nothing to build, nor of a finished one that its pull request has left. */
  noted(configuration: BuildConfiguration, after: OpenHeads, before: OpenHeads): void {
    this.#heads.set(keyOf(configuration), after);
    const { commits, pulls } = this.#outboxesOf(keyOf(configuration));
    for (const number of Object.keys({ ...before.open, ...after.open })) {
      const [now, then] = [after.open[number], before.open[number]];
      if (sameJson(now, then)) continue;
      if (then) commits.add(then.head);
      if (now) commits.add(now.head);
      if (now?.passedOver ?? then?.passedOver) pulls.add(number);
    }
  }

  seeAll(configurationKey: string): void {
    const builds = this.parts.builds.index.of(configurationKey, 'pending', 'running', 'finished');
    for (const build of builds.sort((a, b) => b.status.number - a.status.number)) this.see(build, !isFinished(build));
  }

  /** Finds what the last leader left unsaid, and the statuses whose builds or configuration have been deleted since. */
  async resume(namespace: string): Promise<void> {
    const { blobs, cache, log } = this.parts;
    try {
      const keys = cache.all('BuildConfiguration').map(keyOf);
      for (const key of keys.filter((each) => splitKey(each)[0] === namespace))
        for (const { head, passedOver } of Object.values(await this.#openHeadsOf(key)))
          if (passedOver) this.#outboxesOf(key).commits.addLast(head);
      for (const name of await blobs.list(recordsOf(namespace))) {
        const key = `${namespace}/${name}`;
        for (const topic of ['commits', 'pulls'] as const)
          for (const each of await blobs.list(recordsKey(key, topic))) this.#outboxesOf(key)[topic].addLast(each);
      }
    } catch (err) {
      if (this.signal.aborted) return;
      log.warn({ namespace, err }, 'Could not list what forges have been told; trying again');
      setTimeout(() => void this.resume(namespace), RELIST_MS).unref();
    }
  }
}

export function forgeController(parts: Parts, signal: AbortSignal): void {
  const { cache } = parts;
  const reporter = new Reporter(parts, signal);
  cache.on(
    'Build',
    (after, before) => {
      if (sameJson(viewOf(after), viewOf(before))) return;
      for (const build of [before, after]) if (isAdmitted(build)) reporter.see(build);
    },
    signal,
  );
  cache.on(
    'BuildConfiguration',
    (after, before) => {
      const configuration = after ?? before;
      if (before && !after) reporter.forgetHeads(keyOf(before));
      if (configuration && (after?.spec.forge ?? before?.spec.forge) && !sameJson(after?.spec, before?.spec))
        reporter.seeAll(keyOf(configuration));
    },
    signal,
  );
  const noted = reporter.noted.bind(reporter);
  parts.forges.events.on('noted', noted);
  signal.addEventListener('abort', () => parts.forges.events.off('noted', noted));
  const configurations = cache.all('BuildConfiguration');
  for (const configuration of configurations) if (configuration.spec.forge) reporter.seeAll(keyOf(configuration));
  const namespaces = [...configurations, ...cache.all('TargetPlatform')].map(({ metadata }) => metadata.namespace);
  for (const namespace of new Set(namespaces)) void reporter.resume(namespace);
}
