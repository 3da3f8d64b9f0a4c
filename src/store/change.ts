import { isDeepStrictEqual } from 'node:util';
import { isRestoredSince } from '../api/backup.js';
import type { CustomKind, Resources } from '../api/kinds.js';
import type { Cache } from './cache.js';
import { isStoreError, type Store } from './store.js';

type Custom = Resources[CustomKind];
interface Parts {
  store: Store;
  cache: Cache;
}

/** Equal once stored, where neither the order of fields nor those that are undefined count. */
export function sameJson(a: unknown, b: unknown): boolean {
  const stored = (value: unknown): unknown => JSON.parse(JSON.stringify(value ?? null));
  return isDeepStrictEqual(stored(a), stored(b));
}

async function retrying<T extends Custom>(
  { store, cache }: Parts,
  resource: T,
  write: (current: T) => Promise<T> | T,
): Promise<T | undefined> {
  const { kind, metadata } = resource;
  for (let current: T | undefined = resource; current?.metadata.uid === metadata.uid;) {
    if (isRestoredSince(current, resource)) break;
    try {
      const written = await write(current);
      cache.put(written);
      return written;
    } catch (error) {
      if (!isStoreError(error, 'Conflict', 'NotFound')) throw error;
      current = (await store.get(kind, metadata.namespace, metadata.name)) as T | undefined;
    }
  }
  return undefined;
}

/**
 * Merges fields into the newest status, unless it has them already, and gives the result; nothing if the resource is
 * gone. Not for Builds, which have a state machine.
 */
export function changeStatus<T extends Exclude<Custom, { kind: 'Build' }>>(
  parts: Parts,
  resource: T,
  fields: T['status'],
): Promise<T | undefined> {
  return retrying(parts, resource, (current) => {
    const status = { ...current.status, ...fields };
    return sameJson(status, current.status) ? current : parts.store.updateStatus<T>({ ...current, status });
  });
}

/** The same for the spec and metadata of any kind. */
export function changeResource<T extends Custom>(
  parts: Parts,
  resource: T,
  change: (current: T) => T,
): Promise<T | undefined> {
  return retrying(parts, resource, (current) => {
    const next = change(current);
    return sameJson(next, current) ? current : parts.store.update(next);
  });
}
