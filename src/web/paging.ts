/** Shows a long list a page at a time, in an order of the page's choosing, holding little more than that page. */
import { html, type Content } from './html.js';
import { hereWith, optionOf, type PageRequest } from './page-request.js';

/** Pads a number, so that it sorts as text. */
export const ascending = (value: number): string => String(Math.round(value)).padStart(12, '0');
export const descending = (value: number): string => ascending(1e12 - 1 - value);

/**
 * Keeps the entries that come next after the request's `after`, or just before its `before`. A page is named by a key
 * and not by a count, as the ten-thousandth entry could not be found without holding all before it.
 */
export class Pager<T> {
  private entries = new Map<string, T>();
  private readonly from?: string;
  private readonly backwards: boolean;
  /** Entries from this key on have been dropped already. */
  private cutoff?: string;
  private behind = false;

  constructor(
    private readonly visit: PageRequest,
    private readonly size: number,
  ) {
    const [after, before] = [optionOf(visit, 'after'), optionOf(visit, 'before')];
    this.from = after ?? before;
    this.backwards = after === undefined && before !== undefined;
  }

  /** `make` is called only if the entry may be shown. Of entries with one key, the first counts. */
  offer(key: string, make: () => T): void {
    if (this.from !== undefined && !this.precedes(this.from, key)) this.behind = true;
    else if ((this.cutoff === undefined || this.precedes(key, this.cutoff)) && !this.entries.has(key)) {
      this.entries.set(key, make());
      if (this.entries.size > 2 * this.size) this.prune();
    }
  }

  /** The page, and the links to its neighbours. */
  close(labels = ['Previous', 'Next']): { items: T[]; links: Content } {
    this.prune();
    const entries = this.backwards ? [...this.entries].reverse() : [...this.entries];
    const beyond = this.cutoff !== undefined;
    const [earlier, later] = this.backwards ? [beyond, this.behind] : [this.behind, beyond];
    const link = (rel: string, label: Content, query: { after?: string; before?: string }): Content =>
      html`<a rel="${rel}" href="${hereWith(this.visit, { after: undefined, before: undefined, ...query })}">${label}</a>`;
    const links = [
      earlier && link('prev', html`← ${labels[0]}`, { before: entries[0]?.[0] }),
      later && link('next', html`${labels[1]} →`, { after: entries.at(-1)?.[0] }),
    ];
    return {
      items: entries.map(([, item]) => item),
      links: (earlier || later) && html`<nav class="pager" aria-label="Pages">${links}</nav>`,
    };
  }

  private precedes(a: string, b: string): boolean {
    return this.backwards ? a > b : a < b;
  }

  private prune(): void {
    const sorted = [...this.entries].sort(([a], [b]) => (this.precedes(a, b) ? -1 : 1));
    this.cutoff = sorted[this.size]?.[0] ?? this.cutoff;
    this.entries = new Map(sorted.slice(0, this.size));
  }
}
