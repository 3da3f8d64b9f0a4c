/** Brings one pull request's comment and annotations up to date. */
import { buffer } from 'node:stream/consumers';
import { isAdmitted, isFinished, revisionOf, type AdmittedBuild } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { digest } from '../../api/names.js';
import { wholeContextOf } from '../../forges/contexts.js';
import type { Forge } from '../../forges/forge.js';
import type { OpenHead } from '../../forges/open-heads.js';
import { plural } from '../../formats/clip.js';
import { patchCoverageOf, type PatchCoverage } from '../../master/builds/patch-coverage.js';
import { logSizeOf, readLog } from '../../master/builds/stored-results.js';
import { decodeLogLine } from '../../protocol/log.js';
import type { Blobs } from '../../store/blobs.js';
import { buildUrlOf } from '../summary.js';
import { annotationsOf } from './annotations.js';
import { commentOf, hasFailed, markerOf, nothingToBuildOf, type Report } from './comment.js';
import { isNews, type Parts, type Task } from './commits.js';
import { bareStepsOf, type Logs } from './findings.js';
import { readRecord, recordsKey, writeRecord } from './records.js';
import { getsStatus, resultOf, standing, variantsOf } from './results.js';

interface PullRecord {
  /** A digest of the builds as they were when all had been told. */
  told?: string;
  /** The head for which a check run has annotated lines. */
  annotated?: string;
  /** It has failed, so it may have a comment. */
  failed?: boolean;
}

const LOG_END_BYTES = 64 * 1024;

const recordKeyOf = ({ configurationKey, key }: Task): string => `${recordsKey(configurationKey, 'pulls')}/${key}`;

/** Changes whenever the comment might. */
export const stateOf = ({ status: { number, phase, judgement, reports } }: AdmittedBuild): unknown => [
  ...[number, phase, judgement],
  ...[reports?.test?.verdicts, reports?.coverage?.patch, reports?.lint?.new],
];

/** Of a pull request's builds, those that stand for its newest head and target. */
export function currentOf(builds: readonly AdmittedBuild[], variants: readonly string[]): AdmittedBuild[] {
  const newestFirst = builds.toSorted((a, b) => b.status.number - a.status.number);
  // An old head can be built again, which does not make it the newest.
  const newest = newestFirst.find(({ spec }) => spec.trigger === 'pullRequest') ?? newestFirst[0];
  const ofHead = newestFirst.filter((build) => newest && revisionOf(build) === revisionOf(newest));
  const results = standing(ofHead.map(resultOf));
  const numbers = variants.map((variant) => results.find((result) => result.variant === variant)?.number);
  return numbers.flatMap((number) => ofHead.find(({ status }) => status.number === number) ?? []);
}

async function logsOf(blobs: Blobs, builds: readonly AdmittedBuild[]): Promise<Logs> {
  const logs = new Map<string, string>();
  for (const build of builds) {
    for (const [index] of bareStepsOf(build).slice(0, 10)) {
      const start = Math.max(0, (await logSizeOf(blobs, build, index)) - LOG_END_BYTES);
      const text = (await buffer(readLog(blobs, build, index, start))).toString();
      const lines = text.split('\n').slice(start > 0 ? 1 : 0, -1);
      logs.set(`${build.status.number}/${index}`, lines.map((line) => decodeLogLine(line).text).join('\n'));
    }
  }
  return logs;
}

async function coveragesOf(blobs: Blobs, builds: readonly AdmittedBuild[]): Promise<PatchCoverage[]> {
  const measured = builds.filter(({ status }) => status.reports?.coverage?.patch?.lines);
  return (await Promise.all(measured.map((build) => patchCoverageOf(blobs, build)))).flatMap((each) => each ?? []);
}

/** Gives whether the pull request has a comment now. Only a failure `adds` one. */
async function comment(
  forge: Forge,
  { configurationKey, key, signal }: Task,
  body: string,
  adds: boolean,
): Promise<boolean> {
  const own = (await forge.ownComments(Number(key), signal)).find((each) =>
    each.body.startsWith(markerOf(configurationKey)),
  );
  if (own ? own.body !== body : adds) await forge.writeComment(Number(key), { id: own?.id, body }, signal);
  return own !== undefined || adds;
}

/** Gives the head, if it has annotations now. A run without any takes the place of an earlier one on the same head. */
async function annotate(
  forge: Forge,
  { signal, blobs }: { signal: AbortSignal; blobs: Blobs },
  report: Report,
  annotated?: string,
): Promise<string | undefined> {
  const [first] = report.builds;
  if (!first || !forge.annotate) return undefined;
  const annotations = annotationsOf(report.builds, await coveragesOf(blobs, report.builds));
  if (annotations.length === 0 && annotated !== revisionOf(first)) return undefined;
  const run = {
    id: digest([report.builds.map(({ metadata }) => metadata.uid), annotations], 32),
    name: `${wholeContextOf(first.spec.configuration)} annotations`,
    title: plural(annotations.length, 'annotation'),
    summary: 'New failures, new lint problems, and changed lines that no test ran. The commit status has the verdict.',
    url: report.urlOf(first),
    annotations,
  };
  await forge.annotate(revisionOf(first), run, signal);
  return annotations.length > 0 ? revisionOf(first) : undefined;
}

async function reportOf(
  { builds, blobs, settings }: Parts,
  { configurationKey }: Task,
  variants: string[],
  current: AdmittedBuild[],
): Promise<Report> {
  const whole: AdmittedBuild[] = [];
  // The cache lacks the report items.
  for (const build of current)
    whole.push(...[isFinished(build) ? await builds.fetch(build) : build].filter(isAdmitted));
  return {
    ...{ configurationKey, builds: whole, variants, logs: await logsOf(blobs, whole) },
    urlOf: ({ metadata }) => buildUrlOf(settings, metadata.namespace, metadata.name),
  };
}

/** A head with nothing to build has no builds that would take an earlier head's failure out of the comment. */
async function reportPassedOver(
  { blobs, forges }: Parts,
  task: Task,
  { configuration, head, record }: { configuration: BuildConfiguration; head: OpenHead; record?: PullRecord },
): Promise<void> {
  const told = digest([head.head, head.base]);
  if (!record?.failed || record.told === told || configuration.spec.pullRequests?.comment === false) return;
  const forge = task.givesUp ? undefined : await forges.open(configuration);
  if (forge) await comment(forge, task, nothingToBuildOf(task.configurationKey, head), false);
  await writeRecord(blobs, recordKeyOf(task), { ...record, told });
}

export async function reportPullRequest(parts: Parts, task: Task): Promise<void> {
  const { blobs, builds, cache, forges } = parts;
  const key = recordKeyOf(task);
  const record = await readRecord<PullRecord>(blobs, key);
  const configuration = cache.get('BuildConfiguration', task.configurationKey);
  const all = builds.index
    .of(task.configurationKey, 'pending', 'running', 'finished')
    .filter((build) => build.spec.pullRequest?.number === Number(task.key) && getsStatus(build));
  if (!configuration?.spec.forge || all.length === 0) return record && blobs.remove(key);
  const head = task.open[task.key];
  if (head?.passedOver) return reportPassedOver(parts, task, { configuration, head, record });

  const variants = variantsOf(
    cache,
    configuration,
    all.some(({ spec }) => spec.pullRequest?.fork),
  );
  const current = currentOf(all, variants);
  const isComplete = current.every(isFinished) && current.some(({ status }) => status.phase !== 'Cancelled');
  // Until there is a failure or the whole result, the comment stays: it names the head that it is about.
  if (!(isComplete || hasFailed(current)) || !(record ?? current.some(isNews))) return;
  const told = digest(current.map(stateOf));
  if (record?.told === told) return;
  const next: PullRecord = { ...record, failed: record?.failed === true || hasFailed(all) };
  const forge = task.givesUp ? undefined : await forges.open(configuration);
  // One that is reopened may have a comment from before its builds were pruned, so without a record the forge is asked.
  const wantsComment = configuration.spec.pullRequests?.comment !== false && (next.failed === true || !record);
  if (forge && (wantsComment || forge.annotate)) {
    const report = await reportOf(parts, task, variants, current);
    if (report.builds.length < current.length) return;
    if (wantsComment && (await comment(forge, task, commentOf(report), hasFailed(report.builds)))) next.failed = true;
    if (isComplete) next.annotated = await annotate(forge, { ...task, blobs }, report, record?.annotated);
  }
  await writeRecord(blobs, key, { ...next, told });
}
