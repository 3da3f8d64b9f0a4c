import type { Attachment } from '../../api/build.js';
import { formatBytes } from '../../master/limits.js';
import { html, type Content, type Html } from '../html.js';

/** The id lets a live page keep the section, and what the reader has done in it, when others come and go. */
export const section = (id: string, heading: Content, ...body: Content[]): Html =>
  html`<section id="${id}"><h2>${heading}</h2>${body}</section>`;

export const empty = (text: Content): Html => html`<p class="empty">${text}</p>`;

/** A heading that starts with `#` is over numbers, and one with `~` over a column that a phone leaves out. */
export function table(headings: Content[], rows: Content, kind = ''): Html {
  const cells = headings.map((heading) => {
    if (typeof heading !== 'string') return heading;
    const [, optional, numeric, text] = /^(~?)(#?)(.*)$/s.exec(heading) ?? [];
    return html`<th scope="col" class="${optional && 'wide '}${numeric && 'number'}">${text}</th>`;
  });
  return html`<div class="scroll"><table class="${kind}"><thead><tr>${cells}</tr></thead><tbody>${rows}</tbody></table></div>`;
}

/** Leaves out what has no value. */
export const facts = (entries: [name: string, value: Content][]): Html =>
  html`<dl class="facts">${entries.map(([name, value]) => Boolean(value) && html`<dt>${name}</dt><dd>${value}</dd>`)}</dl>`;

export const properties = (values: Record<string, string> = {}): Html =>
  facts(Object.entries(values).sort(([a], [b]) => (a < b ? -1 : 1)));

export function attachmentList(files: Attachment[], linkTo: (name: string) => string): Content {
  const items = files.map(
    ({
      name,
      description,
      size,
    }) => html`<li><a href="${linkTo(name)}">${name}</a> <span class="muted number">${formatBytes(size)}</span>
      <p class="muted">${description}</p></li>`,
  );
  return files.length > 0 && section('attachments', 'Attachments', html`<ul class="list">${items}</ul>`);
}
