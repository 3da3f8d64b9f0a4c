import { shortRevision } from '../../api/build.js';
import { formatDuration } from '../../api/durations.js';
import { clip } from '../../formats/clip.js';
import { html, type Content } from '../html.js';

/** With commas. `Intl` would do the same for several megabytes of memory. */
export const count = (value: number): string => String(value).replace(/\B(?=(\d{3})+$)/g, ',');
export const counted = (value: number, noun: string): string => `${count(value)} ${noun}${value === 1 ? '' : 's'}`;

const utc = (time: string): string => `${time.slice(0, 10)} ${time.slice(11, 19)} UTC`;

/** In its largest unit alone, so that a live page does not flicker with the seconds. */
export function ago(time: string | undefined): Content {
  if (!time) return undefined;
  const past = Date.now() - Date.parse(time);
  const text = past < 60_000 ? 'just now' : `${/^\d+[a-z]/.exec(formatDuration(past))?.[0]} ago`;
  return html`<time datetime="${time}" title="${utc(time)}">${text}</time>`;
}

/** A browser with scripts changes this to its own time zone. */
export const clock = (time: string | undefined): Content =>
  time && html`<time class="clock" datetime="${time}" title="${utc(time)}">${utc(time)}</time>`;

/** How long something took, or has taken so far. */
export function lengthOf({ startedAt, finishedAt }: { startedAt?: string; finishedAt?: string }): number | undefined {
  return startedAt
    ? Math.max(0, (finishedAt ? Date.parse(finishedAt) : Date.now()) - Date.parse(startedAt))
    : undefined;
}

export function duration(span: { startedAt?: string; finishedAt?: string }): string | undefined {
  const length = lengthOf(span);
  return length === undefined ? undefined : formatDuration(length);
}

export const revision = (id: string | undefined): Content =>
  id && html`<code class="revision" title="${id}">${clip(shortRevision(id), 40)}</code>`;

/** A change since the last build, marked as good or bad. */
export function change(amount: number | undefined, better: 'more' | 'less'): Content {
  if (!amount) return undefined;
  const tone = amount > 0 === (better === 'more') ? 'passed' : 'failed';
  return html` <span class="change ${tone}">${amount > 0 ? '+' : '−'}${Math.abs(amount)}</span>`;
}

export const joined = (parts: Content[], separator = ' · '): Content =>
  parts.some(Boolean) && parts.filter(Boolean).map((part, index) => [index > 0 && separator, part]);
