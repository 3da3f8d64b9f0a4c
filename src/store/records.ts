import { mkdir, statfs } from 'node:fs/promises';
import path from 'node:path';
import { open, type RootDatabase } from 'lmdb';
import type { AnyResource, Kind } from '../api/kinds.js';
import { InputError, messageOf } from '../formats/errors.js';
import { lockDirectory, type Lock } from './directory-lock.js';
import { StoreError } from './store.js';

const FORMAT = 1;
const FORMAT_KEY = ['.format'];
const VERSION_KEY = ['.version'];
/** Sorts after every name. */
const LAST = '\x7f';

type Key = [kind: Kind, namespace: string, name: string];
type Change = (stored: AnyResource | undefined, resourceVersion: string) => AnyResource | undefined;
interface Changed {
  before?: AnyResource;
  after?: AnyResource;
}

const parse = (json: string | undefined): AnyResource | undefined =>
  json === undefined ? undefined : (JSON.parse(json) as AnyResource);

/** Resources as JSON in LMDB. Secrets stay in memory: their manifests are read at every start, and need no copy. */
export class Records {
  private readonly secrets = new Map<string, string>();
  private readonly committing = new Map<string, Promise<void>>();
  /** Of the last write. */
  version: number;

  private constructor(
    private readonly database: RootDatabase<string, string[]>,
    private readonly file: string,
    private readonly lock: { release(): void },
  ) {
    this.version = Number(database.get(VERSION_KEY) ?? 0);
  }

  static async open(directory: string): Promise<Records> {
    const file = path.join(directory, 'resources.mdb');
    const inUse = (by: string): InputError =>
      new InputError(`another master (${by}) is using it; give this one its own --data`, { file });
    let lock: Lock | undefined;
    let database: RootDatabase<string, string[]> | undefined;
    try {
      await mkdir(directory, { recursive: true, mode: 0o700 });
      lock = lockDirectory(directory);
      if ('holder' in lock) throw inUse(lock.holder);
      // Without overlappingSync a transaction resolves only once it is on the disk.
      // With eventTurnBatching a commit that fails also rejects a promise that nobody holds, which ends the process.
      database = open<string, string[]>({
        path: file,
        encoding: 'string',
        overlappingSync: false,
        eventTurnBatching: false,
      });
      const format = database.get(FORMAT_KEY);
      const other = otherProcess(database);
      if (other !== undefined) throw inUse(`process ${other}`);
      if (Number(format) > FORMAT)
        throw new InputError(`a newer release wrote it in format ${format}, and this one reads up to ${FORMAT}`, {
          file,
        });
      if (format === undefined) await database.put(FORMAT_KEY, String(FORMAT));
      return new Records(database, file, lock);
    } catch (error) {
      await database?.close();
      if (lock && 'release' in lock) lock.release();
      throw error instanceof InputError
        ? error
        : new InputError(`cannot open the store: ${messageOf(error)}`, { file });
    }
  }

  get(key: Key): AnyResource | undefined {
    // LMDB throws on a key that is too long to exist.
    if (key.join().length > 600) return undefined;
    return parse(key[0] === 'Secret' ? this.secrets.get(key.join('/')) : this.database.get(key));
  }

  /** In the order of the names, starting at `from`. */
  *range(kind: Kind, namespace?: string, from = ''): Iterable<AnyResource> {
    if (kind === 'Secret') {
      const all = [...this.secrets]
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .map(([, json]) => JSON.parse(json) as AnyResource);
      yield* all.filter(
        ({ metadata }) => (namespace ?? metadata.namespace) === metadata.namespace && metadata.name >= from,
      );
      return;
    }
    const prefix = namespace === undefined ? [kind] : [kind, namespace];
    const start = from ? [...prefix, from.slice(0, 253)] : prefix;
    for (const { value } of this.database.getRange({ start, end: [...prefix, LAST] }))
      yield JSON.parse(value) as AnyResource;
  }

  /** Reads and replaces a record, with no other change of it in between. `change` removes it by returning nothing. */
  async change(key: Key, change: Change): Promise<Changed> {
    const name = key.join('/');
    while (this.committing.has(name)) await this.committing.get(name)?.catch(() => undefined);
    const before = this.get(key);
    const next = change(before, String(this.version + 1));
    const json = next && JSON.stringify(next);
    this.version++;
    if (key[0] !== 'Secret') {
      const committed = this.commit(key, json).finally(() => this.committing.delete(name));
      this.committing.set(name, committed);
      await committed;
    } else if (json) this.secrets.set(name, json);
    else this.secrets.delete(name);
    return { before, after: parse(json) };
  }

  /** LMDB throws from a callback of its own if it is closed during a commit. */
  async close(): Promise<void> {
    while (this.committing.size > 0) await Promise.allSettled(this.committing.values());
    await this.database.close();
    this.lock.release();
  }

  /** A batch, unlike a transaction with a callback, needs no turn of our thread between its start and its commit. */
  private async commit(key: Key, json: string | undefined): Promise<void> {
    const { database } = this;
    try {
      await database.batch(() => {
        void (json ? database.put(key, json) : database.remove(key));
        void database.put(VERSION_KEY, String(this.version));
      });
    } catch (error) {
      // LMDB gives the real cause, such as a full disk, as a second rejected promise.
      const cause = await (error as { commitError?: Promise<never> }).commitError?.catch((reason: unknown) => reason);
      const trouble = (await isOnFullDisk(this.file))
        ? `The disk of ${this.file} is full`
        : `cannot write to ${this.file}`;
      throw new StoreError('Unavailable', `${trouble}: ${messageOf(cause ?? error)}`);
    }
  }
}

/** To LMDB, a write that a full disk cuts short is an I/O error. */
function isOnFullDisk(file: string): Promise<boolean> {
  return statfs(file).then(
    ({ bavail }) => bavail === 0,
    () => false,
  );
}

/**
 * Finds a master that has not locked the directory, as earlier releases did not. LMDB's table of readers is backed by
 * locks of the operating system, so a killed master leaves nothing stale in it.
 */
function otherProcess(database: RootDatabase<string, string[]>): string | undefined {
  database.readerCheck();
  const readers = [...database.readerList().matchAll(/^\s*(\d+)\s/gm)].map(([, pid]) => pid);
  return readers.find((pid) => pid !== String(process.pid));
}
