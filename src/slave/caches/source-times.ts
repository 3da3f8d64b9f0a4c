/**
 * Make, Ninja and Cargo go by times, and a new checkout is newer than all that a cache holds. So a file that is as it was
 * when the entry was saved gets its time of then, and any other a later one than the entry's: as in a working tree.
 */
import { execFile } from 'node:child_process';
import { existsSync, lstatSync, lutimesSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import type { Sources } from './contents.js';
import { modifiedOf, secondsOf, TIME_STEP } from './tree.js';

/** What a restored entry asks of the sources. */
export interface Restored {
  sources: Sources;
  newest: number;
}

/** By path from the build directory: the git id, which is empty for a file that a step has changed. */
export type Tracked = Map<string, string>;

/**
 * The time that a tracked file must have. Only in a new directory may it go back: one that is used again has outputs
 * of its own, which would then pass for fresh.
 */
export function timeFor(
  { name, id, time }: { name: string; id: string; time: number },
  entries: readonly Restored[],
  mayGoBack: boolean,
): number {
  const known = entries.map(({ sources }) => (sources.get(name)?.[0] === id ? sources.get(name)?.[1] : undefined));
  const earliest = Math.max(...entries.map(({ newest }, index) => known[index] ?? newest + TIME_STEP));
  return mayGoBack && known.some((each) => each !== undefined) ? earliest : Math.max(time, earliest);
}

/** The git checkouts of one build. */
export class Checkouts {
  /** The work trees that were listed last, with their submodules. */
  #listed: string[] = [];

  constructor(
    private readonly baseDir: string,
    private readonly dirs: ReadonlySet<string>,
    private readonly environment: NodeJS.ProcessEnv,
  ) {}

  async tracked(): Promise<Tracked> {
    const tracked: Tracked = new Map();
    const dirs = new Set([this.baseDir, ...this.dirs]);
    this.#listed = [];
    for (const dir of dirs) {
      if (!existsSync(path.join(dir, '.git'))) continue;
      this.#listed.push(dir);
      const prefix = path.relative(this.baseDir, dir).replaceAll(path.sep, '/').replace(/.$/, '$&/');
      const [staged, modified] = await Promise.all([
        this.#git(dir, 'ls-files', '-z', '--stage'),
        this.#git(dir, 'ls-files', '-z', '--modified'),
      ]);
      for (const line of staged) {
        const name = line.slice(line.indexOf('\t') + 1);
        if (line.startsWith('160000')) dirs.add(path.join(dir, name));
        else tracked.set(prefix + name, line.slice(7, 27));
      }
      for (const name of modified) if (tracked.has(prefix + name)) tracked.set(prefix + name, '');
    }
    return tracked;
  }

  sourcesOf(tracked: Tracked): Sources {
    const sources: Sources = new Map();
    for (const [name, id] of tracked) {
      const time = id ? this.#timeOf(name) : undefined;
      if (time !== undefined) sources.set(name, [id, time]);
    }
    return sources;
  }

  async setTimes(entries: readonly Restored[], mayGoBack: boolean): Promise<void> {
    let changed = false;
    for (const [name, id] of await this.tracked()) {
      const time = this.#timeOf(name);
      const wanted = time === undefined ? time : timeFor({ name, id, time }, entries, mayGoBack);
      if (wanted === undefined || wanted === time) continue;
      lutimesSync(path.join(this.baseDir, name), secondsOf(wanted), secondsOf(wanted));
      changed = true;
    }
    // Or `git diff-index` would take these files for modified.
    for (const dir of changed ? this.#listed : []) await this.#git(dir, 'update-index', '-q', '--refresh');
  }

  #timeOf(name: string): number | undefined {
    try {
      return modifiedOf(lstatSync(path.join(this.baseDir, name), { bigint: true }));
    } catch {
      // A step has removed it.
      return undefined;
    }
  }

  async #git(cwd: string, ...args: string[]): Promise<string[]> {
    const env = { ...this.environment, GIT_CEILING_DIRECTORIES: path.dirname(cwd) };
    const { stdout } = await promisify(execFile)('git', args, { cwd, env, maxBuffer: 2 ** 30 });
    return stdout.split('\0').slice(0, -1);
  }
}
