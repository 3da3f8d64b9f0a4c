/**
 * The entries of caches in the blob store, which any number of replicas may change at once. An entry exists once its
 * archive does, and the archive's name says all that a look-up needs. A note beside it holds the rest.
 */
import type { CacheEntry } from '../../api/caches.js';
import { digest } from '../../api/names.js';
import { codeOf } from '../../formats/errors.js';
import { putJson, readJson, type Blobs } from '../../store/blobs.js';

/** No namespace has an underscore in its name. */
const CACHES = '_caches';
const FORMAT = 1;
const ARCHIVE = /^(\d+)-([0-9a-f]+)-([0-9a-f]+|any)-(\d+)-([0-9a-f]{64})\.tgz$/;
const AT_ONCE = 16;

export interface StoredEntry {
  /** It holds the entries of one cache and scope, which differ in their keys. */
  folder: string;
  saved: number;
  key: string;
  /** A digest of the only build directory in which it works. */
  place?: string;
  size: number;
  digest: string;
}

export type Note = Pick<
  CacheEntry,
  'configuration' | 'paths' | 'scope' | 'platform' | 'matrix' | 'system' | 'build'
> & {
  used: number;
};

export const folderOf = (namespace: string, identity: unknown): string =>
  `${CACHES}/${namespace}/${digest([FORMAT, identity], 32)}`;
const stemOf = ({ folder, saved, key, place = 'any', size, digest }: StoredEntry): string =>
  `${folder}/${saved}-${key}-${place}-${size}-${digest}`;
export const archiveOf = (entry: StoredEntry): string => `${stemOf(entry)}.tgz`;
const noteOf = (entry: StoredEntry): string => `${stemOf(entry)}.json`;
export const idOf = (entry: StoredEntry): string => digest(stemOf(entry), 12);

/** A few at a time, as each may be a request to S3. */
export async function mapInBatches<T, R>(items: readonly T[], work: (item: T) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  for (let at = 0; at < items.length; at += AT_ONCE)
    results.push(...(await Promise.all(items.slice(at, at + AT_ONCE).map(work))));
  return results;
}

function parseNames(folder: string, names: string[]): StoredEntry[] {
  return names.flatMap((name) => {
    const [, saved, key = '', place, size, digest] = ARCHIVE.exec(name) ?? [];
    if (!digest) return [];
    return {
      folder,
      saved: Number(saved),
      key,
      place: place === 'any' ? undefined : place,
      size: Number(size),
      digest,
    };
  });
}

/** The newest first. */
export async function entriesIn(blobs: Blobs, folder: string): Promise<StoredEntry[]> {
  const entries = parseNames(folder, await blobs.list(folder));
  return entries.sort((a, b) => b.saved - a.saved || (a.digest < b.digest ? -1 : 1));
}

export const cachedNamespaces = (blobs: Blobs): Promise<string[]> => blobs.list(CACHES);

const foldersOf = async (blobs: Blobs, namespace: string): Promise<string[]> =>
  (await blobs.list(`${CACHES}/${namespace}`)).map((name) => `${CACHES}/${namespace}/${name}`);

export async function entriesOf(blobs: Blobs, namespace: string): Promise<StoredEntry[]> {
  return (await mapInBatches(await foldersOf(blobs, namespace), (folder) => entriesIn(blobs, folder))).flat();
}

/** Nothing if it has just been removed, or is damaged. */
export async function readNote(blobs: Blobs, entry: StoredEntry): Promise<Note | undefined> {
  try {
    return await readJson<Note>(blobs, noteOf(entry));
  } catch (error) {
    if (error instanceof SyntaxError || codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

export async function writeNote(blobs: Blobs, entry: StoredEntry, note: Note): Promise<void> {
  await putJson(blobs, noteOf(entry), { ...note, format: FORMAT });
}

export async function removeEntry(blobs: Blobs, entry: StoredEntry): Promise<void> {
  await blobs.remove(archiveOf(entry));
  await blobs.remove(noteOf(entry));
}

/** Notes without an archive, and folders with nothing in them. */
export async function leftoversOf(blobs: Blobs, namespace: string): Promise<string[]> {
  const found = await mapInBatches(await foldersOf(blobs, namespace), async (folder) => {
    const names = await blobs.list(folder);
    const stray = names.filter((name) => name.endsWith('.json') && !names.includes(name.replace(/json$/, 'tgz')));
    return names.length === 0 ? [folder] : stray.map((name) => `${folder}/${name}`);
  });
  return found.flat();
}
