import { createHash } from 'node:crypto';
import type { ReportItem } from './item.js';

const REMEMBERED = 200_000;

/** A compiler says the same again for each file that includes a header, and for each target. It counts once. */
export class Repeats {
  private readonly seen = new Set<string>();

  isFirst(problem: ReportItem, column: string | undefined): boolean {
    const key = createHash('sha256')
      .update(JSON.stringify([problem, column]))
      .digest()
      .toString('latin1', 0, 12);
    if (this.seen.has(key)) return false;
    if (this.seen.size < REMEMBERED) this.seen.add(key);
    return true;
  }
}
