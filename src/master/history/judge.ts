/** All that is said of a finished build's failures, as a function of the evidence. */
import type { Cause } from '../../api/build.js';
import { digest } from '../../api/names.js';
import type { Verdict } from '../../api/reports.js';
import { baseRunOf, isFixedSinceBase, judgeAgainstBase } from './base.js';
import { WHOLE_BUILD } from './build-results.js';
import { causesOf, type NamedFailure } from './causes.js';
import type { Circumstances } from './culprit.js';
import type { Evidence, TestGroup } from './evidence.js';
import { failingBaseline, judgeFailure } from './failure.js';
import { Lineage } from './lineage.js';
import { NOT_RUN, TestCode } from './outcomes.js';
import { isEvidence, type Run } from './run.js';
import type { Probe } from './search.js';
import { passedOnRepeat, stepTracks, testTrack, type Track } from './track.js';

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
  /** The runs whose lint problems and metrics its own are compared with, the nearest first. */
  baselines: { lint?: Run; metrics?: Run[] };
  /** The builds that its searches want, each with the step that it must reach, and the files that will do. */
  probes: (Probe & { step: string; files?: string[] })[];
  /** The runs that show where its failures began. */
  onsets: Run[];
  /** The same whenever the same is said. */
  digest: string;
}

export interface Given extends Pick<Circumstances, 'bisect' | 'unfinished'> {
  /** The steps that can run only some of their files. */
  divisible?: ReadonlySet<string>;
}

const METRIC_BASELINES = 20;

function judgePass(lineage: Lineage, track: Track, { unfinished }: Given): Verdict | undefined {
  const { runs, subject } = lineage;
  if (track.wasRetriedIn(subject) || passedOnRepeat(runs, track, subject)) return 'flaky';
  const isFixed = subject.base ? isFixedSinceBase(lineage, track, unfinished) : failingBaseline(lineage, track);
  return isFixed ? 'fixed' : undefined;
}

/** The build before it on its branch. After a force-push that is the last tip, which is no ancestor. */
function previousOf(lineage: Lineage): Run | undefined {
  const { runs, subject } = lineage;
  if (subject.base) return baseRunOf(lineage);
  const isTip = (run: Run): boolean => Boolean(run.tip && run.counts && run.branch === subject.branch);
  const lastTip = isTip(subject)
    ? runs.byNumber.findLast((run) => run.number < subject.number && isTip(run) && isEvidence(run))
    : undefined;
  const isPassed = ({ position = 0 }): boolean => position < (lastTip?.commit?.position ?? 0);
  const isRewritten = lastTip && lineage.find(({ node }) => node === lastTip.node, 0, isPassed) === undefined;
  return isRewritten ? lastTip : lineage.baseline(({ search }) => !search)?.run;
}

function metricBaselinesOf(lineage: Lineage): Run[] {
  const found: Run[] = [];
  for (const run of lineage.earlier()) if (run.metrics && !run.search && found.push(run) >= METRIC_BASELINES) break;
  return found;
}

function measuresOf(lineage: Lineage): Pick<Judgement, 'before' | 'baselines'> {
  const { subject } = lineage;
  const [coverage, lint] = (['coverage', 'lint'] as const).map((name) =>
    subject[name] === undefined ? undefined : lineage.baseline((run) => !run.search && run[name] !== undefined)?.run,
  );
  return {
    before: { coverage: coverage?.coverage, lint: lint?.lint },
    baselines: { lint, metrics: subject.metrics && metricBaselinesOf(lineage) },
  };
}

function digestOf({ verdicts, causes, previous, before, baselines }: Omit<Judgement, 'digest'>): string {
  const checksums = new Map<string, number>();
  for (const [{ checksum }, { verdict, since, culprit }] of verdicts) {
    const key = `${verdict} ${since} ${culprit}`;
    checksums.set(key, (checksums.get(key) ?? 0) + checksum);
  }
  const compared = { lintOf: baselines.lint?.number, metricsOf: baselines.metrics?.map(({ number }) => number) };
  return digest([[...checksums].sort(), causes, previous?.number, { ...before, ...compared }]);
}

export function judge(evidence: Evidence, subject: Run, given: Given): Judgement {
  const lineage = new Lineage(evidence.runs, subject);
  const isComparable = subject.base ? subject.conclusive && !subject.otherVariables : isEvidence(subject);
  const hasCauses = subject.phase === 'Failed' && isComparable && !subject.search && subject.commit !== undefined;
  const maySearch = hasCauses === true && subject.counts === true;
  const verdicts = new Map<TestGroup, TestVerdict>();
  const failures: NamedFailure[] = [];
  const probes: Judgement['probes'] = [];
  const add = (track: Track, names: readonly string[], files?: string[]): NamedFailure => {
    const circumstances = { ...given, maySearch, hasFiles: files !== undefined };
    const failure = {
      names,
      ...(subject.base ? judgeAgainstBase : judgeFailure)(evidence, lineage, track, circumstances),
    };
    const { probe } = failure.diagnosis;
    if (probe) probes.push({ ...probe, step: track.step, files: probe.alone ? files : undefined });
    failures.push(failure);
    return failure;
  };
  for (const group of evidence.groups) {
    const code = evidence.runs.codeOf(group.outcomes, subject);
    if (code === NOT_RUN || code === TestCode.expected) continue;
    const track = testTrack(evidence, group);
    const result = track.resultIn(subject);
    if (result === 'pass') {
      const verdict = judgePass(lineage, track, given);
      if (verdict) verdicts.set(group, { verdict });
    } else if (result) {
      const { step, names, files } = group;
      const hasFiles = given.divisible?.has(step) && files.every((file) => file !== undefined);
      const { verdict, since, diagnosis } = add(track, names, hasFiles ? files : undefined);
      const culprit = hasCauses || subject.base ? diagnosis.culprit?.revision : undefined;
      if (verdict) verdicts.set(group, { verdict, since, culprit });
    }
  }
  for (const track of hasCauses ? stepTracks(evidence, subject) : [])
    add(track, [track.step === WHOLE_BUILD ? 'the build' : `step ${track.step}`]);
  const causes = hasCauses ? causesOf(failures) : [];
  const judgement = {
    verdicts,
    causes: given.bisect ? causes.map((cause) => ({ ...cause, suspectAuthor: undefined })) : causes,
    previous: previousOf(lineage),
    ...measuresOf(lineage),
    probes,
    onsets: failures.flatMap(({ onset }) => [...(onset?.bad.runs ?? []), ...(onset?.good?.runs ?? [])]),
  };
  return { ...judgement, digest: digestOf(judgement) };
}
