import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readFile, rename, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Commit } from '../api/build.js';
import { Answers } from './answers.js';
import { asSourceError, type Clone, type Driver, type Snapshot } from './driver.js';
import { filteredHistory } from './filters.js';
import { innerPath } from './location.js';
import { ProgramFailure } from './programs.js';
import {
  SourceError,
  type Branch,
  type HistoryQuery,
  type PackRequest,
  type Proposals,
  type Repository,
} from './repository.js';

/** Written last, so a directory without it is not a clone. */
const SNAPSHOT_FILE = 'bitten-snapshot.json';
const REPAIR_PAUSE_MS = 10 * 60_000;
const CLOCK_JITTER_MS = 20;

/** It changes when the wall clock is set. */
const clockOrigin = (): number => Date.now() - performance.now();

interface State {
  snapshot: Snapshot;
  answers: Answers;
}

/** A repository as a clone on disk. Whatever is wrong with the clone, the cure is a new one. */
export class Mirror implements Repository {
  #state: State | undefined;
  #loading: Promise<void> | undefined;
  /** The newest update. Its time is infinite while it waits for the one before it. */
  #update: { startedAt: number; clockOrigin: number; done: Promise<void> } | undefined;
  #damaged = false;
  #clones = 0;
  #noRepairUntil = 0;

  /** `driver` is made on first use, because it throws if the URL or the credentials are wrong. */
  constructor(
    private readonly dir: string,
    private readonly temporary: string,
    private readonly driver: () => Driver,
  ) {}

  refresh(notBefore: number): Promise<void> {
    const before = this.#update;
    if (!before) return this.#updateNext();
    // Times from before and after the clock was set cannot be compared.
    const sameClock = Math.abs(clockOrigin() - before.clockOrigin) < CLOCK_JITTER_MS;
    return sameClock && before.startedAt >= notBefore ? before.done : this.#updateNext();
  }

  async branches(globs: readonly string[] = []): Promise<Branch[]> {
    return [...(await this.#ask(['branches', globs], async (clone) => this.driver().branches(clone, globs)))];
  }

  async tags(): Promise<readonly Branch[]> {
    return (await this.#current()).snapshot.tags;
  }

  resolve(revision: string): Promise<Commit | undefined> {
    return this.#ask(['resolve', revision], (clone) => this.driver().resolve(clone, revision));
  }

  async history({
    head,
    branch,
    path: under,
    paths,
    unskipped,
    after,
    min,
    max,
    limit,
  }: HistoryQuery): Promise<Commit[]> {
    if (limit === 0) return [];
    const query = { head, branch, path: innerPath(under), paths, unskipped, after, min, max, limit };
    const commits = await this.#ask(['history', query], async (clone, answers) => {
      const found = await filteredHistory(this.driver(), clone, query);
      // The builds for these revisions will each ask for their own.
      for (const commit of found.slice(0, 5000))
        void answers.get(['resolve', commit.revision], () => Promise.resolve(commit));
      return found;
    });
    return [...commits];
  }

  async readFile(revision: string, file: string, branch?: string): Promise<Buffer | undefined> {
    const inner = innerPath(file);
    if (!inner) return undefined;
    return this.#ask(['file', revision, inner, branch], (clone) =>
      this.driver().readFile(clone, revision, inner, branch),
    );
  }

  pack(request: PackRequest): Promise<boolean> {
    return this.#read(async (clone) => (await this.driver().pack?.(clone, request)) ?? false);
  }

  /** A failure here is no reason for a new clone, or a stranger's commit could have the master clone again and again. */
  async withProposals<T>(work: (proposals: Proposals) => Promise<T>): Promise<T> {
    const { snapshot, answers } = await this.#current();
    const proposals = this.driver().proposals?.({ ...snapshot, dir: this.dir });
    if (!proposals) throw new SourceError('SourceInvalid', 'Pull requests and tries need a git repository.');
    try {
      return await work(proposals);
    } catch (error) {
      throw error instanceof ProgramFailure ? asSourceError(error) : error;
    } finally {
      // A commit that was missing may be there now.
      answers.forget('file');
    }
  }

  #ask<T>(question: unknown[], find: (clone: Clone, answers: Answers) => Promise<T>): Promise<T> {
    return this.#read((clone, answers) => answers.get(question, () => find(clone, answers)));
  }

  /** If a program fails, it tries once more with a new clone. */
  async #read<T>(find: (clone: Clone, answers: Answers) => Promise<T>): Promise<T> {
    const attempt = async (): Promise<T> => {
      const { snapshot, answers } = await this.#current();
      return find({ ...snapshot, dir: this.dir }, answers);
    };
    const clones = this.#clones;
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof ProgramFailure) || performance.now() < this.#noRepairUntil) throw asSourceError(error);
    }
    // Another reader may have had it replaced meanwhile.
    if (clones === this.#clones) {
      this.#damaged = true;
      await this.#updateNext();
    }
    return attempt().catch((error: unknown) => {
      // The clone was not to blame, so cloning again for each question would only load the server.
      if (error instanceof ProgramFailure) this.#noRepairUntil = performance.now() + REPAIR_PAUSE_MS;
      throw asSourceError(error);
    });
  }

  async #current(): Promise<State> {
    await this.#load();
    while (!this.#state) await (this.#update?.done ?? this.#updateNext());
    return this.#state;
  }

  #load(): Promise<void> {
    return (this.#loading ??= readFile(path.join(this.dir, SNAPSHOT_FILE), 'utf8')
      .then((text) => {
        const snapshot = JSON.parse(text) as Snapshot;
        if (Array.isArray(snapshot.branches) && Array.isArray(snapshot.tags))
          this.#state = { snapshot, answers: new Answers() };
      })
      .catch(() => {
        // There is no usable clone, so the first refresh makes one.
      }));
  }

  #updateNext(): Promise<void> {
    const before = this.#update;
    if (before?.startedAt === Infinity) return before.done;
    const run = async (): Promise<void> => {
      await Promise.allSettled([before?.done, this.#load()]);
      Object.assign(update, { startedAt: Date.now(), clockOrigin: clockOrigin() });
      await this.#bringUpToDate().catch((error: unknown) => Promise.reject(asSourceError(error)));
    };
    const update = { startedAt: Infinity, clockOrigin: clockOrigin(), done: run() };
    this.#update = update;
    return update.done;
  }

  async #bringUpToDate(): Promise<void> {
    const known = this.#state?.snapshot;
    if (!known || this.#damaged || !existsSync(path.join(this.dir, SNAPSHOT_FILE))) return this.#cloneAnew();
    try {
      const snapshot = await this.driver().update(this.dir, known);
      if (isDeepStrictEqual(snapshot, known)) return;
      await save(this.dir, snapshot);
      this.#state = { snapshot, answers: new Answers() };
    } catch (error) {
      if (!(error instanceof ProgramFailure)) throw error;
      await this.#cloneAnew();
    }
  }

  /** The old clone serves until the new one is whole. */
  async #cloneAnew(): Promise<void> {
    const driver = this.driver();
    await mkdir(this.temporary, { recursive: true });
    const work = await mkdtemp(path.join(this.temporary, 'clone-'));
    try {
      const fresh = path.join(work, 'new');
      await mkdir(fresh);
      const snapshot = await driver.update(fresh, undefined);
      await save(fresh, snapshot);
      if (existsSync(this.dir)) await rename(this.dir, path.join(work, 'old'));
      await rename(fresh, this.dir);
      this.#state = { snapshot, answers: new Answers() };
      this.#damaged = false;
      this.#clones++;
    } finally {
      await rm(work, { recursive: true, force: true, maxRetries: 3 });
    }
  }
}

async function save(dir: string, snapshot: Snapshot): Promise<void> {
  const file = path.join(dir, SNAPSHOT_FILE);
  await writeFile(`${file}.new`, JSON.stringify(snapshot));
  await rename(`${file}.new`, file);
}
