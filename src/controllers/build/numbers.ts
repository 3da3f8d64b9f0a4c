import type { ConfigMap } from '../../api/meta.js';
import type { Settings } from '../../master/settings.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { buildsOf, nextNumberIn, STATE, stateWith } from '../../store/layout.js';
import { isStoreError, type Store } from '../../store/store.js';

interface Parts {
  settings: Settings;
  store: Store;
  cache: Cache;
  blobs: Blobs;
}

/** So many are reserved at once on an API server, where writes are scarce. A restart skips the rest. */
const BLOCK = 20;

interface Range {
  next: number;
  end: number;
  /** The last restore before it was reserved. A later one has brought builds that may have its numbers. */
  restoredAt: string;
  reserving?: Promise<void>;
}

/** Gives out build numbers for one term of leadership. They are reserved in the store first, so none is used twice. */
export class Numbers {
  private readonly ranges = new Map<string, Range>();

  constructor(private readonly parts: Parts) {}

  async next(namespace: string): Promise<number> {
    const restoredAt = this.restoredAt(namespace);
    const known = this.ranges.get(namespace);
    const range = known?.restoredAt === restoredAt ? known : { next: 0, end: 0, restoredAt };
    this.ranges.set(namespace, range);
    while (range.next === range.end) {
      await (range.reserving ??= this.reserve(namespace, range).finally(() => (range.reserving = undefined)));
    }
    return range.next++;
  }

  /** A restore puts its time on all configurations. */
  private restoredAt(namespace: string): string {
    const configurations = this.parts.cache.all('BuildConfiguration', namespace);
    return configurations.find(({ status }) => status?.restored)?.status?.restored?.at ?? '';
  }

  private async reserve(namespace: string, range: Range): Promise<void> {
    const { store, settings } = this.parts;
    const state = await store.get('ConfigMap', namespace, STATE);
    const stored = nextNumberIn(state);
    const next = range.end > 0 ? Math.max(stored, range.end) : Math.max(stored, await this.firstUnused(namespace));
    const end = next + (settings.onKubernetes ? BLOCK : 1);
    const raised = stateWith(namespace, end, state);
    try {
      await (state ? store.update(raised as ConfigMap) : store.create(raised));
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
