/** What joins a build's status when it ends: report items, verdicts, and the comparison with the build before. */
import type { Logger } from 'pino';
import { isConclusive, revisionOf, type AdmittedBuild, type BuildStatus } from '../../api/build.js';
import type { Reports } from '../../api/reports.js';
import { clip, firstFew, plural } from '../../formats/clip.js';
import { summarize } from '../../reports/summary.js';
import { putJson, readJson, type Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { buildAttachments, verdictsKey } from '../../store/layout.js';
import { listAttachments } from '../builds/attachments.js';
import { configurationKeyOf } from '../builds/build-index.js';
import type { Builds } from '../builds/builds.js';
import { expectationsOf } from '../builds/expectations.js';
import { commitForStatus } from '../builds/status.js';
import { readItems, readStepItems, stepsReporting } from '../builds/stored-results.js';
import { end, ifStill, type Outcome, type Transition } from '../builds/transitions.js';
import { predecessorOf, twinsOf } from './baseline.js';
import { markTests, noVerdicts, withLaterPasses, withVerdicts, type Mark, type Marks } from './verdicts.js';

interface Parts {
  log: Logger;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
}

const ITEM_BUDGETS = { test: 32 * 1024, coverage: 10 * 1024, lint: 10 * 1024, metric: 4 * 1024 };
const COMPARED_TWINS = 5;
const SHOWN_ATTACHMENTS = 20;
const SHOWN_FIXED = 20;

export async function marksOf(blobs: Blobs, build: AdmittedBuild | undefined): Promise<Marks> {
  const any = build && Object.values(build.status.reports?.test?.verdicts ?? {}).some((count) => count > 0);
  return new Map(any ? await readJson<[string, Mark][]>(blobs, verdictsKey(build)) : []);
}

const namesWith = (marks: Marks, verdict: Mark['verdict']): string[] =>
  [...marks].filter(([, mark]) => mark.verdict === verdict).map(([key]) => clip(key, 120));

async function keepMarks(blobs: Blobs, build: AdmittedBuild, marks: Marks): Promise<Reports['test']> {
  if (marks.size > 0) await putJson(blobs, verdictsKey(build), [...marks]);
  const verdicts = noVerdicts();
  const report = await summarize(
    'test',
    withVerdicts(readItems(blobs, build, 'test'), marks, verdicts),
    ITEM_BUDGETS.test,
  );
  return {
    ...report,
    verdicts,
    fixed: verdicts.fixed > 0 ? namesWith(marks, 'fixed').slice(0, SHOWN_FIXED) : undefined,
  };
}

async function judgeTests(
  parts: Pick<Parts, 'cache' | 'blobs' | 'builds'>,
  build: AdmittedBuild,
  others: AdmittedBuild[],
): Promise<[Reports['test'], Marks]> {
  const { blobs, builds } = parts;
  const twins = await Promise.all(
    twinsOf(build, others)
      .slice(0, COMPARED_TWINS)
      .map(async (twin) => ({ twin, marks: await marksOf(blobs, twin), items: () => readItems(blobs, twin, 'test') })),
  );
  const marks = await markTests({
    revision: revisionOf(build),
    steps: () => stepsReporting(build, 'test').map((step) => readStepItems(blobs, build, step, 'test')),
    previous: await marksOf(
      blobs,
      predecessorOf(
        build,
        others.filter(({ status }) => status.reports?.test),
      ),
    ),
    twins,
    expects: await expectationsOf(parts, build),
  });
  for (const { twin, marks: earlier } of twins) {
    const revised = withLaterPasses(earlier, marks);
    const test = revised && (await keepMarks(blobs, twin, revised));
    if (test) await builds.change(twin, ({ status }) => ({ ...status, reports: { ...status.reports, test } }));
  }
  return [await keepMarks(blobs, build, marks), marks];
}

async function otherReports(blobs: Blobs, build: AdmittedBuild, others: AdmittedBuild[]): Promise<Partial<Reports>> {
  const whole = async <C extends keyof Reports>(category: C): Promise<Reports[C] | undefined> =>
    stepsReporting(build, category).length > 0
      ? summarize(category, readItems(blobs, build, category), ITEM_BUDGETS[category])
      : undefined;
  const before = <C extends keyof Reports>(category: C): Partial<Reports>[C] =>
    predecessorOf(
      build,
      others.filter(({ status }) => status.reports?.[category]),
    )?.status.reports?.[category];
  const change = (now: number, then?: number): number | undefined =>
    then === undefined ? undefined : Math.round(100 * (now - then)) / 100 + 0;
  const [coverage, lint, metric] = [await whole('coverage'), await whole('lint'), await whole('metric')];
  return {
    ...(coverage && { coverage: { ...coverage, change: change(coverage.percentage, before('coverage')?.percentage) } }),
    ...(lint && { lint: { ...lint, change: change(lint.problems, before('lint')?.problems) } }),
    ...(metric && { metric }),
  };
}

/** The culprit if it is plain already, and otherwise the start of the search for it. */
function blame(build: AdmittedBuild, previous: AdmittedBuild | undefined, bisect = false): Partial<BuildStatus> {
  const { phase, commit, changeCount, reports } = build.status;
  if (phase !== 'Failed' || !isConclusive(build) || !commit || !previous || build.spec.trigger === 'bisect') return {};
  if (previous.status.phase === 'Failed')
    return reports?.test?.verdicts?.new ? {} : { culprit: previous.status.culprit };
  if (revisionOf(previous) === commit.revision) return {};
  if (changeCount === 1 && previous.status.commit?.position === commit.position - 1) {
    return { culprit: commit.revision, bisection: { state: 'found', commit: commitForStatus(commit, 200) } };
  }
  return bisect ? { bisection: { state: 'searching' } } : {};
}

function remarksOn(marks: Marks): string[] {
  const remark = (verdict: Mark['verdict'], label: string): string[] => {
    const names = namesWith(marks, verdict);
    return names.length > 0 ? [`${plural(names.length, 'test')} ${label}: ${firstFew(names)}`] : [];
  };
  return [...remark('new', 'newly failing'), ...remark('unexpected pass', 'passed although expected to fail')];
}

/** `build` has its final phase and all its steps, but has not been written yet. */
async function conclusionOf(
  parts: Pick<Parts, 'cache' | 'blobs' | 'builds'>,
  build: AdmittedBuild,
): Promise<Partial<BuildStatus>> {
  const { blobs, builds, cache } = parts;
  const others = builds.index.of(configurationKeyOf(build), 'finished').filter(isConclusive);
  const [test, marks = new Map<string, Mark>()] =
    stepsReporting(build, 'test').length > 0 ? await judgeTests(parts, build, others) : [];
  const all = { ...(test && { test }), ...(await otherReports(blobs, build, others)) };
  const reports = Object.keys(all).length > 0 ? all : undefined;
  const attachments = build.status.startedAt ? await listAttachments(blobs, buildAttachments(build)) : [];
  const previous = predecessorOf(build, others);
  const bisect = cache.get('BuildConfiguration', configurationKeyOf(build))?.spec.bisect;
  return {
    reports,
    message: [build.status.message?.replace(/\.$/, ''), ...remarksOn(marks)].join('. '),
    attachments:
      attachments.length > 0
        ? attachments
            .slice(0, SHOWN_ATTACHMENTS)
            .map((file) => ({ ...file, description: file.description && clip(file.description, 100) }))
        : undefined,
    previous: previous && {
      build: previous.metadata.name,
      phase: previous.status.phase,
      revision: revisionOf(previous) || undefined,
    },
    ...blame({ ...build, status: { ...build.status, reports } }, previous, bisect),
  };
}

/** Applies a transition to a build that is still as it was seen. If that ends the build, its conclusion is in the same write. */
export async function advance(
  parts: Pick<Parts, 'cache' | 'blobs' | 'builds'>,
  build: AdmittedBuild,
  transition: Transition,
): Promise<AdmittedBuild | undefined> {
  const status = transition(build);
  const conclusion = status?.finishedAt === undefined ? undefined : await conclusionOf(parts, { ...build, status });
  const concluded: Transition = (current) => {
    const next = transition(current);
    return next && { ...next, ...conclusion };
  };
  return parts.builds.change(build, ifStill(build, concluded));
}

/** Ends a build from outside, whatever its slave does meanwhile, with the reports that it has so far. */
export async function finish(parts: Parts, build: AdmittedBuild, outcome: Outcome): Promise<AdmittedBuild | undefined> {
  // Whether or not the reports can be read, the build must end.
  await advance(parts, build, end(outcome)).catch((err: unknown) =>
    parts.log.warn({ err }, 'Could not conclude a build'),
  );
  return parts.builds.change(build, end(outcome));
}
