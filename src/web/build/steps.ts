import { recipeIndexesOf, type AdmittedBuild, type Step } from '../../api/build.js';
import { logSizeOf } from '../../master/builds/stored-results.js';
import { section } from '../components/blocks.js';
import type { Tone } from '../components/builds.js';
import { counted, duration, joined } from '../components/text.js';
import { html, type Content, type Html } from '../html.js';
import { logLines } from '../log/lines.js';
import { outlineOf } from '../log/outline.js';
import type { PageRequest } from '../page-request.js';
import { SourceLinks } from '../source/links.js';
import { commandToCopy, scriptBlock, stepScript } from './script.js';

const TAIL_LINES = 100;
/** Each step that shows the end of its log costs a few reads of the blob store. */
const MOST_TAILS = 12;
/** A step that passed is not worth counting the lines of a larger log for. */
const LARGEST_IDLE_LOG = 8 * 1024 * 1024;

export function stepTone({ status, ignored }: Step): Tone {
  if (status === 'failure') return ignored ? 'warned' : 'failed';
  return status === 'running' ? 'running' : 'passed';
}

async function tailOf(visit: PageRequest, build: AdmittedBuild, index: number, step: Step): Promise<Html | undefined> {
  const { blobs } = visit.parts;
  if (step.status === 'success' && (await logSizeOf(blobs, build, index)) > LARGEST_IDLE_LOG) return undefined;
  const outline = await outlineOf(blobs, build, index);
  const last = outline.lines;
  if (last === 0)
    return html`<p class="muted">${step.status === 'running' ? 'Nothing printed yet.' : 'It printed nothing.'}</p>${errorsOf(step)}`;
  const first = Math.max(last - TAIL_LINES + 1, outline.blockStart(last, -1));
  const page = visit.links.build(build, `/log/${index}`);
  const annotate = (await SourceLinks.of(visit, build)).annotator((await stepScript(visit, build, index))?.dir);
  const lines = await logLines(outline, { step, first, last, page, prefix: `S${index}L`, annotate });
  return html`<div id="tail-${index}" class="log tail" tabindex="0" role="region" aria-label="Log of ${step.id}"><div class="lines">${lines}</div></div>
    <p><a href="${page}#end">Whole log</a> <span class="muted">${counted(last, 'line')}</span></p>`;
}

const errorsOf = ({ errors = [] }: Step): Content => errors.map((error) => html`<pre class="problem">${error}</pre>`);

/**
 * Every step, with the end of its log: first those that run or failed, then the last ones. Those that are `explained`
 * further up the page stay closed.
 */
export async function stepList(visit: PageRequest, build: AdmittedBuild, explained: number[]): Promise<Content> {
  const { steps = [], recipe, finishedAt, attempt } = build.status;
  const urgency = (step: Step): number => ['running', 'failure', 'success'].indexOf(step.status);
  const ranked = [
    ...steps.filter((step) => step.status !== 'success'),
    ...steps.filter((step) => step.status === 'success').reverse(),
  ];
  const chosen = new Set(ranked.sort((a, b) => urgency(a) - urgency(b)).slice(0, MOST_TAILS));
  const items = steps.map(async (step, index) => {
    const tail = chosen.has(step) ? await tailOf(visit, build, index, step) : undefined;
    const open = step.status === 'success' ? step === ranked[0] : chosen.has(step) && !explained.includes(index);
    const script = chosen.has(step) || step.status === 'failure' ? await stepScript(visit, build, index) : undefined;
    const notes = joined([
      step.description,
      step.status === 'failure' && (step.ignored ? 'failed, which is ignored' : 'failed'),
      step.expectedFailures !== undefined && `${counted(step.expectedFailures, 'expected failure')}`,
      step.tolerated?.existing && `${counted(step.tolerated.existing, 'failure')} tolerated, as the base has the same`,
      step.tolerated?.flaky && `${counted(step.tolerated.flaky, 'flaky failure')} tolerated`,
    ]);
    const skipped =
      step.skippedBefore !== undefined && html`<p class="muted">${counted(step.skippedBefore, 'step')} skipped.</p>`;
    return html`${skipped}<details id="step-${attempt}-${index}"${open && html` open`}>
      <summary><b class="sign ${stepTone(step)}">${step.id}</b> <span class="muted grow">${notes}</span>
        <span class="muted number">${duration({ ...step, finishedAt: step.finishedAt ?? finishedAt })}</span></summary>
      ${scriptBlock(script)}${tail ?? html`${errorsOf(step)}<p><a href="${visit.links.build(build, `/log/${index}`)}#end">Whole log</a></p>`}
      ${step.status === 'failure' && !explained.includes(index) && commandToCopy(visit, build, script)}
    </details>`;
  });
  const left = (recipe?.steps ?? 0) - 1 - (recipeIndexesOf(steps).at(-1) ?? -1);
  const rest =
    left > 0 && html`<p class="muted">${counted(left, 'more step')} ${finishedAt ? 'did not run' : 'to come'}.</p>`;
  return (
    steps.length > 0 && section('steps', 'Steps', html`<div class="stack">${await Promise.all(items)}</div>`, rest)
  );
}
