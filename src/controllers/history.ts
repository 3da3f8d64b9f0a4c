/** Records finished builds, says anew what the evidence says of each, and makes the builds that searches want. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Logger } from 'pino';
import { isAdmitted, isFinished, isSearching, type AdmittedBuild } from '../api/build.js';
import { keyOf } from '../api/meta.js';
import { digest } from '../api/names.js';
import type { Builds } from '../master/builds/builds.js';
import { createBuild } from '../master/dispatch/actions.js';
import { basisOf } from '../master/history/base.js';
import { writesHistory } from '../master/history/comparable.js';
import type { Unfinished } from '../master/history/culprit.js';
import type { Evidence } from '../master/history/evidence.js';
import { PROVISIONAL, seriesOfBuild, type History, type Series } from '../master/history/history.js';
import { judge } from '../master/history/judge.js';
import type { Judged } from '../master/history/judged-status.js';
import { baseOf, hasFailures, isWorthKeeping, nodeOfBuild, type Run } from '../master/history/run.js';
import { searchBuildsFor } from '../master/history/search-builds.js';
import type { Metrics } from '../master/metrics.js';
import type { Cache } from '../store/cache.js';
import { onSpecChange } from './changes.js';
import { WorkQueue } from './work-queue.js';

interface Parts {
  log: Logger;
  cache: Cache;
  builds: Builds;
  history: History;
  metrics: Metrics;
}

/** Builds that end close together cost one write of the history. */
const GATHER = 100;
/** Of one series, so that searches never take all of its slaves for long. */
const MOST_SEARCH_BUILDS = 4;
const REMEMBERED_SERIES = 200;

const keyOfSeries = ({ configuration, platform, matrix }: Series): string =>
  JSON.stringify({ configuration, platform, matrix: matrix && Object.fromEntries(Object.entries(matrix).sort()) });

/** What an earlier release said of a build stands, unless its search was under way or its revision is built again. */
function isOpenToRevision(build: AdmittedBuild, run: Run, { runs }: Evidence, judged: ReadonlySet<number>): boolean {
  return judged.has(run.number) || isSearching(build) || runs.at(run.node).some(({ number }) => judged.has(number));
}

/** What is said of a build that has not failed rests only on the runs before it, by number or in the repository. */
function isUnaffected(run: Run, added: readonly Run[]): boolean {
  const isLater = ({ number, node, commit }: Run): boolean =>
    number > run.number && node !== run.node && (commit?.position ?? Infinity) > (run.commit?.position ?? 0);
  return !hasFailures(run) && added.every((other) => other.base !== undefined || isLater(other));
}

/** What a look at a series took into account. */
interface Known {
  runs: ReadonlySet<number>;
  /** For each build with a base, by its number: a digest of what it was judged against. */
  bases: ReadonlyMap<number, string>;
}

interface Look {
  evidence: Evidence;
  runs: ReadonlyMap<number, Run>;
  given: { bisect: boolean; unfinished: Unfinished[] };
  signal: AbortSignal;
}

async function write({ builds, history }: Parts, build: AdmittedBuild, judged: Judged): Promise<void> {
  if (judged.judgement.digest === build.status.judgement) return;
  const apply = await history.apply(build, judged);
  await builds.change(build, ({ status }) => apply(status));
}

/** Pull requests, tries and tags are many, and an untrusted one costs a read of its own, so most are passed over. */
async function reviseAgainstBases(
  parts: Parts,
  finished: readonly AdmittedBuild[],
  { evidence, runs, given, signal }: Look,
  known: Known | undefined,
): Promise<Known['bases']> {
  const names = new Set(evidence.runs.all.map(({ name }) => name));
  const changes = new Map<string, number>();
  const candidates = finished.flatMap((build) => {
    // What was said against a run that history has since dropped stands.
    const { previous } = build.status;
    const base = isWorthKeeping(build) && (!previous || names.has(previous.build)) && baseOf(build);
    if (base) changes.set(base.change, (changes.get(base.change) ?? 0) + 1);
    return base ? { build, base } : [];
  });
  const bases = new Map<number, string>();
  for (const { build, base } of candidates) {
    const { number, judgement } = build.status;
    const basis = digest([basisOf(evidence.runs, base, given.unfinished), changes.get(base.change), given.bisect]);
    const isCurrent = known?.bases.get(number) === basis && judgement !== PROVISIONAL;
    if (signal.aborted || (judgement === PROVISIONAL && hasRunningTwin(parts, build))) continue;
    bases.set(number, basis);
    if (isCurrent) continue;
    await nextTurn();
    const run = runs.get(number);
    if (run) await write(parts, build, { evidence, judgement: judge(evidence, run, given) });
    else if (!writesHistory(build)) await write(parts, build, await parts.history.judge(build));
  }
  return bases;
}

/** It may have revised this build just before its own end is written. */
function hasRunningTwin({ history }: Parts, build: AdmittedBuild): boolean {
  return history.buildsOf(seriesOfBuild(build), 'running').some((other) => nodeOfBuild(other) === nodeOfBuild(build));
}

/** `known` is of the last look. It gives the same of this one. */
async function reconcile(
  parts: Parts,
  series: Series,
  known: Known | undefined,
  signal: AbortSignal,
): Promise<Known | undefined> {
  const { cache, builds, history } = parts;
  const configuration = cache.get('BuildConfiguration', series.configuration);
  if (!configuration) return undefined;
  await history.record(series);
  // Before the evidence, so that a build which ends in between is not missing from both.
  const unfinished = history.unfinishedOf(series);
  const finished = history
    .buildsOf(series, 'finished')
    .filter(({ spec }) => !spec.shard)
    .sort((a, b) => b.status.number - a.status.number);
  if (finished.length === 0) return undefined;
  const evidence = await history.evidenceOf(series);
  const runs = new Map(evidence.runs.all.map((run) => [run.number, run]));
  const judged = new Set(finished.filter(({ status }) => status.judgement).map(({ status }) => status.number));
  const added = evidence.runs.all.filter(({ number }) => !known?.runs.has(number));
  const searching = history
    .buildsOf(series, 'pending', 'running')
    .filter(({ spec }) => spec.trigger === 'bisect' && !spec.shard);
  let room = MOST_SEARCH_BUILDS - searching.length;
  const given = { bisect: configuration.spec.bisect === true, unfinished };
  for (const build of finished.filter((each) => !baseOf(each))) {
    const run = runs.get(build.status.number);
    if (signal.aborted || !run || isUnaffected(run, added) || !isOpenToRevision(build, run, evidence, judged)) continue;
    if (build.status.judgement === PROVISIONAL && hasRunningTwin(parts, build)) continue;
    await nextTurn();
    let judgement = judge(evidence, run, given);
    // That bears only on which build comes next, so the recipe is not read unless one does.
    if (judgement.probes.length > 0)
      judgement = judge(evidence, run, { ...given, divisible: await history.divisibleStepsOf(build) });
    for (const { node, spec, occasion } of searchBuildsFor(build, judgement.probes).slice(0, Math.max(room, 0))) {
      await createBuild(parts, configuration, spec, occasion);
      unfinished.push({ node, number: Infinity, running: false });
      room--;
    }
    await write(parts, build, { evidence, judgement });
  }
  const bases = await reviseAgainstBases(parts, finished, { evidence, runs, given, signal }, known);
  // A build that ended while the evidence was being read has not been judged here yet.
  const listed = new Set(finished.map(({ status }) => status.number));
  const isLate = (number: number): boolean =>
    !listed.has(number) && builds.index.byNumber(configuration.metadata.namespace, number) !== undefined;
  return { runs: new Set([...runs.keys()].filter((number) => !isLate(number))), bases };
}

export function historyController(parts: Parts, signal: AbortSignal): void {
  const { cache, builds } = parts;
  const known = new Map<string, Known>();
  const queue = new WorkQueue(parts, { name: 'history', signal, concurrency: 4 }, async (key) => {
    const seen = await reconcile(parts, JSON.parse(key) as Series, known.get(key), signal);
    known.delete(key);
    if (seen) known.set(key, seen);
    if (known.size > REMEMBERED_SERIES) known.delete(known.keys().next().value as string);
  });
  const wakeAll = (configuration: string): void => {
    for (const build of builds.index.of(configuration, 'finished')) queue.add(keyOfSeries(seriesOfBuild(build)), 1);
  };
  cache.on(
    'Build',
    (after, before) => {
      const build = after ?? before;
      if (!isAdmitted(build) || build.spec.shard || (before && isFinished(before))) return;
      // A search or a culprit may also have waited for a build that is deleted, or goes back to the queue.
      const returned = before?.status?.phase === 'Running' && build.status.phase === 'Pending';
      if (!after || returned || isFinished(after))
        queue.add(keyOfSeries(seriesOfBuild(build)), build.spec.trigger === 'bisect' ? 0 : GATHER);
    },
    signal,
  );
  onSpecChange(cache, 'BuildConfiguration', signal, (metadata) => wakeAll(keyOf({ metadata })));
  for (const configuration of cache.all('BuildConfiguration')) wakeAll(keyOf(configuration));
}
