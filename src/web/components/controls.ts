import { html, type Content, type Html } from '../html.js';
import { placeOf, type PageRequest } from '../page-request.js';

export const button = (action: string, label: string, field?: string): Html =>
  html`<form method="post" action="${action}"><button${field && html` name="${field}"`}>${label}</button></form>`;

export type Tab = [label: Content, href: string, current: boolean];

export const tabs = (label: string, entries: Tab[], kind: 'tabs' | 'choices' = 'tabs'): Html =>
  html`<nav class="${kind}" aria-label="${label}">${entries.map(
    ([text, href, current]) => html`<a href="${href}" aria-current="${current ? 'page' : 'false'}">${text}</a>`,
  )}</nav>`;

/** A choice whose first entry, `any`, has no value. */
export function select(label: string, name: string, any: string, values: readonly string[], chosen?: string): Html {
  const options = values.map(
    (value) => html`<option value="${value}"${value === chosen && html` selected`}>${value}</option>`,
  );
  return html`<label>${label} <select name="${name}"><option value="">${any}</option>${options}</select></label>`;
}

export const search = (label: string, value?: string, name = 'q'): Html =>
  html`<label>${label} <input type="search" name="${name}" value="${value}"></label>`;

export const hidden = (name: string, value?: string): Content =>
  value !== undefined && html`<input type="hidden" name="${name}" value="${value}">`;

export const filters = (...fields: Content[]): Html =>
  html`<form class="filters" method="get">${fields}<button>Filter</button></form>`;

/** For more fields than a phone has room for: there they are folded away until one is in use. */
export function foldingFilters(visit: PageRequest, ...fields: Content[]): Html {
  const [path = '', query] = placeOf(visit).split('?');
  const inUse = [...new URLSearchParams(query)].some(([name, value]) => value && name !== 'after' && name !== 'before');
  return html`<details class="folding"${inUse && html` open`}><summary>Filters</summary>
    <form class="filters" method="get">${fields}<button>Filter</button>${inUse && html`<a href="${visit.links.base + path}">Clear</a>`}</form></details>`;
}

/** Whether text holds what was typed into a search field. */
export const matches = (text: string, wanted?: string): boolean =>
  wanted === undefined || text.toLowerCase().includes(wanted.toLowerCase());
