import { appendFileSync, readFileSync, rmSync } from 'node:fs';
import path from 'node:path';

export interface Note {
  /** A slave made the directory for one build. */
  forOneBuild?: true;
  /** A report that was read, by its path in the directory, and how it was then. */
  report?: string;
  stamp?: string;
}

/**
 * What a slave tells the next one about a build directory, even if it is killed. The file is beside the directory, out of
 * the way of a checkout, or inside if it cannot be.
 */
export class Notes {
  readonly #files: string[];

  constructor(directory: string) {
    const beside = path.join(path.dirname(directory), `.${path.basename(directory)}.bitten-notes`);
    this.#files = [beside, path.join(directory, '.bitten-notes')];
  }

  /** Tells whether it could be written. */
  add(note: Note): boolean {
    return this.#files.some((file) => attempt(() => (appendFileSync(file, `${JSON.stringify(note)}\n`), true)));
  }

  read(): Note[] {
    const lines = this.#files.flatMap((file) => attempt(() => readFileSync(file, 'utf8').split('\n')) ?? []);
    return lines.flatMap((line) => attempt(() => JSON.parse(line) as Note | null) ?? []);
  }

  clear(): void {
    for (const file of this.#files) attempt(() => rmSync(file, { force: true }));
  }
}

/** Either place may be missing or out of reach, and a line may have been cut short. */
function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
