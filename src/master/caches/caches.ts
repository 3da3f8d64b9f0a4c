/** Choosing, saving, listing and evicting the entries of caches. */
import type { CacheEntry, CacheFilter } from '../../api/caches.js';
import type { Blobs, Bytes } from '../../store/blobs.js';
import {
  archiveOf,
  cachedNamespaces,
  entriesIn,
  entriesOf,
  idOf,
  leftoversOf,
  mapInBatches,
  readNote,
  removeEntry,
  writeNote,
  type Note,
  type StoredEntry,
} from './entries.js';

/** `scopes` holds the entries of each, the nearest scope and the newest entry first. */
export function choose<T extends Pick<StoredEntry, 'key' | 'place'>>(
  scopes: readonly (readonly T[])[],
  { key, place }: Pick<StoredEntry, 'key' | 'place'>,
): T | undefined {
  const usable = scopes.flat().filter((entry) => entry.place === undefined || entry.place === place);
  return usable.find((entry) => entry.key === key) ?? usable[0];
}

/** It replaces those of its key. `content` must throw unless it is what `given` says. */
export async function saveEntry(
  blobs: Blobs,
  given: Omit<StoredEntry, 'saved'>,
  note: Omit<Note, 'used'>,
  content: Bytes,
): Promise<void> {
  const earlier = await entriesIn(blobs, given.folder);
  // Another replica's clock may be ahead.
  const entry = { ...given, saved: Math.max(Date.now(), (earlier[0]?.saved ?? 0) + 1) };
  await blobs.put(archiveOf(entry), content);
  await writeNote(blobs, entry, { ...note, used: Date.now() });
  // Of two that were saved at once, both replicas keep the same.
  const rivals = (await entriesIn(blobs, entry.folder)).filter(
    (it) => it.key === entry.key && it.place === entry.place,
  );
  for (const rival of rivals.slice(1)) await removeEntry(blobs, rival);
}

export async function noteUse(blobs: Blobs, entry: StoredEntry): Promise<void> {
  const note = await readNote(blobs, entry);
  if (note) await writeNote(blobs, entry, { ...note, used: Date.now() });
}

/** The most recently used first. */
async function withNotes(blobs: Blobs, entries: StoredEntry[]): Promise<{ entry: StoredEntry; note?: Note }[]> {
  const noted = await mapInBatches(entries, async (entry) => ({ entry, note: await readNote(blobs, entry) }));
  return noted.sort((a, b) => (b.note?.used ?? b.entry.saved) - (a.note?.used ?? a.entry.saved));
}

/** Removes the least recently used entries, of any namespace, until the rest is within the cap. */
export async function trimCaches(blobs: Blobs, cap: number): Promise<void> {
  const entries: StoredEntry[] = [];
  for (const namespace of await cachedNamespaces(blobs)) entries.push(...(await entriesOf(blobs, namespace)));
  if (entries.reduce((sum, { size }) => sum + size, 0) <= cap) return;
  let total = 0;
  for (const { entry } of await withNotes(blobs, entries))
    if ((total += entry.size) > cap) await removeEntry(blobs, entry);
}

async function select(blobs: Blobs, namespace: string, { configuration, id }: CacheFilter) {
  const entries = (await entriesOf(blobs, namespace)).filter((entry) => id === undefined || idOf(entry) === id);
  const noted = await withNotes(blobs, entries);
  return noted.filter(({ note }) => configuration === undefined || note?.configuration === configuration);
}

function describe({ entry, note }: { entry: StoredEntry; note?: Note }): CacheEntry {
  const { configuration = '', paths = '', scope = '', platform = '', matrix, system = '', build = 0 } = note ?? {};
  const [savedAt, usedAt] = [new Date(entry.saved).toISOString(), new Date(note?.used ?? entry.saved).toISOString()];
  const { key, size } = entry;
  return { id: idOf(entry), configuration, paths, scope, platform, matrix, system, key, size, build, savedAt, usedAt };
}

export async function listCaches(blobs: Blobs, namespace: string, filter: CacheFilter): Promise<CacheEntry[]> {
  return (await select(blobs, namespace, filter)).map(describe);
}

/** Gives what it has removed. A slave uses its own copy only when the master names it, so those are void too. */
export async function clearCaches(blobs: Blobs, namespace: string, filter: CacheFilter): Promise<CacheEntry[]> {
  const selected = await select(blobs, namespace, filter);
  await mapInBatches(selected, ({ entry }) => removeEntry(blobs, entry));
  return selected.map(describe);
}

/** The blobs of entries whose configuration or note is gone, and what removed entries have left. */
export async function unusedCacheBlobs(
  blobs: Blobs,
  namespace: string,
  exists: (configuration: string) => boolean,
): Promise<string[]> {
  const orphans = (await select(blobs, namespace, {})).filter(({ note }) => !note || !exists(note.configuration));
  return [...orphans.map(({ entry }) => archiveOf(entry)), ...(await leftoversOf(blobs, namespace))];
}
