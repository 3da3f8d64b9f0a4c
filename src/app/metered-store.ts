import type { Metrics } from '../master/metrics.js';
import { StoreError, type Store } from '../store/store.js';

/** Outcomes that the master counts on, and that say nothing of the store's health. */
const LOST_RACES = new Set(['Conflict', 'AlreadyExists', 'NotFound']);

export function metered(store: Store, { storeCalls, storeErrors }: Metrics): Store {
  async function count<T>(operation: string, kind: string, call: Promise<T>): Promise<T> {
    storeCalls.inc({ operation, kind });
    try {
      return await call;
    } catch (error) {
      const code = error instanceof StoreError ? error.code : 'Unknown';
      if (!LOST_RACES.has(code)) storeErrors.inc({ operation, code });
      throw error;
    }
  }
  return {
    get: (kind, namespace, name) => count('get', kind, store.get(kind, namespace, name)),
    list: (kind, namespace, options) => count('list', kind, store.list(kind, namespace, options)),
    watch: (kind, watcher) => count('watch', kind, store.watch(kind, watcher)),
    create: (draft) => count('create', draft.kind, store.create(draft)),
    update: (resource) => count('update', resource.kind, store.update(resource)),
    updateStatus: (resource) => count('updateStatus', resource.kind, store.updateStatus(resource)),
    delete: (resource) => count('delete', resource.kind, store.delete(resource)),
    close: () => store.close(),
  };
}
