/** Writes a judgement into a build's status and its stored verdicts. */
import { revisionOf, type AdmittedBuild, type BuildStatus } from '../../api/build.js';
import type { Reports, Verdict } from '../../api/reports.js';
import { clip, firstFew, plural } from '../../formats/clip.js';
import type { Items, ReportItem } from '../../reports/item.js';
import { isFailed, statusOf } from '../../reports/status-item.js';
import { summarize } from '../../reports/summary.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import type { Builds } from '../builds/builds.js';
import { expectationKeyOf, expectationsOf, type Expectations } from '../builds/expectations.js';
import type { Recipes } from '../builds/recipes.js';
import { readItems, stepsReporting } from '../builds/stored-results.js';
import { BuildResults, type TestResult } from './build-results.js';
import type { Evidence } from './evidence.js';
import { identify, nameOf } from './identity.js';
import type { Judgement } from './judge.js';
import { comparedReportsOf } from './measures.js';
import { addMark, entriesOf, keepMarks, marksOf, noVerdicts, withVerdicts, type Mark, type Marks } from './marks.js';

interface Parts {
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  recipes: Recipes;
}

export interface Judged {
  evidence: Evidence;
  judgement: Judgement;
}

const ITEM_BUDGET = 32 * 1024;
const SHOWN_FIXED = 20;
const REMARKS = /\. \d+ tests? (newly failing|passed although expected to fail): .*$/s;

/** These follow from `expectedFailures` as it was when the build ended, and no later evidence changes them. */
const isFixedForGood = ({ verdict }: Mark): boolean => verdict === 'expected' || verdict === 'unexpected pass';

async function addJudgedMarks(
  parts: Parts,
  build: AdmittedBuild,
  { evidence, judgement }: Judged,
  marks: Marks,
): Promise<void> {
  const shared = new Map<string, TestResult[]>();
  for (const [{ names }, verdict] of judgement.verdicts)
    for (const name of names) if (!evidence.namesakes.has(name)) addMark(marks, name, verdict);
  for (const [name, known] of evidence.namesakes)
    if (known.some(({ group }) => group && judgement.verdicts.has(group))) shared.set(name, []);
  if (shared.size === 0) return;
  const results = new BuildResults(parts, build);
  for await (const batch of results.tests()) for (const result of batch) shared.get(result.name)?.push(result);
  for (const [name, own] of shared) {
    const known = evidence.namesakes.get(name) ?? [];
    const tests = known.map(({ test }) => test);
    for (const [nth, index] of identify(own, tests, results.stepIds).entries()) {
      const group = known[index]?.group;
      const verdict = group && judgement.verdicts.get(group);
      if (verdict) addMark(marks, name, known.length > 1 ? { ...verdict, nth } : verdict);
    }
  }
}

/** Adds the marks that an item and `expectedFailures` give by themselves, each just before its item is passed on. */
async function* withOwnMarks(
  items: Items,
  marks: Marks,
  expects: Expectations,
  since: string,
): AsyncIterable<ReportItem> {
  const ownMarkOf = (item: ReportItem): Mark | undefined => {
    const expected = expects(expectationKeyOf(item));
    if (isFailed(item)) return expected && { verdict: 'expected', since, reason: expected.reason };
    if (statusOf(item) !== 'success') return undefined;
    if (expected) return { verdict: 'unexpected pass', reason: expected.reason };
    return item.flaky === 'true' && !marks.has(nameOf(item)) ? { verdict: 'flaky' } : undefined;
  };
  for await (const item of items) {
    const mark = ownMarkOf(item);
    const others = mark && (marks.get(nameOf(item)) ?? []);
    if (mark && others?.every(({ verdict }) => verdict !== mark.verdict)) marks.set(nameOf(item), [mark, ...others]);
    yield item;
  }
}

const namesWith = (marks: Marks, verdict: Verdict): string[] =>
  entriesOf(marks)
    .flatMap(([name, mark]) => (mark.verdict === verdict ? clip(name, 120) : []))
    .sort();

async function testReportOf(
  parts: Parts,
  build: AdmittedBuild,
  judged: Judged,
  marks: Marks,
): Promise<Reports['test']> {
  const { blobs } = parts;
  const isFirst = build.status.reports?.test?.verdicts === undefined;
  for (const [name, mark] of entriesOf(await marksOf(blobs, build)))
    if (isFixedForGood(mark)) addMark(marks, name, mark);
  await addJudgedMarks(parts, build, judged, marks);
  const stored = readItems(blobs, build, 'test');
  const items = isFirst ? withOwnMarks(stored, marks, await expectationsOf(parts, build), revisionOf(build)) : stored;
  const verdicts = noVerdicts();
  const report = await summarize('test', withVerdicts(items, marks, verdicts), ITEM_BUDGET);
  await keepMarks(blobs, build, marks);
  return {
    ...report,
    verdicts,
    fixed: verdicts.fixed > 0 ? namesWith(marks, 'fixed').slice(0, SHOWN_FIXED) : undefined,
  };
}

function messageOf({ message = '' }: BuildStatus, marks: Marks): string {
  const remark = (verdict: Verdict, label: string): string[] => {
    const names = namesWith(marks, verdict);
    return names.length > 0 ? [`${plural(names.length, 'test')} ${label}: ${firstFew(names)}`] : [];
  };
  return [
    message.replace(REMARKS, '').replace(/\.$/, ''),
    ...remark('new', 'newly failing'),
    ...remark('unexpected pass', 'passed although expected to fail'),
  ].join('. ');
}

export const previousIn = ({ previous }: Judgement): BuildStatus['previous'] =>
  previous && { build: previous.name, phase: previous.phase, revision: previous.revision || undefined };

const change = (now: number, then?: number): number | undefined =>
  then === undefined ? undefined : Math.round(100 * (now - then)) / 100 + 0;

/** Stores the verdicts, and gives what puts the judgement into the build's status as it then is. */
export async function applyJudgement(
  parts: Parts,
  build: AdmittedBuild,
  judged: Judged,
): Promise<(status: BuildStatus) => BuildStatus> {
  const { causes, before, digest } = judged.judgement;
  const marks: Marks = new Map();
  const test = stepsReporting(build, 'test').length > 0 ? await testReportOf(parts, build, judged, marks) : undefined;
  const compared = await comparedReportsOf(parts, build, judged.judgement.baselines);
  const [newest] = causes;
  return (status) => {
    const { coverage, lint } = { ...status.reports, ...compared };
    const reports = {
      ...status.reports,
      ...compared,
      ...(test && { test }),
      ...(coverage && { coverage: { ...coverage, change: change(coverage.percentage, before.coverage) } }),
      ...(lint && { lint: { ...lint, change: change(lint.problems, before.lint) } }),
    };
    return {
      ...status,
      reports: Object.keys(reports).length > 0 ? reports : undefined,
      message: messageOf(status, marks),
      previous: previousIn(judged.judgement),
      culprit: newest?.culprit?.revision,
      suspects: newest?.suspects,
      bisection: newest && {
        state: newest.state === 'searching' || newest.state === 'found' ? newest.state : 'inconclusive',
        message: newest.message,
        commit: newest.culprit,
      },
      causes: newest && causes,
      judgement: digest,
    };
  };
}
