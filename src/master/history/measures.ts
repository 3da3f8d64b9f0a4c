/** A build's lint problems and metrics, compared with the stored reports of the builds before it. */
import { revisionOf, type AdmittedBuild } from '../../api/build.js';
import type { LintItem, MetricItem, Reports } from '../../api/reports.js';
import { storedSizeOf } from '../../formats/json-size.js';
import type { ReportItem } from '../../reports/item.js';
import { Shortlist } from '../../reports/shortlist.js';
import { toStatusItem } from '../../reports/status-item.js';
import { summarize } from '../../reports/summary.js';
import { putJson, readJson, type Blobs } from '../../store/blobs.js';
import { newProblemsKey } from '../../store/layout.js';
import type { Builds } from '../builds/builds.js';
import { readEdits, reportedPath } from '../builds/diff.js';
import { readItems, readStepItems, stepsReporting } from '../builds/stored-results.js';
import type { Judgement } from './judge.js';
import { newProblemsIn, Problems } from './new-problems.js';
import { assertFormat, HISTORY_FORMAT } from './records.js';
import type { Run } from './run.js';
import { medianOf, usualIfWorse } from './worse-metrics.js';

interface Parts {
  blobs: Blobs;
  builds: Builds;
}

interface StoredNewProblems {
  format: number;
  /** Their places among the problems of all steps. */
  indexes: number[];
}

/** The bytes that a status has for the items of each. */
export const ITEM_BUDGETS = { coverage: 10 * 1024, lint: 10 * 1024, metric: 4 * 1024 };
const COMPARED_METRICS = 10_000;

async function problemsOf(blobs: Blobs, build: AdmittedBuild, counts: (step: string) => boolean): Promise<Problems> {
  const problems = new Problems();
  let index = 0;
  for (const step of stepsReporting(build, 'lint')) {
    const isCounted = counts(build.status.steps?.[step]?.id ?? '');
    for await (const item of readStepItems(blobs, build, step, 'lint')) {
      if (isCounted) problems.add(index, toStatusItem('lint', item));
      index++;
    }
  }
  return problems;
}

async function findNewProblems(blobs: Blobs, build: AdmittedBuild, baseline: AdmittedBuild): Promise<number[]> {
  const { steps = [], phase } = baseline.status;
  const linted = new Set(stepsReporting(baseline, 'lint').map((index) => steps[index]?.id));
  // A baseline that failed before a step says nothing of that step's problems.
  const now = await problemsOf(blobs, build, (step) => phase === 'Succeeded' || linted.has(step));
  if (now.files.size === 0) return [];
  const [before, diff] = await Promise.all([problemsOf(blobs, baseline, () => true), readEdits(blobs, build)]);
  return newProblemsIn(now, before, diff && { diff, exact: revisionOf(baseline) === build.status.merge?.base });
}

/** The totals stay as they are. */
async function compareLint(
  blobs: Blobs,
  build: AdmittedBuild,
  report: Reports['lint'],
  baseline: AdmittedBuild,
): Promise<Reports['lint']> {
  const indexes = await findNewProblems(blobs, build, baseline);
  const fresh = new Set(indexes);
  async function* itemsThatAre(isNew: boolean): AsyncIterable<ReportItem> {
    if (isNew && fresh.size === 0) return;
    let index = 0;
    for await (const item of readItems(blobs, build, 'lint')) if (fresh.has(index++) === isNew) yield item;
  }
  if (fresh.size > 0)
    await putJson(blobs, newProblemsKey(build), { format: HISTORY_FORMAT, indexes } satisfies StoredNewProblems);
  const first = await summarize('lint', itemsThatAre(true), ITEM_BUDGETS.lint);
  const marked = first.items.map((item) => ({ ...item, new: true }));
  const room = Math.max(ITEM_BUDGETS.lint - storedSizeOf(JSON.stringify(marked)), 0);
  const rest = await summarize('lint', itemsThatAre(false), room);
  return {
    ...report,
    new: fresh.size,
    items: [...marked, ...rest.items],
    truncated: first.truncated ?? rest.truncated,
  };
}

/** All of a finished build's lint problems, in the order of its reports. Those that are new say so. */
export async function* lintItemsOf(blobs: Blobs, build: AdmittedBuild): AsyncIterable<LintItem> {
  const key = newProblemsKey(build);
  const stored = build.status.reports?.lint?.new ? await readJson<StoredNewProblems>(blobs, key) : undefined;
  if (stored) assertFormat(stored, key);
  const fresh = new Set(stored?.indexes);
  let index = 0;
  for await (const item of readItems(blobs, build, 'lint'))
    yield { ...toStatusItem('lint', item), new: fresh.has(index++) || undefined };
}

/** The first of a finished build's new lint problems, by the paths that its diff has. */
export async function newProblemsOf(blobs: Blobs, build: AdmittedBuild, most = 1000): Promise<Map<string, LintItem[]>> {
  const files = new Map<string, LintItem[]>();
  let left = Math.min(build.status.reports?.lint?.new ?? 0, most);
  for await (const problem of left > 0 ? lintItemsOf(blobs, build) : []) {
    if (!problem.new) continue;
    const path = reportedPath(problem.file);
    if (!files.get(path)?.push(problem)) files.set(path, [problem]);
    if (--left === 0) break;
  }
  return files;
}

const keyOf = ({ name, unit = '' }: MetricItem): string => `${name}\n${unit}`;

async function* metricsOf(blobs: Blobs, build: AdmittedBuild): AsyncIterable<MetricItem> {
  for await (const item of readItems(blobs, build, 'metric')) yield* [toStatusItem('metric', item) ?? []].flat();
}

/** All of a finished build's metrics, in the order of its reports. Those that its status shows as worse say so. */
export async function* metricItemsOf(blobs: Blobs, build: AdmittedBuild): AsyncIterable<MetricItem> {
  const worse = new Map(
    build.status.reports?.metric?.items.filter((item) => item.worse).map((item) => [keyOf(item), item]),
  );
  for await (const metric of metricsOf(blobs, build)) {
    const marked = worse.get(keyOf(metric));
    yield marked?.value === metric.value && worse.delete(keyOf(metric)) ? marked : metric;
  }
}

/** A benchmark that a build repeats has the median of its values. */
async function valuesOf(blobs: Blobs, build: AdmittedBuild): Promise<Map<string, number>> {
  const report = build.status.reports?.metric;
  const values = new Map<string, number[]>();
  for await (const metric of report && !report.truncated ? report.items : metricsOf(blobs, build)) {
    const key = keyOf(metric);
    if (!values.get(key)?.push(metric.value) && values.size < COMPARED_METRICS) values.set(key, [metric.value]);
  }
  return new Map([...values].map(([key, own]) => [key, medianOf(own)]));
}

async function compareMetrics(
  blobs: Blobs,
  build: AdmittedBuild,
  total: number,
  baselines: AdmittedBuild[],
): Promise<Reports['metric']> {
  const [own, earlier] = await Promise.all([
    valuesOf(blobs, build),
    Promise.all(baselines.map((baseline) => valuesOf(blobs, baseline))),
  ]);
  const shown = new Shortlist<MetricItem>(ITEM_BUDGETS.metric);
  let worse = 0;
  for await (const metric of metricsOf(blobs, build)) {
    const key = keyOf(metric);
    const isMedian = own.get(key) === metric.value && own.delete(key);
    const usual = isMedian
      ? usualIfWorse(
          metric,
          earlier.flatMap((values) => values.get(key) ?? []),
        )
      : undefined;
    if (usual !== undefined) worse++;
    shown.add(usual === undefined ? 1 : 0, usual === undefined ? metric : { ...metric, worse: true, usual });
  }
  return { total, worse: worse || undefined, ...shown.result() };
}

/** The reports that have a baseline whose Build is still kept. What was said of the others stands. */
export async function comparedReportsOf(
  { blobs, builds }: Parts,
  build: AdmittedBuild,
  baselines: Judgement['baselines'],
): Promise<Partial<Pick<Reports, 'lint' | 'metric'>>> {
  const kept = (runs: Run[]): AdmittedBuild[] =>
    runs.flatMap(({ number }) => builds.index.byNumber(build.metadata.namespace, number) ?? []);
  const { lint, metric } = build.status.reports ?? {};
  const [[linted], measured] = [kept(baselines.lint ? [baselines.lint] : []), kept(baselines.metrics ?? [])];
  return {
    ...(lint && linted && { lint: await compareLint(blobs, build, lint, linted) }),
    ...(metric && measured.length > 0 && { metric: await compareMetrics(blobs, build, metric.total, measured) }),
  };
}
