import type { Step } from '../../api/build.js';
import { formatBytes } from '../../master/limits.js';
import { decodeLogLine, formatElapsed, type LogLine } from '../../protocol/log.js';
import { html, type Content, type Html } from '../html.js';
import { Painter, type Annotate } from './colours.js';
import type { Outline } from './outline.js';

export interface Excerpt {
  step: Step;
  first: number;
  last: number;
  /** Leaves out the other lines between those. */
  only?: ReadonlySet<number>;
  /** The log's page, which each line's number links to. */
  page: string;
  /** What a line's id starts with. */
  prefix: string;
  /** The line that was asked for. The focus takes a browser there, without a script or a fragment. */
  marked?: number;
  annotate?: Annotate;
}

/** Slaves give standard error the level `error`, and many programs print their progress there. */
export function isErrorOf({ errors = [] }: Step, { level, text }: LogLine): boolean {
  return level === 'error' && text !== '' && errors.some((error) => error.split('\n', 1)[0] === text);
}

export function timeOfLine({ startedAt }: Step, { elapsed }: LogLine): Content {
  if (elapsed === undefined) return undefined;
  const time = new Date(Date.parse(startedAt) + elapsed).toISOString();
  return html`<time datetime="${time}" title="${time.slice(11, 23)} UTC">${formatElapsed(elapsed)}</time>`;
}

export async function logLines(outline: Outline, excerpt: Excerpt): Promise<Html[]> {
  const { step, first, last, only, page, prefix, marked } = excerpt;
  const painter = new Painter(excerpt.annotate);
  const lines: Html[] = [];
  for await (const { number, text: stored, cut } of outline.linesAround(first, last)) {
    const line = decodeLogLine(stored);
    // Lines before the first are painted too, as they may have begun a colour.
    const painted = painter.paint(line.text);
    if (number < first || only?.has(number) === false) continue;
    const level = line.level === 'error' && !isErrorOf(step, line) ? 'stderr' : line.level;
    const kind = only && lines.length > 0 && !only.has(number - 1) ? `${level} gap` : level;
    const focus =
      number === marked
        ? html` class="${kind} marked" tabindex="-1" autofocus`
        : kind !== 'info' && html` class="${kind}"`;
    const link = html`<a href="${page}?line=${number}#L${number}" tabindex="-1">${number}</a>`;
    const rest = cut > 0 && html`<i class="muted"> … and ${formatBytes(cut)} more in the plain text</i>`;
    lines.push(
      html`<div id="${prefix}${number}"${focus}>${link}${!only && timeOfLine(step, line)}<samp>${painted}${rest}</samp></div>`,
    );
  }
  return lines;
}
