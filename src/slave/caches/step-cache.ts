/** One cache of one build, from its restoring to its saving. */
import { randomUUID } from 'node:crypto';
import { lstatSync, renameSync, rmSync } from 'node:fs';
import path from 'node:path';
import { messageOf } from '../../formats/errors.js';
import type { CacheAnswer, CacheQuery, CacheUpload, FoundEntry } from '../../protocol/caches.js';
import type { Logger } from '../logger.js';
import { removeTree } from '../runtime/remove-tree.js';
import type { Store } from '../runtime/store.js';
import { holds, type Contents, type Sources } from './contents.js';
import { holdsForeign, MAX_FOREIGN_MEBIBYTES } from './foreign.js';
import { LocalEntry, type Description } from './local-entry.js';
import { isUnder, realPathOf } from './request.js';
import { compare, pack, takeSnapshot, type Snapshot, type Trees } from './snapshot.js';
import type { Checkouts } from './source-times.js';
import { isComplete, markTime, walk, type Found, type Root } from './tree.js';
import { unpack } from './unpack.js';

/** The master, as far as caches go. */
export interface CacheServer {
  find(query: CacheQuery): Promise<CacheAnswer>;
  /** The file is whole, and has the entry's digest, or this throws. */
  download(query: CacheQuery, entry: FoundEntry, file: string): Promise<void>;
  upload(query: CacheUpload, file: string): Promise<void>;
}

/** What the caches of a build share. */
export interface Surroundings {
  server: CacheServer;
  store: Store;
  checkouts: Checkouts;
  /** The files that have been read as reports. */
  reports: ReadonlySet<string>;
  logger: Logger;
  baseDir: string;
  scratch: string;
  /** On the disk's clock. All that the build has written is newer, so nothing that is restored may be. */
  began: number;
  /** Whether unpacked files may come from the store, and go back there. */
  sharesTrees: boolean;
}

/** An exact entry is replaced once this share of it has changed, or after so many milliseconds. */
const WORTH_SAVING = { share: 0.01, age: 86_400_000 };

export const exists = (file: string): boolean => lstatSync(file, { throwIfNoEntry: false }) !== undefined;

export class StepCache {
  #answer?: CacheAnswer;
  /** The entry that the files on disk were last known to match, and since when. */
  #match?: { entry: LocalEntry; contents: Contents; since: number };
  #pending?: { snapshot: Snapshot; sources: Sources; since: number };

  constructor(
    readonly label: string,
    readonly roots: readonly Root[],
    private readonly query: CacheQuery,
    private readonly hasKey: boolean,
    private readonly around: Surroundings,
  ) {}

  get isUnsaved(): boolean {
    return this.#pending !== undefined;
  }

  /** Restores some of its paths from the entry that the master chooses, if there is one. */
  async restore(
    roots: readonly Root[],
    signal: AbortSignal,
  ): Promise<(Description & { found: FoundEntry; fetched: boolean }) | undefined> {
    const { server, store, logger, scratch } = this.around;
    this.#answer = await server.find(this.query);
    const found = this.#answer.entry;
    if (!found) return undefined;
    const entry = new LocalEntry(store, found.digest, this.#newFile());
    let description: Description | undefined;
    try {
      if (entry.borrow()) description = await this.#fill(entry, roots, signal);
    } catch (error) {
      signal.throwIfAborted();
      logger.warning(`This slave's copy of the cache of ${this.label} is dropped: ${messageOf(error)}`);
    }
    const fetched = !description;
    if (!description) {
      await entry.forget();
      await server.download(this.query, found, entry.archive);
      description = await this.#fill(entry, roots, signal);
    }
    entry.keep();
    this.#match = { entry, contents: description.contents, since: await markTime(scratch) };
    return { ...description, found, fetched };
  }

  /** Sets aside what is to be saved, so that later steps can do as they like. */
  async setAside(): Promise<void> {
    if (!this.#answer?.writable) return;
    const { checkouts, reports, baseDir, scratch } = this.around;
    const tracked = await checkouts.tracked();
    const trees: Trees = {
      roots: await this.#savable(),
      isUntouched: (found) => this.#isUntouched(found),
      // A cache would bring back a source that has been removed, or lend a report to a test run that dies.
      isLeftOut: ({ file }) =>
        reports.has(file) ||
        (file.startsWith(baseDir + path.sep) && tracked.has(file.slice(baseDir.length + 1).replaceAll(path.sep, '/'))),
    };
    if (!this.#pending && !(await this.#isWorthSaving(trees))) return;
    const sources = checkouts.sourcesOf(tracked);
    const snapshot = await takeSnapshot(trees, sources, this.#newFile());
    this.#pending = { snapshot, sources, since: await markTime(scratch) };
  }

  async save(signal: AbortSignal): Promise<void> {
    if (!this.#pending) return;
    const { server, store } = this.around;
    const { snapshot, sources, since } = this.#pending;
    const { contents, isBound } = snapshot;
    const earlier = this.#match?.entry;
    const archive = this.#newFile();
    const digest = await pack(snapshot, earlier?.archive, archive, signal);
    rmSync(snapshot.file);
    const entry = new LocalEntry(store, digest, archive);
    entry.description = { contents, sources };
    // First, as another slot may be told of it at once.
    entry.keep();
    const { place, ...query } = this.query;
    await server.upload({ ...query, ...(isBound && { place }), digest, paths: this.label }, archive);
    this.#match = { entry, contents, since };
    // The master has replaced it, and one more with each build would push all else out of the store.
    const found = this.#answer?.entry;
    if (found?.exact && found.own && found.digest !== digest) await earlier?.forget();
  }

  /** Moves its files from a build directory that is about to go into the store, as the entry has them. */
  async putAway(signal: AbortSignal): Promise<void> {
    if (!this.#match) return;
    const { entry, contents } = this.#match;
    const { logger } = this.around;
    for (const root of this.roots) {
      if (root.inHome || !exists(root.path) || !this.#isInPlace(root) || !entry.wantsTree(root)) continue;
      const moved = { ...root, path: this.#newFile() };
      try {
        renameSync(root.path, moved.path);
      } catch {
        // It is on another disk, or read-only. The next build unpacks the archive.
        continue;
      }
      const strays: string[] = [];
      let kept = 0;
      await walk(moved, (found) => {
        // A file with a name elsewhere could be changed from there.
        const stays = this.#isUntouched(found) && !found.inode;
        if (stays) kept++;
        else strays.push(found.file);
        return stays;
      });
      for (const stray of strays) await removeTree(stray, logger);
      if (strays.some(exists)) continue;
      if (kept < (contents.counts[root.index] ?? 0)) await unpack(entry.archive, { roots: [moved], signal, logger });
      entry.putTree(moved);
    }
  }

  async #fill(entry: LocalEntry, roots: readonly Root[], signal: AbortSignal): Promise<Description> {
    const { began, logger, sharesTrees } = this.around;
    const known = entry.description;
    const missing: Root[] = [];
    const taken: Root[] = [];
    for (const root of roots) {
      if (known && known.contents.newest <= began) {
        const isTaken = sharesTrees && !root.inHome && !exists(root.path) && entry.takeTree(root);
        if (isTaken) taken.push(root);
        // A cleaner of temporary files may have been in the store.
        if ((isTaken || root.inHome) && (await isComplete(root, known.contents))) continue;
        if (isTaken) await removeTree(root.path, logger);
        if (!known.contents.counts[root.index]) continue;
      }
      missing.push(root);
    }
    if (known && missing.length === 0) return known;
    try {
      return (entry.description = await unpack(entry.archive, { roots: missing, latest: began, signal, logger }));
    } catch (error) {
      for (const root of taken) await removeTree(root.path, logger);
      throw error;
    }
  }

  async #savable(): Promise<Root[]> {
    const { store, began, logger } = this.around;
    const isForeign = (found: Found): boolean => found.changed <= began && !this.#isUntouched(found);
    const roots: Root[] = [];
    for (const root of this.roots.filter((each) => this.#isInPlace(each))) {
      if (root.inHome && store.lasts && (await holdsForeign(root, isForeign)))
        logger.info(`${root.path} is not saved, as it has over ${MAX_FOREIGN_MEBIBYTES} MiB from outside this cache`);
      else roots.push(root);
    }
    return roots;
  }

  async #isWorthSaving(trees: Trees): Promise<boolean> {
    const contents = this.#match?.contents;
    const found = contents && this.#answer?.entry;
    if (!found?.exact) return trees.roots.some((root) => exists(root.path));
    const { isSame, changedBytes } = await compare(trees, contents);
    if (isSame || !this.hasKey) return !isSame;
    // Package managers touch a file or two each time.
    return changedBytes >= WORTH_SAVING.share * (contents?.bytes ?? 0) || found.age > WORTH_SAVING.age;
  }

  #isUntouched(found: Found): boolean {
    const match = this.#match;
    return !!match && (found.kind === 'Directory' || found.changed <= match.since) && holds(match.contents, found);
  }

  /** A step may have put a link on the way to it. */
  #isInPlace({ inHome, path: file }: Root): boolean {
    return inHome || isUnder(realPathOf(path.dirname(file)), this.around.baseDir);
  }

  #newFile(): string {
    return path.join(this.around.scratch, randomUUID());
  }
}
