import path from 'node:path';

/** A directory of the project, as detection sees it. All paths have forward slashes. */
export class Folder {
  private readonly known: ReadonlySet<string>;

  constructor(
    /** All that are under it, from it. */
    readonly files: readonly string[],
    private readonly readFile: (file: string) => string,
    /** From where `bitten init` runs; empty for that directory itself. */
    readonly dir = '',
  ) {
    this.known = new Set(files);
  }

  has(file: string): boolean {
    return this.known.has(file);
  }

  /** The first of these files that is there. */
  first(...files: string[]): string | undefined {
    return files.find((file) => this.has(file));
  }

  matching(pattern: RegExp): string[] {
    return this.files.filter((file) => pattern.test(file));
  }

  /** Empty for a file that is not there. */
  read(file: string): string {
    return this.has(file) ? this.readFile(this.pathOf(file)) : '';
  }

  /** The texts of all the files that match, one after another. */
  readAll(pattern: RegExp): string {
    return this.matching(pattern)
      .map((file) => this.read(file))
      .join('\n');
  }

  pathOf(file: string): string {
    return path.posix.join(this.dir, file);
  }

  under(dir: string): Folder {
    if (dir === '') return this;
    const files = this.files.flatMap((file) => (file.startsWith(`${dir}/`) ? file.slice(dir.length + 1) : []));
    return new Folder(files, this.readFile, this.pathOf(dir));
  }
}
