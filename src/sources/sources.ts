import { readdir, rm, stat, utimes } from 'node:fs/promises';
import path from 'node:path';
import type { Source } from '../api/configuration.js';
import type { Secret } from '../api/meta.js';
import { digest } from '../api/names.js';
import { credentialsOf } from './credentials.js';
import type { Driver } from './driver.js';
import { Git } from './git.js';
import { Mercurial } from './hg.js';
import { Mirror } from './mirror.js';
import { Processor, Programs } from './programs.js';
import { Remote, type Surroundings } from './remote.js';
import type { Repository } from './repository.js';
import { Subversion } from './svn.js';
import type { UrlPolicy } from './url-policy.js';

export interface SourcesOptions {
  /** Where the clones are kept. */
  dir: string;
  policy: UrlPolicy;
  /** How long a server has to say what is new; default: a minute. */
  answerMs?: number;
}

const DRIVERS = { git: Git, svn: Subversion, hg: Mercurial };
/** No program runs for this long, so what is older was left by a master that was killed. */
const LEFTOVER_MS = 2 * 3600_000;

/** The repositories of a master. */
export class Sources {
  readonly #dir: string;
  readonly #surroundings: Omit<Surroundings, 'programs'>;
  readonly #processor = new Processor();
  readonly #programs = new Map<string, Programs>();
  #closed = false;
  readonly #opened = new Map<string, { mirror: Mirror; at: number }>();

  constructor({ dir, policy, answerMs = 60_000 }: SourcesOptions) {
    this.#dir = path.resolve(dir);
    this.#surroundings = { policy, answerMs, temporary: path.join(this.#dir, 'tmp') };
  }

  /** Does no I/O and never throws: what is wrong with the source shows when the repository is used. */
  open(namespace: string, { type = 'git', url }: Source, secret: Secret | undefined): Repository {
    const credentials = credentialsOf(secret);
    // With the credentials in the name, nobody reads a clone that was fetched with those of another.
    const name = `${type}-${digest([namespace, url, credentials], 32)}`;
    const { temporary } = this.#surroundings;
    const programs = this.#programs.get(namespace) ?? new Programs(this.#processor);
    this.#programs.set(namespace, programs);
    if (this.#closed) programs.close();
    let driver: Driver | undefined;
    const makeDriver = (): Driver =>
      (driver ??= new DRIVERS[type](new Remote(url, credentials, { ...this.#surroundings, programs }), programs));
    const mirror = this.#opened.get(name)?.mirror ?? new Mirror(path.join(this.#dir, name), temporary, makeDriver);
    this.#opened.set(name, { mirror, at: performance.now() });
    return mirror;
  }

  /** Removes the clones that nobody has opened for so long. */
  async prune(unusedForMs: number): Promise<void> {
    for (const [name, { at }] of this.#opened) {
      const dir = path.join(this.#dir, name);
      const unused = performance.now() - at;
      if (unused < unusedForMs) {
        // The directory's time is all that the next master will know of its last use.
        const used = new Date(Date.now() - unused);
        await utimes(dir, used, used).catch(() => {});
      } else {
        this.#opened.delete(name);
        await rm(dir, { recursive: true, force: true, maxRetries: 3 });
      }
    }
    await removeOlder(this.#dir, unusedForMs, (name) => /^\w+-[0-9a-f]{32}$/.test(name) && !this.#opened.has(name));
    await removeOlder(this.#surroundings.temporary, LEFTOVER_MS, () => true);
  }

  /** Ends the programs that are running. */
  close(): void {
    this.#closed = true;
    for (const programs of this.#programs.values()) programs.close();
  }
}

async function removeOlder(dir: string, ageMs: number, mayGo: (name: string) => boolean): Promise<void> {
  for (const name of await readdir(dir).catch(() => [])) {
    const entry = path.join(dir, name);
    const found = await stat(entry).catch(() => undefined);
    if (found && Date.now() - Math.floor(found.mtimeMs) >= ageMs && mayGo(name)) {
      await rm(entry, { recursive: true, force: true, maxRetries: 3 });
    }
  }
}
