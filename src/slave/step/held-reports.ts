import { statSync } from 'node:fs';
import type { Items, ReportItem } from '../../reports/item.js';
import { Spool } from './spool.js';

const BATCH = 32 * 1024;

interface Part {
  category: string;
  generator?: string;
  start: number;
  end: number;
  count: number;
}

function stampOf(file: string): string | undefined {
  const stats = statSync(file, { bigint: true, throwIfNoEntry: false });
  return stats && `${stats.ino} ${stats.size} ${stats.ctimeNs}`;
}

/** The reports of one run, which are held back on disk until it is known whether another run changes them. */
export class HeldReports {
  readonly #spool: Spool;
  readonly #parts: Part[] = [];
  /** The state of each report file when it was read. */
  readonly stamps = new Map<string, string | undefined>();
  #readingOldFile = false;

  /** `earlier` has the stamps of the runs before. */
  constructor(
    directory: string,
    private readonly earlier: ReadonlyMap<string, string | undefined> = new Map(),
  ) {
    this.#spool = new Spool(directory);
  }

  /** The items that follow come from this file. */
  noteFile(file: string): void {
    this.stamps.set(file, stampOf(file));
    this.#readingOldFile = this.earlier.has(file) && this.earlier.get(file) === this.stamps.get(file);
  }

  /** Leaves out the tests of a file that an earlier run wrote: they have not been run again. */
  async add(category: string, generator: string | undefined, items: Items): Promise<void> {
    const start = this.#spool.size;
    let [batch, count] = ['', 0];
    try {
      for await (const item of items) {
        if (category === 'test' && this.#readingOldFile) continue;
        count++;
        batch += `${JSON.stringify(item)}\n`;
        if (batch.length < BATCH) continue;
        this.#spool.append(batch);
        batch = '';
      }
    } finally {
      this.#readingOldFile = false;
    }
    this.#spool.append(batch);
    this.#parts.push({ category, generator, start, end: this.#spool.size, count });
  }

  /** With the generator of each. */
  categories(): Map<string, string | undefined> {
    return new Map(this.#parts.map(({ category, generator }) => [category, generator]));
  }

  count(category: string): number {
    return this.#parts.reduce((sum, part) => sum + (part.category === category ? part.count : 0), 0);
  }

  *items(category: string): Generator<ReportItem> {
    for (const { start, end } of this.#parts.filter((part) => part.category === category)) {
      let rest = '';
      for (const piece of this.#spool.text(start, end)) {
        const lines = piece.split('\n');
        lines[0] = rest + lines[0];
        rest = lines.pop() ?? '';
        for (const line of lines) yield JSON.parse(line) as ReportItem;
      }
    }
  }

  close(): void {
    this.#spool.close();
  }
}
