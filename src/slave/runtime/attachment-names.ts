import path from 'node:path';
import { isGlob } from '../../recipe/attachments.js';

export interface Attached {
  /** As written, or as found: absolute only if what was written is. */
  file: string;
  resource: string;
  /** A glob or a directory gave it. */
  matched?: boolean;
}

/** Names the attachments of one build, so that no file takes the place of another. */
export class AttachmentNames {
  /** By resource and name, the files that would have that name if there were no other. */
  readonly #wanted = new Map<string, Set<string>>();
  readonly #given = new Map<string, string>();

  /** `planned` is what the recipe's steps will attach, so that the first of two namesakes keeps its path too. */
  constructor(
    private readonly baseDir: string,
    planned: Attached[],
  ) {
    this.announce(planned.filter(({ file }) => !isGlob(file)));
  }

  announce(files: Attached[]): void {
    for (const { file, resource, matched } of files) {
      const key = `${resource}/${matched ? this.#pathOf(file) : path.basename(file)}`;
      this.#wanted.set(key, (this.#wanted.get(key) ?? new Set<string>()).add(path.resolve(this.baseDir, file)));
    }
  }

  /** Throws if another file has the name. */
  nameOf({ file, resource, matched }: Attached): string {
    const base = path.basename(file);
    const name = matched || (this.#wanted.get(`${resource}/${base}`)?.size ?? 0) > 1 ? this.#pathOf(file) : base;
    const absolute = path.resolve(this.baseDir, file);
    const holder = this.#given.get(`${resource}/${name}`) ?? absolute;
    if (holder !== absolute) throw new Error(`${holder} has been attached as ${name} already; rename one of them`);
    this.#given.set(`${resource}/${name}`, absolute);
    return name;
  }

  /** From the build directory. Of a file outside it, the path as written, less its root or the steps upwards. */
  #pathOf(file: string): string {
    const parts = path.relative(this.baseDir, path.resolve(this.baseDir, file)).split(path.sep);
    const outside = parts[0] === '..' || path.isAbsolute(parts.join(path.sep));
    const kept = outside ? path.normalize(file).slice(path.parse(file).root.length).split(path.sep) : parts;
    return kept.filter((part) => part !== '..').join('/');
  }
}
