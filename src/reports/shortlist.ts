import { storedSizeOf } from '../formats/json-size.js';

interface Entry {
  rank: number;
  /** As text, an entry holds on to nothing of the large strings that it was cut from. */
  json: string;
  bytes: number;
}

/** The most characters that a field keeps under a finite budget. */
const LIMITS = new Map([
  ['traceback', 2000],
  ['stdout', 500],
  ['stderr', 500],
  ['suiteOutput', 500],
  ['msg', 500],
]);
const DEFAULT_LIMIT = 300;

/** Keeps the items of lowest rank that fit a number of bytes of JSON, in about twice that much memory. */
export class Shortlist<T extends object> {
  private entries: Entry[] = [];
  private bytes = 0;
  /** Items of this rank have been dropped, so later ones that are no worse need not be looked at. */
  private cutoff = Infinity;
  private truncated = false;

  constructor(private readonly budget: number) {}

  add(rank: number, item: T): void {
    if (rank >= this.cutoff) return;
    const json = JSON.stringify(this.budget === Infinity ? item : this.clip(item));
    const bytes = storedSizeOf(json) + ','.length;
    this.entries.push({ rank, json, bytes });
    this.bytes += bytes;
    if (this.bytes > 2 * this.budget) this.prune();
  }

  result(): { items: T[]; truncated?: true } {
    this.prune();
    const items = this.entries.map(({ json }) => JSON.parse(json) as T);
    return this.truncated ? { items, truncated: true } : { items };
  }

  private prune(): void {
    // The sort is stable, so items of one rank stay in the order in which they came.
    this.entries.sort((a, b) => a.rank - b.rank);
    // The brackets of the list, less the comma that the last item does without.
    this.bytes = 1;
    for (const [index, { rank, bytes }] of this.entries.entries()) {
      if (this.bytes + bytes > this.budget) {
        this.entries.length = index;
        this.cutoff = rank;
        this.truncated = true;
        return;
      }
      this.bytes += bytes;
    }
  }

  private clip(item: T): object {
    const fields = Object.entries(item).map(([key, value]: [string, unknown]) => {
      const limit = Math.min(LIMITS.get(key) ?? DEFAULT_LIMIT, Math.max(Math.floor(this.budget / 16), 60));
      if (typeof value !== 'string' || value.length <= limit) return [key, value] as const;
      this.truncated = true;
      return [key, withoutMiddle(value, limit)] as const;
    });
    return Object.fromEntries(fields);
  }
}

/** Java puts the cause of a failure first and Python last, so both ends stay. No character is cut in two. */
export function withoutMiddle(text: string, limit: number): string {
  if (text.length <= limit) return text;
  const half = Math.floor((limit - 1) / 2);
  return `${text.slice(0, half).replace(/[\ud800-\udbff]$/, '')}…${text.slice(-half).replace(/^[\udc00-\udfff]/, '')}`;
}
