import path from 'node:path';
import { isAbsolute, relativise, under } from './paths.js';
import type { SourceTree } from './source-tree.js';

/** Where a report was made. All are absolute. */
interface Origin {
  /** The build's directory, if the checkout is only a part of it. */
  baseDir?: string;
  /** Where the tool ran. Default: the build's directory. */
  dir?: string;
  /** The report's own file. */
  report?: string;
}

const REMEMBERED = 10_000;

const isWithin = (directory: string, file: string): boolean => !isAbsolute(relativise(file, directory));

/** Finds the paths and file URLs in a text that lead into a directory, with slashes of either kind. */
function pathsUnder(directory: string): RegExp {
  const parts = directory.split(/[\\/]/).map((part) => part.replace(/[.*+?^${}()|[\]]/g, '\\$&'));
  return new RegExp(String.raw`(?:file:///?)?(?<![\w.-])${parts.join(String.raw`[\\/]{1,2}`)}[\\/]{1,2}(\S*)`, 'g');
}

/** Turns the paths of one report, which start wherever its tool pleased, into those of the repository. */
export class Checkout {
  /** The directories that a relative path may start from, the likeliest first. */
  readonly starts: string[];
  private readonly baseDir: string;
  private readonly dir: string;
  private readonly prefixes: RegExp[];
  private readonly known = new Map<string, string | undefined>();

  constructor(
    readonly tree: SourceTree,
    { baseDir = tree.root, dir = baseDir, report }: Origin = {},
  ) {
    [this.baseDir, this.dir] = [baseDir, dir];
    this.prefixes = [...new Set([tree.root, baseDir])].filter((each) => each !== path.dirname(each)).map(pathsUnder);
    // A script that goes from package to package leaves a report in each.
    const nearReport = report ? this.upFrom(path.dirname(report)) : [];
    const inDir = nearReport.filter((each) => isWithin(dir, each));
    this.starts = [...new Set([...inDir, dir, ...nearReport, ...this.upFrom(dir), tree.root])];
  }

  /** A file that is nowhere is taken to be under the first of `roots`, from where the tool ran. */
  locate(file: string, roots: readonly string[] = []): string {
    const found = this.find(file, roots);
    if (found !== undefined) return found;
    const start = isWithin(this.tree.root, this.dir) ? this.dir : this.tree.root;
    return this.relative(under(start, under(roots[0], file)));
  }

  /** The path in the repository of a file that exists. */
  find(file: string, roots: readonly string[] = []): string | undefined {
    const key = [file, ...roots].join('\n');
    if (!this.known.has(key)) {
      if (this.known.size >= REMEMBERED) this.known.clear();
      const found = this.search(file.replaceAll('\\', '/'), roots);
      this.known.set(key, found && this.relative(found));
    }
    return this.known.get(key);
  }

  /** Of an absolute path. One outside the build's directory stays absolute. */
  relative(file: string): string {
    const { root } = this.tree;
    const inRoot = relativise(file, root);
    return isAbsolute(inRoot) && isWithin(this.baseDir, file)
      ? path.relative(root, inRoot).replaceAll('\\', '/')
      : inRoot;
  }

  /** A text without the directory of this build, which differs from slave to slave. */
  portable(text: string): string {
    if (!/[\\/]/.test(text)) return text;
    return this.prefixes.reduce(
      (rest, prefix) => rest.replace(prefix, (_, file: string) => file.replaceAll('\\', '/')),
      text,
    );
  }

  private search(file: string, roots: readonly string[]): string | undefined {
    if (isAbsolute(file)) return this.tree.has(file) ? file : undefined;
    for (const root of [...roots, '']) {
      for (const start of this.starts) {
        const candidate = path.resolve(start, root.replaceAll('\\', '/'), file);
        if (this.tree.has(candidate)) return candidate;
      }
    }
    return this.nearest(this.tree.endingWith(file));
  }

  /** Of several files that fit, the only one in the report's own part of the tree. */
  private nearest(files: string[]): string | undefined {
    for (const start of files.length > 0 ? this.starts : []) {
      const near = files.filter((file) => isWithin(start, file));
      // A build copies sources, as into target/ or build/.
      const [only, other] = near.length > 1 ? near.filter((file) => /(^|\/)src\//.test(relativise(file, start))) : near;
      if (near.length > 0) return other === undefined ? only : undefined;
    }
    return undefined;
  }

  private upFrom(directory: string): string[] {
    if (!isWithin(this.tree.root, directory)) return [];
    const parent = path.dirname(directory);
    return parent === directory ? [directory] : [directory, ...this.upFrom(parent)];
  }
}
