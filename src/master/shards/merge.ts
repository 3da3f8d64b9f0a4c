/** Gives a whole the steps, logs and reports of its shards, as if one slave had run it. It can be done again at any time. */
import { recipeIndexesOf, type AdmittedBuild, type BuildStatus, type Step } from '../../api/build.js';
import { digest } from '../../api/names.js';
import { placeOf } from '../../api/shards.js';
import { firstFew } from '../../formats/clip.js';
import { encodeLogLine } from '../../protocol/log.js';
import type { Step as RecipeStep } from '../../recipe/parse.js';
import { hasTests } from '../../recipe/tests.js';
import type { ReportItem } from '../../reports/item.js';
import { summarize } from '../../reports/summary.js';
import { linesOf, type Blobs } from '../../store/blobs.js';
import { logKey, reportKey } from '../../store/layout.js';
import { toleratedAmong } from '../builds/excuses.js';
import { readItems, readLog, stepsReporting } from '../builds/stored-results.js';
import { hasComeThrough } from './progress.js';

/** One step in one shard. */
interface Part {
  shard: AdmittedBuild;
  /** Its index in the shard's status. */
  at: number;
  step: Step;
}

interface MergedStep {
  step: Step;
  /** Those whose log it has, and whose reports. */
  logged: Part[];
  counted: Part[];
}

const KEPT_ERRORS = 10;
const REMEMBERED_ITEMS = 200_000;

const hasFailed = ({ step }: Part): boolean => step.status === 'failure';
const labelOf = ({ shard: { spec, status } }: Part): string =>
  `Shard ${spec.shard && placeOf(spec.shard)} (build ${status.number} on ${status.slave?.name})`;

/** Each once. Those of a split step name their shards, as what they count is only a part. */
function errorsOf(failed: Part[], isSplit: boolean): string[] {
  const errors = [...new Set(failed.flatMap(({ step }) => step.errors ?? []))].slice(0, KEPT_ERRORS);
  return errors.map((error) => {
    const having = failed.filter(({ step }) => step.errors?.includes(error));
    const places = having.map(({ shard }) => String((shard.spec.shard?.index ?? 0) + 1));
    return isSplit ? `${error} (${places.length > 1 ? 'shards' : 'shard'} ${firstFew(places)})` : error;
  });
}

function mergeStep(parts: Part[], isSplit: boolean, skippedBefore: number): MergedStep {
  const failed = parts.filter(hasFailed);
  // A shard that was cut short in this step has sent no report of it.
  const one = (failed.find(({ step }) => step.reports) ?? failed[0] ?? parts[0]) as Part;
  const counted = isSplit ? parts : [one];
  const errors = errorsOf(failed, isSplit);
  const reports = [...new Set(counted.flatMap(({ step }) => step.reports ?? []))];
  const expected = counted.reduce((sum, { step }) => sum + (step.expectedFailures ?? 0), 0);
  const step: Step = {
    ...one.step,
    skippedBefore: skippedBefore || undefined,
    startedAt: counted.map((part) => part.step.startedAt).sort()[0] ?? one.step.startedAt,
    finishedAt:
      counted
        .map((part) => part.step.finishedAt ?? '')
        .sort()
        .at(-1) || undefined,
    errors: errors.length > 0 ? errors : undefined,
    ignored: (failed.length > 0 && failed.every((part) => part.step.ignored)) || undefined,
    expectedFailures: (failed.length === 0 && expected) || undefined,
    tolerated: failed.length === 0 ? toleratedAmong(counted.map((part) => part.step)) : undefined,
    reports: reports.length > 0 ? reports : undefined,
  };
  return { step, counted, logged: isSplit ? parts : failed.length > 0 ? failed : [one] };
}

/** The steps that any shard has run, in the recipe's order. One has failed if it has in any shard. */
export function mergeSteps(shards: readonly AdmittedBuild[], recipe: readonly RecipeStep[]): MergedStep[] {
  const parts = recipe.map((): Part[] => []);
  for (const shard of shards) {
    const { steps = [] } = shard.status;
    for (const [at, planned] of recipeIndexesOf(steps).entries())
      parts[planned]?.push({ shard, at, step: steps[at] as Step });
  }
  // Coverage that lacks a shard's share would be taken for a fall, and the next build's for a rise.
  const isCovered = parts.every(
    (own, planned) =>
      !hasTests(recipe[planned]) ||
      !own.some(({ step }) => step.reports?.includes('coverage')) ||
      (own.length === shards.length &&
        own.every((part) => !hasFailed(part) || part.step.reports?.includes('coverage'))),
  );
  const keepsCoverage = isCovered && shards.every(hasComeThrough);
  let last = -1;
  return parts.flatMap((own, planned) => {
    if (own.length === 0) return [];
    const merged = mergeStep(own, hasTests(recipe[planned]), planned - last - 1);
    last = planned;
    const reports = merged.step.reports?.filter((category) => keepsCoverage || category !== 'coverage');
    return [{ ...merged, step: { ...merged.step, reports: reports?.length ? reports : undefined } }];
  });
}

async function* logOf(blobs: Blobs, parts: Part[]): AsyncIterable<Buffer> {
  for (const part of parts) {
    yield Buffer.from(encodeLogLine('info', `--- ${labelOf(part)} ---`));
    let ended = true;
    for await (const chunk of readLog(blobs, part.shard, part.at)) {
      if (chunk.length > 0) ended = chunk.at(-1) === 0x0a;
      yield chunk;
    }
    if (!ended) yield Buffer.from('\n');
  }
}

/** What makes an item of one shard a repeat of another's. Tests are never that, and coverage is merged when it is read. */
function identityOf(category: string, line: string): string | undefined {
  if (category === 'test' || category === 'coverage') return undefined;
  return digest(category === 'metric' ? ((JSON.parse(line) as ReportItem).name ?? '') : line, 16);
}

async function* reportOf(blobs: Blobs, parts: Part[], category: string): AsyncIterable<Buffer> {
  const firstSeenIn = new Map<string, Part>();
  for (const part of parts.filter(({ step }) => step.reports?.includes(category))) {
    const content = await blobs.read(reportKey(part.shard, part.at, category));
    const isNew = (line: string): boolean => {
      const identity = identityOf(category, line);
      if (identity === undefined) return true;
      if (!firstSeenIn.has(identity) && firstSeenIn.size < REMEMBERED_ITEMS) firstSeenIn.set(identity, part);
      return (firstSeenIn.get(identity) ?? part) === part;
    };
    for await (const lines of linesOf(content))
      yield Buffer.from(
        lines
          .filter(isNew)
          .map((line) => `${line}\n`)
          .join(''),
      );
  }
}

/** Writes the blobs of a whole that has begun, and gives the fields of its status that refer to them. */
export async function mergeResults(
  blobs: Blobs,
  whole: AdmittedBuild,
  shards: readonly AdmittedBuild[],
  recipe: readonly RecipeStep[],
): Promise<Pick<BuildStatus, 'steps' | 'reports'>> {
  const merged = mergeSteps(shards, recipe);
  for (const [index, { step, logged, counted }] of merged.entries()) {
    await Promise.all([
      blobs.put(logKey(whole, index, 'log'), logOf(blobs, logged)),
      ...(step.reports ?? []).map((category) =>
        blobs.put(reportKey(whole, index, category), reportOf(blobs, counted, category)),
      ),
    ]);
  }
  const steps = merged.map(({ step }) => step);
  const stepped = { ...whole, status: { ...whole.status, steps } };
  if (stepsReporting(stepped, 'test').length === 0) return { steps };
  return { steps, reports: { test: await summarize('test', readItems(blobs, stepped, 'test'), 0) } };
}
