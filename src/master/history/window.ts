/** How much of a series' history is kept. */
import type { AdmittedBuild } from '../../api/build.js';
import type { Evidence } from './evidence.js';
import { judge } from './judge.js';
import type { Header } from './records.js';
import { isEvidence } from './run.js';

export const KEPT_RUNS = 500;
/** Runs are dropped this many at a time, as finding out which must stay takes a look at every branch. */
const SLACK = 50;
/** Besides those, for the watched branches. */
const MOST_ANCHORS = 1000;
const BATCH = { builds: 50, tests: 200_000 };

const recentNumbersOf = ({ runs, horizon }: Header): number[] =>
  runs.map(({ number }) => number).filter((number) => number > horizon);

export const isOverfull = (header: Header): boolean => recentNumbersOf(header).length >= KEPT_RUNS + SLACK;

/** The number of the newest run that is not among those kept. */
export function horizonFor(header: Header): number {
  return recentNumbersOf(header).sort((a, b) => b - a)[KEPT_RUNS] ?? header.horizon;
}

/**
 * The numbers of the runs up to the horizon that can go. A watched branch keeps its last results, and the runs that
 * show where their failures began, so that a test which has failed for a year still says since when.
 */
export function runsToDrop(evidence: Evidence, horizon: number, branches: readonly string[]): Set<number> {
  const { byNumber } = evidence.runs;
  const anchors = branches.flatMap((branch) => {
    const own = byNumber.filter((run) => run.branch === branch && run.counts && isEvidence(run));
    // The very last may not have reached the tests.
    const last = own.filter(({ tip }) => tip).slice(-(branch === evidence.runs.mainBranch ? 10 : 2));
    return last.flatMap((run) => [run, ...judge(evidence, run, { bisect: false, unfinished: [] }).onsets]);
  });
  const kept = new Set([...new Set(anchors.filter(({ number }) => number <= horizon))].slice(0, MOST_ANCHORS));
  return new Set(byNumber.filter((run) => run.number <= horizon && !kept.has(run)).map(({ number }) => number));
}

/** As many builds as are added in one write, which holds their results in memory. */
export function firstBatchOf(builds: readonly AdmittedBuild[]): AdmittedBuild[] {
  let tests = 0;
  const isWithin = ({ status }: AdmittedBuild, index: number): boolean =>
    (tests += status.reports?.test?.total ?? 0) <= BATCH.tests || index === 0;
  return builds.slice(0, BATCH.builds).filter(isWithin);
}
