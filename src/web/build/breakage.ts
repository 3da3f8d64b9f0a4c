/** What broke a build: its failing tests, a compiler's or linter's errors, or else the telling lines of a log. */
import { isFinished, isProposal, type AdmittedBuild, type Step } from '../../api/build.js';
import type { LintItem, TestItem } from '../../api/reports.js';
import { clip } from '../../formats/clip.js';
import { tellingLines } from '../../formats/telling-lines.js';
import { readItems, readStepItems, stepsReporting } from '../../master/builds/stored-results.js';
import { Memo } from '../../master/memo.js';
import { decodeLogLine } from '../../protocol/log.js';
import { detached } from '../../reports/reader.js';
import { isFailed, testId, toStatusItem } from '../../reports/status-item.js';
import { section } from '../components/blocks.js';
import { failure, hasFailed, keyOfTest } from '../components/tests.js';
import { count, counted, joined } from '../components/text.js';
import { html, type Content } from '../html.js';
import { isErrorOf, logLines } from '../log/lines.js';
import { outlineOf, type Outline } from '../log/outline.js';
import { placesAmong } from '../namesakes.js';
import type { PageRequest } from '../page-request.js';
import { SourceLinks } from '../source/links.js';
import { briefProblem, problemList } from './lint.js';
import { commandToCopy, stepScript } from './script.js';

interface Scene {
  visit: PageRequest;
  build: AdmittedBuild;
  sources: SourceLinks;
}

interface Found {
  first: LintItem[];
  total: number;
}

const SHOWN_FAILURES = 10;
const OPEN_FAILURES = 3;
const SHOWN_PROBLEMS = 10;
const SHOWN_STEPS = 5;
/** Of a longer log, only the end is looked through. */
const SCANNED_LINES = 20_000;
/** These say that a step failed, which is shown anyway, and not why. */
const BARE_ERROR = /^\S+ exited with status \d+$|^\d+ of \d+ tests? failed/;

const tellingNumbers = new Memo<number[]>(1000);

/** The indexes of the first failed steps. The one that a cancellation cut short has broken nothing. */
export function explainedStepsOf({ status: { steps = [], phase } }: AdmittedBuild): number[] {
  return (phase === 'Cancelled' ? steps.slice(0, -1) : steps)
    .flatMap((step, index) => (step.status === 'failure' && !step.ignored ? [index] : []))
    .slice(0, SHOWN_STEPS);
}

/** A finished build's status has them sorted, new ones first. Until then they are only in the blob store. */
async function firstTests({ parts }: PageRequest, build: AdmittedBuild): Promise<TestItem[]> {
  const stored = isFinished(build) ? await parts.builds.fetch(build) : undefined;
  const items = stored?.status?.reports?.test?.items ?? [];
  if (items.some(hasFailed)) return items;
  const failed: TestItem[] = [];
  for await (const { verdict, since, culprit, suite, ...item } of readItems(parts.blobs, build, 'test'))
    if (isFailed(item) && failed.push(toStatusItem('test', item)) === SHOWN_FAILURES) break;
  return failed;
}

async function commandOf({ visit, build }: Scene, index: number): Promise<Content> {
  return commandToCopy(visit, build, await stepScript(visit, build, index));
}

/** What else went wrong in a step, such as a timeout or a missing report. */
const troublesOf = ({ status }: AdmittedBuild, index: number): Content =>
  status.steps?.[index]?.errors
    ?.filter((error) => !BARE_ERROR.test(error) && error !== status.message)
    .map((error) => html`<pre class="problem">${error}</pre>`);

async function failingTests(scene: Scene, steps: number[]): Promise<Content> {
  const { visit, build, sources } = scene;
  const { failure: failed = 0, error = 0 } = build.status.reports?.test ?? {};
  const total = failed + error;
  if (total === 0) return undefined;
  const known = await firstTests(visit, build);
  const [tests, placeOf] = [known.filter(hasFailed).slice(0, SHOWN_FAILURES), placesAmong(known)];
  // The status shortens a very long name in the middle, and then it names no test.
  const keyOf = (test: TestItem): string | undefined =>
    testId(test).length > 290 && testId(test).includes('…') ? undefined : keyOfTest(test);
  // Beside a new failure, the known ones would only push the cause out of sight.
  const hasNew = tests.some(({ verdict }) => verdict === 'new');
  const { stillFailing, expected = 0 } = build.status.reports?.test?.verdicts ?? {};
  const allInBase = isProposal(build) && stillFailing === total - expected && stillFailing > 0;
  const isFolded = (test: TestItem, at: number): boolean =>
    at >= OPEN_FAILURES || ((hasNew || allInBase) && test.verdict !== 'new');
  const items = tests.map((test, at) =>
    failure(visit, build, test, { key: keyOf(test), place: placeOf(test), sources, folded: isFolded(test, at) }),
  );
  const all = html`<p><a href="${visit.links.build(build, '/tests', { show: 'failing' })}">All ${count(total)} failing tests</a></p>`;
  return section(
    `failures-${build.status.number}`,
    html`Failing tests <span class="muted">${count(total)}</span>`,
    allInBase && html`<p class="notice neutral">This change broke none of them: its base has the same failures.</p>`,
    html`<div class="stack">${items}</div>`,
    total > tests.length && all,
    steps.map((index) => troublesOf(build, index)),
    await Promise.all(steps.map((index) => commandOf(scene, index))),
  );
}

async function hasFailingTests({ visit, build }: Scene, index: number): Promise<boolean> {
  const { failure = 0, error = 0, verdicts } = build.status.reports?.test ?? {};
  const reporting = stepsReporting(build, 'test');
  if (!reporting.includes(index) || failure + error <= (verdicts?.expected ?? 0)) return false;
  if (reporting.length === 1) return true;
  for await (const item of readStepItems(visit.parts.blobs, build, index, 'test')) if (isFailed(item)) return true;
  return false;
}

/** The first of a step's errors, or of its lesser problems if it has none. */
async function problemsOf({ visit, build }: Scene, index: number): Promise<{ errors: Found; others: Found }> {
  const [errors, others]: [Found, Found] = [
    { first: [], total: 0 },
    { first: [], total: 0 },
  ];
  if (!stepsReporting(build, 'lint').includes(index)) return { errors, others };
  for await (const item of readStepItems(visit.parts.blobs, build, index, 'lint')) {
    const problem = toStatusItem('lint', item);
    const found = problem.category === 'error' ? errors : others;
    if (++found.total <= SHOWN_PROBLEMS) found.first.push(briefProblem(problem));
  }
  return { errors, others };
}

async function tellingNumbersOf(
  { visit, build }: Scene,
  index: number,
  step: Step,
  outline: Outline,
): Promise<number[]> {
  const key = `${build.metadata.uid} ${build.status.attempt} ${index} ${outline.lines}`;
  const known = tellingNumbers.get(visit.namespace, key);
  if (known) return known;
  const first = outline.blockStart(Math.max(1, outline.lines - SCANNED_LINES));
  const texts: string[] = [];
  for await (const { text } of outline.linesAround(first, outline.lines)) {
    const line = decodeLogLine(text);
    texts.push(isErrorOf(step, line) ? '' : line.text.length > 500 ? detached(clip(line.text, 500)) : line.text);
  }
  const numbers = tellingLines(texts).map((at) => first + at);
  tellingNumbers.set(visit.namespace, key, numbers);
  return numbers;
}

async function excerptOf(scene: Scene, index: number, step: Step): Promise<Content> {
  const { visit, build, sources } = scene;
  const outline = await outlineOf(visit.parts.blobs, build, index);
  const numbers = await tellingNumbersOf(scene, index, step, outline);
  const [first, last] = [numbers[0], numbers.at(-1)];
  if (!first || !last) return html`<p class="muted">It printed nothing.</p>`;
  const lines = await logLines(outline, {
    ...{ step, first, last, only: new Set(numbers) },
    page: visit.links.build(build, `/log/${index}`),
    prefix: `B${build.status.number}S${index}L`,
    annotate: sources.annotator((await stepScript(visit, build, index))?.dir),
  });
  return html`<div class="log telling"><div class="lines">${lines}</div></div>`;
}

async function failedStep(scene: Scene, index: number): Promise<Content> {
  const { visit, build, sources } = scene;
  const step = build.status.steps?.[index] as Step;
  const { errors, others } = await problemsOf(scene, index);
  const { first, total } = errors.total > 0 ? errors : others;
  const [line] =
    errors.total > 0
      ? []
      : await tellingNumbersOf(scene, index, step, await outlineOf(visit.parts.blobs, build, index));
  const log = visit.links.build(build, `/log/${index}`, { line }) + (line ? `#L${line}` : '#end');
  const notes = joined([
    html`<a href="${log}">Whole log</a>`,
    total > first.length &&
      html`<a href="${visit.links.build(build, '/lint')}">All ${counted(errors.total + others.total, 'problem')}</a>`,
    ...(step.errors ?? []).filter((error) => BARE_ERROR.test(error)),
  ]);
  return section(
    `failed-${build.status.number}-${index}`,
    html`<span class="sign failed">Step ${step.id} failed</span> <span class="muted">${total > 0 && counted(total, errors.total > 0 ? 'error' : 'problem')}</span>`,
    total > 0 && problemList(sources, first),
    // Warnings alone may not be why it failed.
    errors.total === 0 && (await excerptOf(scene, index, step)),
    troublesOf(build, index),
    html`<p class="muted">${notes}</p>`,
    await commandOf(scene, index),
  );
}

/** Failing tests come first, unless all of them were expected. */
export async function breakageOf(visit: PageRequest, build: AdmittedBuild): Promise<Content> {
  const failed = explainedStepsOf(build);
  const { failure: failing = 0, error = 0 } = build.status.reports?.test ?? {};
  if (failed.length + failing + error === 0) return undefined;
  const scene = { visit, build, sources: await SourceLinks.of(visit, build) };
  const byTests = await Promise.all(failed.map((index) => hasFailingTests(scene, index)));
  const [tests, ...steps] = await Promise.all([
    failingTests(
      scene,
      failed.filter((_, at) => byTests[at]),
    ),
    ...failed.filter((_, at) => !byTests[at]).map((index) => failedStep(scene, index)),
  ]);
  return byTests.includes(true) ? [tests, steps] : [steps, tests];
}
