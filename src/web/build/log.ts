import type { AdmittedBuild } from '../../api/build.js';
import { HttpError } from '../../master/http.js';
import { tabs, type Tab } from '../components/controls.js';
import { count, counted, duration } from '../components/text.js';
import { html, type Html } from '../html.js';
import { withQuery } from '../links.js';
import { logLines } from '../log/lines.js';
import { outlineOf, type Outline } from '../log/outline.js';
import { buildOf, numberOf, paramOf, type Page, type PageRequest } from '../page-request.js';
import { SourceLinks } from '../source/links.js';
import { buildFrame } from './frame.js';
import { searchForm } from './log-search.js';
import { commandToCopy, scriptBlock, stepScript } from './script.js';
import { stepTone } from './steps.js';

const BLOCKS = 4;

/** The lines to show: around `line`, ending just before `before`, or the end. `after` is for a page that follows. */
function rangeOf(visit: PageRequest, build: AdmittedBuild, outline: Outline): [first: number, last: number] {
  const [line, from, before, after] = ['line', 'from', 'before', 'after'].map((name) => numberOf(visit, name));
  const startFor = (last: number): number => outline.blockStart(last, 1 - BLOCKS);
  const tail = startFor(outline.lines);
  if (after !== undefined && after + 1 >= tail && numberOf(visit, 'attempt') === build.status.attempt)
    return [after + 1, outline.lines];
  if (before !== undefined && before > 1) return [startFor(before - 1), Math.min(before - 1, outline.lines)];
  const wanted = line ?? from ?? before;
  const first =
    wanted === undefined ? tail : Math.min(outline.blockStart(wanted, line ? -1 : 0), line ? tail : Infinity);
  return [first, outline.blockStart(first, BLOCKS) - 1];
}

function stepTabs({ links }: PageRequest, build: AdmittedBuild, current: number): Html {
  const entries = (build.status.steps ?? []).map((step, index): Tab => [
    html`<span class="sign ${stepTone(step)}">${step.id}</span>`,
    `${links.build(build, `/log/${index}`)}${step.status === 'success' ? '' : '#end'}`,
    index === current,
  ]);
  return tabs('Steps', entries, 'choices');
}

export async function logPage(visit: PageRequest): Promise<Page> {
  const { parts, links } = visit;
  const build = await buildOf(visit);
  const index = /^\d{1,4}$/.test(paramOf(visit, 'step') ?? '') ? Number(paramOf(visit, 'step')) : -1;
  const step = build.status.steps?.[index];
  if (!step) throw new HttpError(404, 'This build has not begun such a step');
  const outline = await outlineOf(parts.blobs, build, index);
  const total = outline.lines;
  const [first, last] = rangeOf(visit, build, outline);
  const page = links.build(build, `/log/${index}`);
  const script = await stepScript(visit, build, index);
  const [marked, annotate] = [numberOf(visit, 'line'), (await SourceLinks.of(visit, build)).annotator(script?.dir)];
  const lines = await logLines(outline, { step, first, last, page, prefix: 'L', marked, annotate });
  const { attempt, phase } = build.status;
  const atEnd = last >= total;
  const following = atEnd && step.status === 'running' && phase === 'Running';
  const next = build.status.steps?.[index + 1];
  const body = html`<div class="toolbar">${stepTabs(visit, build, index)}${searchForm(visit, build)}</div>
    ${scriptBlock(script)}${step.status === 'failure' && commandToCopy(visit, build, script)}
    <div class="toolbar">
      <span class="muted">${counted(total, 'line')} · ${duration({ ...step, finishedAt: step.finishedAt ?? build.status.finishedAt })}</span>
      <a href="${withQuery(page, { from: 1 })}">Start</a><a href="${page}#end">End</a>
      <a href="${links.api(['builds', build.metadata.name, 'log'], { step: index })}">Plain text</a>
      <form class="filters" method="get" action="${page}">
        <label>Line <input name="line" type="number" min="1" required></label><button>Go</button>
      </form>
    </div>
    <div id="log-${attempt}" class="log whole" data-page="${page}" data-attempt="${attempt}">
      <a class="more" rel="prev" href="${withQuery(page, { before: first })}#end"${first <= 1 && html` hidden`}>Earlier lines</a>
      <div class="lines">${lines}</div>
    </div>
    <p id="end" class="toolbar" data-last="${last}"${atEnd && html` data-tail`}>
      ${!atEnd && html`<a rel="next" href="${withQuery(page, { from: last + 1 })}">Later lines (${count(total - last)} more)</a>`}
      ${following && html`<span class="sign running">The step is running.</span><noscript>Reload the page for new lines.</noscript>`}
      ${atEnd && !following && html`<span class="sign ${stepTone(step)}">${total === 0 ? 'The step printed nothing.' : 'End of the log.'}</span>`}
      ${atEnd && next && html`<a href="${links.build(build, `/log/${index + 1}`)}#end">Next step: ${next.id}</a>`}
    </p>`;
  const framed = buildFrame(visit, build, 'Log', body);
  return { ...framed, title: `${step.id} · ${framed.title}`, refresh: following ? 1 : framed.refresh };
}
