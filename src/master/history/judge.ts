/** All that is said of a finished build's failures, as a function of the evidence. */
import type { Cause } from '../../api/build.js';
import { digest } from '../../api/names.js';
import type { Verdict } from '../../api/reports.js';
import { clip } from '../../formats/clip.js';
import { WHOLE_BUILD } from './build-results.js';
import { diagnose, type Circumstances, type Diagnosis } from './culprit.js';
import type { Evidence, TestGroup } from './evidence.js';
import { Lineage } from './lineage.js';
import { onsetOf, type Onset } from './onset.js';
import { TestCode } from './outcomes.js';
import { isEvidence, type Run } from './run.js';
import type { Probe } from './search.js';
import { failedByChance, passedOnRepeat, stepTracks, testTrack, type Track } from './track.js';
import { describe } from './wording.js';

export interface TestVerdict {
  verdict: Verdict;
  /** Present if the test failed. It is empty without a repository. */
  since?: string;
  culprit?: string;
}

export interface Judgement {
  verdicts: Map<TestGroup, TestVerdict>;
  /** The newest first. */
  causes: Cause[];
  previous?: Run;
  /** The coverage and the number of lint problems to compare with. */
  before: { coverage?: number; lint?: number };
  /** The builds that its searches want, each with the step that it must reach. */
  probes: (Probe & { step: string })[];
  /** The runs that show where its failures began. */
  onsets: Run[];
  /** The same whenever the same is said. */
  digest: string;
}

interface Failure extends Required<Pick<TestVerdict, 'verdict' | 'since'>> {
  names: readonly string[];
  step: string;
  onset: Onset;
  diagnosis: Diagnosis;
}

const SHOWN_CAUSES = 10;
const SHOWN_FAILURES = 3;
const SHOWN_SUSPECTS = 50;
/** Of the causes after the first. */
const FEWER_SUSPECTS = 10;

/** The nearest earlier result, if it is a failure that was not by chance. */
function failingBaseline(lineage: Lineage, track: Track): { distance: number } | undefined {
  const baseline = lineage.baseline((run) => track.resultIn(run) !== undefined);
  const failed =
    baseline && track.resultIn(baseline.run) === 'fail' && !failedByChance(lineage.runs, track, baseline.run);
  return failed ? baseline : undefined;
}

/** Since when an earlier release had seen it fail, which may be longer than its builds have been kept. */
function inheritedSince(lineage: Lineage, { inherited = [] }: Track, { distance }: Onset): string | undefined {
  const numbers = new Set(lineage.slice(0, distance + 1).flatMap(({ runs }) => runs.map(({ number }) => number)));
  return inherited.find(([number]) => numbers.has(number))?.[1];
}

/** The earliest revision from which a failure is known to have lasted. */
export function sinceOf(lineage: Lineage, track: Track, onset: Onset): string {
  const isSearched = onset.observedAt(onset.bad).every(({ run }) => run.search);
  return (track.inherited && !isSearched && inheritedSince(lineage, track, onset)) || onset.bad.revision;
}

function judgeFailure(
  evidence: Evidence,
  lineage: Lineage,
  track: Track,
  circumstances: Circumstances,
): Omit<Failure, 'names'> {
  const onset = onsetOf(lineage, track);
  const diagnosis = diagnose(evidence, lineage, track, onset, circumstances);
  const { good, distance, between, bad } = onset;
  const outside = diagnosis.state === 'outside' ? good?.revision : undefined;
  const since = diagnosis.culprit?.revision ?? outside ?? sinceOf(lineage, track, onset);
  // A pass that lies nearer than the baseline, as a search may find, has ended the earlier failure.
  const reach = !good ? Infinity : good === bad ? distance : distance + between.length + 1;
  const continues =
    (failingBaseline(lineage, track)?.distance ?? NaN) <= reach ||
    track.inherited?.some(([number]) => number === lineage.subject.number);
  const verdict = failedByChance(evidence.runs, track, lineage.subject) ? 'flaky' : continues ? 'still failing' : 'new';
  return { verdict, since, step: track.step, onset, diagnosis };
}

function judgePass(lineage: Lineage, track: Track): Verdict | undefined {
  const { runs, subject } = lineage;
  if (track.wasRetriedIn(subject) || passedOnRepeat(runs, track, subject)) return 'flaky';
  return failingBaseline(lineage, track) && 'fixed';
}

/** Flaky failures come last, as they have no cause to look for. */
function causesOf(failures: readonly Failure[]): Cause[] {
  const groups = new Map<string, Failure[]>();
  for (const failure of failures) {
    const key = `${failure.diagnosis.state} ${describe(failure.diagnosis)}`;
    if (!groups.get(key)?.push(failure)) groups.set(key, [failure]);
  }
  const ranked = [...groups].map(([key, group]) => {
    const { diagnosis } = group[0] as Failure;
    const distance = group.reduce((least, { onset }) => Math.min(least, onset.distance), Infinity);
    return { key, group, diagnosis, rank: diagnosis.state === 'flaky' ? Number.MAX_SAFE_INTEGER : distance };
  });
  ranked.sort((a, b) => a.rank - b.rank || (a.key < b.key ? -1 : 1));
  return ranked.slice(0, SHOWN_CAUSES).map(({ group, diagnosis }, index) => {
    const { state, why, culprit, suspects, incomplete } = diagnosis;
    const isPlain = why === 'no search' && !incomplete && new Set(suspects?.map(({ author }) => author)).size === 1;
    const names = group.flatMap((failure) => failure.names.slice(0, SHOWN_FAILURES));
    return {
      state,
      message: describe(diagnosis),
      failures: names
        .sort()
        .slice(0, SHOWN_FAILURES)
        .map((name) => clip(name, 120)),
      count: group.reduce((sum, failure) => sum + failure.names.length, 0),
      new: group.some(({ verdict }) => verdict === 'new') || undefined,
      culprit,
      suspects: suspects?.slice(0, index === 0 ? SHOWN_SUSPECTS : FEWER_SUSPECTS).map(({ revision }) => revision),
      suspectAuthor: isPlain ? suspects?.[0]?.runs[0]?.commit?.email : undefined,
    };
  });
}

/** The build before it on its branch. After a force-push that is the last tip, which is no ancestor. */
function previousOf(lineage: Lineage): Run | undefined {
  const { runs, subject } = lineage;
  const isTip = (run: Run): boolean => Boolean(run.tip && run.counts && run.branch === subject.branch);
  const lastTip = isTip(subject)
    ? runs.byNumber.findLast((run) => run.number < subject.number && isTip(run) && isEvidence(run))
    : undefined;
  const isPassed = ({ position = 0 }): boolean => position < (lastTip?.commit?.position ?? 0);
  const isRewritten = lastTip && lineage.find(({ node }) => node === lastTip.node, 0, isPassed) === undefined;
  return isRewritten ? lastTip : lineage.baseline(({ search }) => !search)?.run;
}

function digestOf({ verdicts, causes, previous, before }: Omit<Judgement, 'digest'>): string {
  const checksums = new Map<string, number>();
  for (const [{ checksum }, { verdict, since, culprit }] of verdicts) {
    const key = `${verdict} ${since} ${culprit}`;
    checksums.set(key, (checksums.get(key) ?? 0) + checksum);
  }
  return digest([[...checksums].sort(), causes, previous?.number, before]);
}

export function judge(evidence: Evidence, subject: Run, given: Omit<Circumstances, 'maySearch'>): Judgement {
  const lineage = new Lineage(evidence.runs, subject);
  const blames = subject.phase === 'Failed' && isEvidence(subject) && !subject.search && subject.commit !== undefined;
  const circumstances = { ...given, maySearch: blames && subject.counts === true };
  const verdicts = new Map<TestGroup, TestVerdict>();
  const failures: Failure[] = [];
  for (const group of evidence.groups) {
    const track = testTrack(evidence, group);
    const result = track.resultIn(subject);
    if (!result || evidence.runs.codeOf(group.outcomes, subject) === TestCode.expected) continue;
    const verdict = result === 'pass' ? judgePass(lineage, track) : undefined;
    if (verdict) verdicts.set(group, { verdict });
    if (result === 'pass') continue;
    const failure = { names: group.names, ...judgeFailure(evidence, lineage, track, circumstances) };
    const culprit = blames ? failure.diagnosis.culprit?.revision : undefined;
    verdicts.set(group, { verdict: failure.verdict, since: failure.since, culprit });
    failures.push(failure);
  }
  for (const track of blames ? stepTracks(evidence, subject) : []) {
    const names = [track.step === WHOLE_BUILD ? 'the build' : `step ${track.step}`];
    failures.push({ names, ...judgeFailure(evidence, lineage, track, circumstances) });
  }
  const measure = (name: 'coverage' | 'lint'): number | undefined =>
    subject[name] === undefined
      ? undefined
      : lineage.baseline((run) => !run.search && run[name] !== undefined)?.run[name];
  const causes = blames ? causesOf(failures) : [];
  const judgement = {
    verdicts,
    causes: given.bisect ? causes.map((cause) => ({ ...cause, suspectAuthor: undefined })) : causes,
    previous: previousOf(lineage),
    before: { coverage: measure('coverage'), lint: measure('lint') },
    probes: failures.flatMap(({ diagnosis: { probe }, step }) => (probe ? { ...probe, step } : [])),
    onsets: failures.flatMap(({ onset: { bad, good } }) => [...bad.runs, ...(good?.runs ?? [])]),
  };
  return { ...judgement, digest: digestOf(judgement) };
}
