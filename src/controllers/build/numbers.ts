import type { ConfigMap } from '../../api/meta.js';
import type { Settings } from '../../master/settings.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { buildsOf, STATE } from '../../store/layout.js';
import { isStoreError, type Store } from '../../store/store.js';

interface Parts {
  settings: Settings;
  store: Store;
  cache: Cache;
  blobs: Blobs;
}

const FORMAT = '1';
/** So many are reserved at once on an API server, where writes are scarce. A restart skips the rest. */
const BLOCK = 20;

interface Range {
  next: number;
  end: number;
  reserving?: Promise<void>;
}

/** Gives out build numbers for one term of leadership. They are reserved in the store first, so none is used twice. */
export class Numbers {
  private readonly ranges = new Map<string, Range>();

  constructor(private readonly parts: Parts) {}

  async next(namespace: string): Promise<number> {
    const range = this.ranges.get(namespace) ?? { next: 0, end: 0 };
    this.ranges.set(namespace, range);
    while (range.next === range.end) {
      await (range.reserving ??= this.reserve(namespace, range).finally(() => (range.reserving = undefined)));
    }
    return range.next++;
  }

  private async reserve(namespace: string, range: Range): Promise<void> {
    const { store, settings } = this.parts;
    const state = await store.get('ConfigMap', namespace, STATE);
    const stored = Number(state?.data?.nextBuildNumber) || 0;
    const next = range.end > 0 ? Math.max(stored, range.end) : Math.max(stored, await this.firstUnused(namespace));
    const end = next + (settings.onKubernetes ? BLOCK : 1);
    const data = { format: FORMAT, nextBuildNumber: String(end) };
    try {
      if (state) await store.update<ConfigMap>({ ...state, data: { ...state.data, ...data } });
      else await store.create({ apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: STATE, namespace }, data });
      Object.assign(range, { next, end });
    } catch (error) {
      if (!isStoreError(error, 'Conflict', 'AlreadyExists', 'NotFound')) throw error;
    }
  }

  /** The counter may have been deleted, or restored from an older backup than the builds and their blobs. */
  private async firstUnused(namespace: string): Promise<number> {
    const { cache, blobs } = this.parts;
    const used = [
      ...cache.all('Build', namespace).map(({ status }) => status?.number),
      ...(await blobs.list(buildsOf(namespace))),
    ];
    return used.reduce((most: number, number) => Math.max(most, Number(number) || 0), 0) + 1;
  }
}
