import type { AdmittedBuild, Step } from '../../api/build.js';
import { LONGEST_QUERY, patternOf, searchLog, type LogMatch } from '../../master/builds/log-search.js';
import { empty, section } from '../components/blocks.js';
import { counted } from '../components/text.js';
import { html, type Html } from '../html.js';
import { timeOfLine } from '../log/lines.js';
import { buildOf, hereWith, optionOf, type Page, type PageRequest } from '../page-request.js';
import { buildFrame } from './frame.js';
import { stepTone } from './steps.js';

const MATCHES = 200;

export const searchForm = ({ links }: PageRequest, build: AdmittedBuild, text?: string): Html =>
  html`<form class="filters" role="search" method="get" action="${links.build(build, '/search')}">
    <input type="search" name="q" value="${text}" maxlength="${LONGEST_QUERY}" required aria-label="Text to find in all steps" placeholder="Find in all steps"><button>Search</button>
  </form>`;

function matchLine(page: string, step: Step, match: LogMatch, pattern: RegExp): Html {
  const { line, text } = match;
  const pieces = text.split(new RegExp(`(${pattern.source})`, pattern.flags));
  const marked = pieces.map((piece, index) => (index % 2 === 1 ? html`<mark>${piece}</mark>` : piece));
  return html`<div><a href="${page}?line=${line}#L${line}">${line}</a>${timeOfLine(step, match)}<samp>${marked}</samp></div>`;
}

export async function logSearchPage(visit: PageRequest): Promise<Page> {
  const { parts, links, request } = visit;
  const build = await buildOf(visit);
  const [text, from] = [optionOf(visit, 'q'), optionOf(visit, 'continue')];
  const isAbandoned = (): boolean => request.socket.destroyed;
  const found =
    text === undefined ? undefined : await searchLog(parts.blobs, build, { text, from, limit: MATCHES, isAbandoned });
  const sections = (build.status.steps ?? []).map((step, index) => {
    const page = links.build(build, `/log/${index}`);
    const own = found?.items.filter((match) => match.step === index) ?? [];
    const lines = own.map((match) => matchLine(page, step, match, patternOf(text ?? '')));
    const heading = html`<a class="sign ${stepTone(step)}" href="${page}">${step.id}</a>`;
    return (
      own.length > 0 &&
      section(`matches-${index}`, heading, html`<div class="log matches"><div class="lines">${lines}</div></div>`)
    );
  });
  const amount = found?.items.length ?? 0;
  const body = html`<div class="toolbar">${amount > 0 && html`<span class="muted">${counted(amount, 'line')}${found?.continue && ', and there are more'}</span>`}${searchForm(visit, build, text)}</div>
    ${sections}${found && amount === 0 && empty('No line has this text.')}
    ${found?.continue && html`<nav class="pager" aria-label="Pages"><a rel="next" href="${hereWith(visit, { continue: found.continue })}">Later matches →</a></nav>`}`;
  // A search reads every log through, which is too much to repeat unasked.
  return { ...buildFrame(visit, build, 'Log', body), refresh: undefined };
}
