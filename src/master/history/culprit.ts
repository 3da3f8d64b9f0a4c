/** What can be said of the cause of one failure, and which build would tell more. */
import type { Cause, Commit } from '../../api/build.js';
import type { Evidence } from './evidence.js';
import type { Ancestor, Lineage } from './lineage.js';
import type { Observation, Onset } from './onset.js';
import type { Run } from './run.js';
import { narrow, repeatAt, type Probe } from './search.js';
import { failedByChance, flakinessOf, type Track } from './track.js';

/** A pending or running build of the series that will be evidence. */
export interface Unfinished {
  node: string;
  number: number;
  running: boolean;
}

export interface Circumstances {
  bisect: boolean;
  /** Whether this build's failures may have builds made for them. */
  maySearch: boolean;
  unfinished: readonly Unfinished[];
  /** Whether a search's builds can run only the files of this failure. */
  hasFiles?: boolean;
}

export type Why =
  | 'confirmed'
  | 'narrowing'
  | 'confirming'
  | 'earlier build'
  | 'flaky'
  | 'fails too'
  | 'setup changed'
  | 'never passed'
  | 'no search'
  | 'has flaked'
  | 'stuck'
  | 'too many builds'
  | 'this change'
  | 'base fails'
  | 'base unfinished'
  | 'base unknown'
  | 'known flaky';

export interface Diagnosis {
  state: Cause['state'];
  why: Why;
  culprit?: Commit;
  /** Newest first. */
  suspects?: Ancestor[];
  /** Whether the revisions may be more than `suspects`. */
  incomplete?: boolean;
  /** `alone` if the files of the failure will do. */
  probe?: Probe & { alone: boolean };
}

interface Inquiry extends Circumstances {
  evidence: Evidence;
  lineage: Lineage;
  track: Track;
  onset: Onset & { good: Ancestor };
}

/** The chance, at most, that a test which is known to be flaky fails as often as a culprit needs. */
const CHANCE = 0.0005;
/** A few flakes say little of the rate, so it is never taken to be less than this, nor so high that no search ends. */
const FLAKE_RATES = { least: 0.1, most: 0.6 };
/** A test has no flakes before its first, so even then a culprit takes this many failures, at it or after it. */
const FEWEST_FAILURES = 3;
const MOST_BUILDS = 60;

/** How often something must fail at one revision to be believed. The first failure is why we look, and proves nothing. */
export function failuresNeeded({ results, flakes }: { results: number; flakes: number }): number {
  if (flakes === 0) return 2;
  const rate = Math.min(Math.max(flakes / results, FLAKE_RATES.least), FLAKE_RATES.most);
  return 1 + Math.ceil(Math.log(CHANCE) / Math.log(rate));
}

const runsOf = (observations: Observation[], passed: boolean): Run[] =>
  observations.filter((each) => each.passed === passed).map(({ run }) => run);

/** The failures of a revision since its last pass. */
const relapsesOf = (observations: Observation[]): Run[] =>
  observations.slice(observations.findLastIndex(({ passed }) => passed) + 1).map(({ run }) => run);

/** Whether a revision's last pass had another setup than its last failure. */
const setupsDiffer = (good: Observation[], bad: Observation[]): boolean =>
  runsOf(good, true).at(-1)?.setup !== runsOf(bad, false).at(-1)?.setup;

function suspicion({ onset: { bad, between, good } }: Inquiry): Pick<Diagnosis, 'suspects' | 'incomplete'> {
  return { suspects: [bad, ...between], incomplete: [...between, good].some(({ afterGap }) => afterGap) };
}

/** Flakes that come after the last look at the culprit do not reopen its search. */
function neededIn({ evidence, track, onset: { bad, good } }: Inquiry): number {
  const last = Math.max(...[...bad.runs, ...good.runs].map(({ number }) => number));
  return failuresNeeded(flakinessOf(evidence.runs, track, last));
}

export function diagnose(
  evidence: Evidence,
  lineage: Lineage,
  track: Track,
  onset: Onset,
  circumstances: Circumstances,
): Diagnosis {
  const { bad, good } = onset;
  if (failedByChance(evidence.runs, track, lineage.subject)) return { state: 'flaky', why: 'flaky' };
  if (!good) return { state: 'inconclusive', why: 'never passed' };
  if (good === bad && onset.distance === 0) {
    const own = onset.observedAt(bad);
    const sameSetup = runsOf(own, true).some(({ setup }) => setup === lineage.subject.setup);
    return sameSetup ? { state: 'flaky', why: 'flaky' } : { state: 'outside', why: 'setup changed' };
  }
  const inquiry = { ...circumstances, evidence, lineage, track, onset: { ...onset, good } };
  return circumstances.bisect ? diagnoseBySearch(inquiry) : diagnoseAsItIs(inquiry);
}

/** With no extra builds, only a plain case has a culprit. */
function diagnoseAsItIs(inquiry: Inquiry): Diagnosis {
  const { lineage, onset, unfinished } = inquiry;
  const [atBad, atGood] = [onset.observedAt(onset.bad), onset.observedAt(onset.good)];
  const relapses = relapsesOf(atGood);
  const { suspects, incomplete } = suspicion(inquiry);
  if (relapses.length > 0 && setupsDiffer(atGood, atGood)) return { state: 'outside', why: 'setup changed' };
  if (relapses.length > 1) return { state: 'outside', why: 'fails too' };

  const [first] = runsOf(atBad, false);
  const isEarlier = ({ node, number, running }: Unfinished): boolean =>
    onset.between.some((ancestor) => ancestor.node === node) ||
    (running &&
      number < (first?.number ?? 0) &&
      lineage.find((ancestor) => ancestor.node === node, onset.distance + 1) !== undefined);
  if (unfinished.some(isEarlier)) return { state: 'searching', why: 'earlier build', suspects, incomplete };
  const doubt = (why: Why): Diagnosis => ({ state: 'inconclusive', why, suspects, incomplete });
  const passedWith = new Set(runsOf(atGood, true).map(({ setup }) => setup));
  if (!runsOf(atBad, false).some(({ setup }) => passedWith.has(setup))) return doubt('setup changed');
  const needed = neededIn(inquiry);
  if (relapses.length > 0 || (needed > 2 && atBad.length < needed)) return doubt('has flaked');
  if (onset.between.length > 0 || incomplete || !first?.commit) return doubt('no search');
  return { state: 'found', why: 'confirmed', culprit: first.commit };
}

/**
 * A culprit fails, then its parent passes, and then it fails again. In that order, no outage that begins or ends in the
 * meantime can look like one. Only a search's builds are asked, as only those run in the order of their numbers.
 */
function isConfirmed(atBad: Observation[], atGood: Observation[]): boolean {
  const failures = runsOf(atBad, false).filter(({ search }) => search);
  return runsOf(atGood, true).some(
    (pass) =>
      pass.search &&
      pass.number > (failures[0]?.number ?? Infinity) &&
      failures.some(({ number, setup }) => number > pass.number && setup === pass.setup),
  );
}

/** The builds that searches have made between the two pushes where the failure began. */
function buildsMadeFor({ lineage, onset }: Inquiry): number {
  const wasPushed = (ancestor: Ancestor): boolean => onset.observedAt(ancestor).some(({ run }) => !run.search);
  const start = Math.max(lineage.slice(0, onset.distance + 1).findLastIndex(wasPushed), 0);
  const good = onset.distance + onset.between.length + 1;
  const ancestors = lineage.slice(start, (lineage.find(wasPushed, good) ?? good) + 1);
  return ancestors.reduce((sum, { runs }) => sum + runs.filter(({ search }) => search).length, 0);
}

function diagnoseBySearch(inquiry: Inquiry): Diagnosis {
  const { evidence, lineage, track, onset, unfinished, maySearch } = inquiry;
  const { bad, good, between } = onset;
  const [atBad, atGood] = [onset.observedAt(bad), onset.observedAt(good)];
  const { suspects, incomplete } = suspicion(inquiry);
  const [needed, relapses] = [neededIn(inquiry), relapsesOf(atGood)];
  const culprit = atBad[0]?.run.commit;
  const confirmed = between.length === 0 && !incomplete && bad !== good && isConfirmed(atBad, atGood);
  if (confirmed && culprit && atBad.length >= needed && onset.failures >= FEWEST_FAILURES)
    return { state: 'found', why: 'confirmed', culprit };
  if (!confirmed && relapses.length >= needed)
    return { state: 'outside', why: setupsDiffer(atGood, atGood) ? 'setup changed' : 'fails too' };

  const giveUp = (why: Why): Diagnosis => ({ state: 'inconclusive', why, suspects, incomplete });
  const why = between.length > 0 ? 'narrowing' : 'confirming';
  const nodes = new Set([bad, ...between, good].map(({ node }) => node));
  if (unfinished.some(({ node }) => nodes.has(node))) return { state: 'searching', why, suspects, incomplete };
  if (!maySearch) return giveUp('no search');
  if (buildsMadeFor(inquiry) >= MOST_BUILDS) return giveUp('too many builds');

  const repeat = (ancestor: Ancestor): Probe | undefined => {
    const last = onset.observedAt(ancestor).at(-1)?.run.number ?? 0;
    const silent = ancestor.runs.filter((run) => run.number > last && !run.otherVariables && !track.isLeftOpenBy(run));
    return repeatAt(evidence, track.step, ancestor, silent);
  };
  const mayRunAlone = inquiry.hasFiles === true && track.alone !== 'different';
  const hasRecurred = (ancestor: Ancestor): boolean => onset.observedAt(ancestor).some(({ run }) => run.search);
  const choose = (): Probe | undefined => {
    if (confirmed) return repeat(bad);
    if (relapses.length > 0) return repeat(good);
    // One more build is most likely to end the search for a test that has flaked before.
    if (needed > 2 && onset.failures < 2) return repeat(bad);
    // A pass of its file alone means nothing until it has been seen to fail alone.
    if (mayRunAlone && !lineage.slice(0, onset.distance + 1).some(hasRecurred)) return repeat(bad);
    if (between.length > 0) return narrow(evidence, track, between) ?? checkEnds();
    if (incomplete) return checkEnds();
    const [failure, pass] = [atBad, atGood].map((all) => all.findLast(({ run }) => run.search)?.run.number ?? 0);
    return repeat(failure && failure > (pass ?? 0) ? good : bad);
  };
  /** Where no culprit can be named, it is still worth knowing that the suspects are not wrongly suspected. */
  const checkEnds = (): Probe | undefined => {
    if (!atBad.some(({ run }) => run.search)) return repeat(bad);
    return atGood.some(({ run }) => run.search) ? undefined : repeat(good);
  };
  const chosen = choose();
  if (!chosen) return giveUp('stuck');
  const wouldTell = track.alone === 'same' || chosen.ancestor === bad;
  const alone = mayRunAlone && wouldTell && !chosen.ancestor.runs.some((run) => track.isLeftOpenBy(run));
  return { state: 'searching', why, suspects, incomplete, probe: { ...chosen, alone } };
}
