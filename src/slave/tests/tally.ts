import type { FileResult } from '../../protocol/test-files.js';
import type { ReportItem } from '../../reports/item.js';
import { isFailed } from '../../reports/status-item.js';
import type { TestLocator } from './locate.js';

/** What the tests of one run say of its files. Its size follows the files, not the tests. */
export class FileTally {
  /** Tests whose file nothing tells. */
  strays = 0;
  readonly #files = new Map<string, { tests: number; seconds: number; failed: boolean }>();

  constructor(
    readonly files: readonly string[],
    private readonly locator: TestLocator,
  ) {
    for (const file of files) this.#files.set(file, { tests: 0, seconds: 0, failed: false });
  }

  add(item: ReportItem): void {
    const places = this.locator.filesOf(item).flatMap((file) => this.#files.get(file) ?? []);
    if (places.length === 0) this.strays++;
    const seconds = Number(item.duration);
    for (const place of places) {
      place.tests += 1 / places.length;
      if (seconds > 0 && seconds < Infinity) place.seconds += seconds / places.length;
    }
    for (const file of isFailed(item) ? this.locator.filesOfFailure(item) : []) {
      const place = this.#files.get(file);
      if (place) place.failed = true;
    }
  }

  /** Whether a test of the file is known to have been reported. */
  hasHeardOf(file: string): boolean {
    // Shares of namesakes add up to a whole only roughly.
    return (this.#files.get(file)?.tests ?? 0) > 0.999;
  }

  hasPassed(file: string): boolean {
    return this.hasHeardOf(file) && !this.#files.get(file)?.failed;
  }

  results(): FileResult[] {
    return [...this.#files].map(([name, { seconds, failed }]) => ({
      name,
      seconds: Number(seconds.toFixed(4)) || undefined,
      failed: failed || undefined,
    }));
  }
}
