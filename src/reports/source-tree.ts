import { readdirSync, readFileSync, statSync, type Dirent } from 'node:fs';
import path from 'node:path';

const MAX_INDEXED = 200_000;
const MAX_SOURCE = 4 << 20;
/** What marks a directory as a cache or as Python's environment, whose files only look like the project's. */
const NOT_SOURCES = ['CACHEDIR.TAG', 'pyvenv.cfg'];

/** The files of a checkout. What cannot be read counts as absent. Paths are absolute. */
export class SourceTree {
  private index?: Map<string, string[]>;

  constructor(readonly root: string) {}

  has(file: string): boolean {
    return sizeOf(file) !== undefined;
  }

  read(file: string): string {
    try {
      return (sizeOf(file) ?? Infinity) <= MAX_SOURCE ? readFileSync(file, 'utf8') : '';
    } catch {
      return '';
    }
  }

  entriesOf(directory: string): Dirent[] {
    try {
      return readdirSync(directory, { withFileTypes: true });
    } catch {
      return [];
    }
  }

  /** The files whose paths end so. The tree is walked once, when first asked. */
  endingWith(relative: string): string[] {
    this.index ??= this.walk();
    const end = path.sep + path.normalize(relative);
    return (this.index.get(path.basename(relative)) ?? []).filter(
      (file) => file.endsWith(end) && file.length - end.length >= this.root.length - 1,
    );
  }

  private walk(): Map<string, string[]> {
    const index = new Map<string, string[]>();
    const directories = [this.root];
    let room = MAX_INDEXED;
    for (const directory of directories) {
      const entries = this.entriesOf(directory);
      if (directory !== this.root && entries.some(({ name }) => NOT_SOURCES.includes(name))) continue;
      for (const entry of entries) {
        if (entry.name.startsWith('.') || entry.name === 'node_modules') continue;
        const file = path.join(directory, entry.name);
        if (entry.isDirectory()) directories.push(file);
        else if (!index.get(entry.name)?.push(file)) index.set(entry.name, [file]);
      }
      if ((room -= entries.length) < 0) break;
    }
    return index;
  }
}

function sizeOf(file: string): number | undefined {
  try {
    const stats = statSync(file, { throwIfNoEntry: false });
    return stats?.isFile() ? stats.size : undefined;
  } catch {
    return undefined;
  }
}
