/** Records finished builds, says anew what the evidence says of each, and makes the builds that searches want. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Logger } from 'pino';
import { isAdmitted, isFinished, isSearching, type AdmittedBuild } from '../api/build.js';
import { keyOf } from '../api/meta.js';
import type { Builds } from '../master/builds/builds.js';
import { createBuild } from '../master/dispatch/actions.js';
import type { Evidence } from '../master/history/evidence.js';
import { PROVISIONAL, seriesOfBuild, type History, type Series } from '../master/history/history.js';
import { judge } from '../master/history/judge.js';
import type { Run } from '../master/history/run.js';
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
  return run.phase !== 'Failed' && added.every(isLater);
}

/** `known` has the numbers of the runs that the last look took into account. It gives those of this one. */
async function reconcile(
  parts: Parts,
  series: Series,
  known: ReadonlySet<number> | undefined,
  signal: AbortSignal,
): Promise<Set<number> | undefined> {
  const { cache, builds, history } = parts;
  const configuration = cache.get('BuildConfiguration', series.configuration);
  if (!configuration) return undefined;
  await history.record(series);
  // Before the evidence, so that a build which ends in between is not missing from both.
  const unfinished = history.unfinishedOf(series);
  const finished = history.buildsOf(series, 'finished').sort((a, b) => b.status.number - a.status.number);
  if (finished.length === 0) return undefined;
  const evidence = await history.evidenceOf(series);
  const runs = new Map(evidence.runs.all.map((run) => [run.number, run]));
  const judged = new Set(finished.filter(({ status }) => status.judgement).map(({ status }) => status.number));
  const added = evidence.runs.all.filter(({ number }) => !known?.has(number));
  const searching = history
    .buildsOf(series, 'pending', 'running')
    .filter(({ spec }) => spec.trigger === 'bisect' && !spec.shard);
  let room = MOST_SEARCH_BUILDS - searching.length;
  for (const build of finished) {
    const run = runs.get(build.status.number);
    if (signal.aborted || !run || isUnaffected(run, added) || !isOpenToRevision(build, run, evidence, judged)) continue;
    if (build.status.judgement === PROVISIONAL && unfinished.some(({ node, running }) => running && node === run.node))
      continue;
    await nextTurn();
    const judgement = judge(evidence, run, { bisect: configuration.spec.bisect === true, unfinished });
    for (const { node, spec, occasion } of searchBuildsFor(build, judgement.probes).slice(0, Math.max(room, 0))) {
      await createBuild(parts, configuration, spec, occasion);
      unfinished.push({ node, number: Infinity, running: false });
      room--;
    }
    if (judgement.digest === build.status.judgement) continue;
    const apply = await history.apply(build, { evidence, judgement });
    await builds.change(build, ({ status }) => apply(status));
  }
  // A build that ended while the evidence was being read has not been judged here yet.
  const listed = new Set(finished.map(({ status }) => status.number));
  const isLate = (number: number): boolean =>
    !listed.has(number) && builds.index.byNumber(configuration.metadata.namespace, number) !== undefined;
  return new Set([...runs.keys()].filter((number) => !isLate(number)));
}

export function historyController(parts: Parts, signal: AbortSignal): void {
  const { cache, builds } = parts;
  const known = new Map<string, Set<number>>();
  const queue = new WorkQueue(parts, { name: 'history', signal, concurrency: 4 }, async (key) => {
    const numbers = await reconcile(parts, JSON.parse(key) as Series, known.get(key), signal);
    known.delete(key);
    if (numbers) known.set(key, numbers);
    if (known.size > REMEMBERED_SERIES) known.delete(known.keys().next().value as string);
  });
  const wakeAll = (configuration: string): void => {
    for (const build of builds.index.of(configuration, 'finished')) queue.add(keyOfSeries(seriesOfBuild(build)), 1);
  };
  cache.on(
    'Build',
    (after, before) => {
      const build = after ?? before;
      if (!isAdmitted(build) || (before && isFinished(before))) return;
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
