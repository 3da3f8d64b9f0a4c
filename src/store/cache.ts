import { setTimeout as sleep } from 'node:timers/promises';
import { isBeingRestored } from '../api/backup.js';
import type { Build } from '../api/build.js';
import { CUSTOM_KINDS, type AnyResource, type Kind, type Resources } from '../api/kinds.js';
import { keyOf, Label } from '../api/meta.js';
import type { Store } from './store.js';

export type CachedKind = Exclude<Kind, 'ConfigMap'>;
/** `after` is absent for a deletion, and `before` for a resource that is new. */
export type Listener<T> = (after: T | undefined, before: T | undefined) => void;

const CACHED_KINDS: CachedKind[] = [...CUSTOM_KINDS, 'Secret'];
const REMEMBERED_DELETIONS = 10_000;
const versionOf = (resource: AnyResource): bigint => BigInt(resource.metadata.resourceVersion);
const watchOf = ({ kind, metadata }: AnyResource): string => `${kind}/${metadata.namespace}`;

/**
 * The newest known state of every resource; of Secrets, only the logins. The master's own writes are put in at once,
 * so a watch that lags can bring versions that are already outdated, and those are ignored.
 */
export class Cache {
  private readonly resources = new Map(CACHED_KINDS.map((kind) => [kind as Kind, new Map<string, AnyResource>()]));
  /** The same by kind and namespace, so that asking about a small one does not cost what a large one holds. */
  private readonly places = new Map<string, Map<string, AnyResource>>();
  private readonly listeners = new Map(CACHED_KINDS.map((kind) => [kind as Kind, new Set<Listener<AnyResource>>()]));
  private readonly deleted = new Set<string>();
  /** The configurations that are being restored. They, and builds that are, count as absent. */
  private readonly withheld = new Map<string, AnyResource>();
  /** The newest version that a watch has brought, by kind and namespace. */
  private readonly watched = new Map<string, bigint>();

  /** Resolves once everything has been listed. */
  async follow(store: Store): Promise<void> {
    const watch = (kind: CachedKind): Promise<void> =>
      store.watch(kind, {
        label: kind === 'Secret' ? Label.role : undefined,
        put: (resource) => {
          this.put(resource);
          if (!this.hasWatched(resource)) this.watched.set(watchOf(resource), versionOf(resource));
        },
        remove: (resource) => this.remove(resource),
        listed: (uids, version, namespace) => {
          const withheld = [...this.withheld.values()].filter(
            (it) => it.kind === kind && it.metadata.namespace === (namespace ?? it.metadata.namespace),
          );
          const known = [...this.all(kind, namespace), ...withheld];
          const missed = known.filter((it) => !uids.has(it.metadata.uid) && versionOf(it) <= BigInt(version));
          for (const resource of missed) this.remove(resource);
        },
      });
    await Promise.all(CACHED_KINDS.map(watch));
  }

  /** Waits until the watch has brought this write of ours, and so all of that kind and namespace before it. */
  async catchUp(written: AnyResource, patience: number): Promise<boolean> {
    for (const deadline = performance.now() + patience; !this.hasWatched(written) && performance.now() < deadline;)
      await sleep(5);
    return this.hasWatched(written);
  }

  /** By `NAMESPACE/NAME`. What it gives is shared, and must not be changed. Builds lack their report items. */
  get<K extends CachedKind>(kind: K, key: string): Resources[K] | undefined {
    return this.resources.get(kind)?.get(key) as Resources[K] | undefined;
  }

  all<K extends CachedKind>(kind: K, namespace?: string): Resources[K][] {
    return [...(this.within(kind, namespace)?.values() ?? [])] as Resources[K][];
  }

  count(kind: CachedKind, namespace?: string): number {
    return this.within(kind, namespace)?.size ?? 0;
  }

  /** The namespaces in which a restore is under way, or was cut off. */
  get restoring(): Set<string> {
    return new Set([...this.withheld.values()].map(({ metadata }) => metadata.namespace));
  }

  isRestoring(namespace: string): boolean {
    return this.withheld.size > 0 && this.restoring.has(namespace);
  }

  /** Calls the listener for each change from now until the signal, in the order in which listeners were added. */
  on<K extends CachedKind>(kind: K, listener: Listener<Resources[K]>, signal?: AbortSignal): void {
    if (signal?.aborted) return;
    const listeners = this.listeners.get(kind);
    listeners?.add(listener as Listener<AnyResource>);
    signal?.addEventListener('abort', () => listeners?.delete(listener as Listener<AnyResource>), { once: true });
  }

  put(resource: AnyResource): void {
    const resources = this.resources.get(resource.kind);
    if (!resources || this.deleted.has(resource.metadata.uid)) return;
    let before = resources.get(keyOf(resource));
    if (before && versionOf(before) >= versionOf(resource)) return;
    if (resource.kind === 'BuildConfiguration') {
      const withheld = this.withheld.get(keyOf(resource));
      if (withheld && versionOf(withheld) >= versionOf(resource)) return;
      if (isBeingRestored(resource)) this.withheld.set(keyOf(resource), resource);
      else this.withheld.delete(keyOf(resource));
    }
    if ((resource.kind === 'Build' || resource.kind === 'BuildConfiguration') && isBeingRestored(resource))
      return before && this.drop(before);
    if (before && before.metadata.uid !== resource.metadata.uid) {
      this.remove(before);
      before = undefined;
    }
    const after = lighten(resource);
    resources.set(keyOf(after), after);
    const place = this.places.get(watchOf(after)) ?? new Map<string, AnyResource>();
    this.places.set(watchOf(after), place.set(after.metadata.name, after));
    for (const listener of this.listeners.get(after.kind) ?? []) listener(after, before);
  }

  remove(resource: AnyResource): void {
    const { kind, metadata } = resource;
    // A Secret also leaves by losing its label, and may get it back.
    if (kind !== 'Secret') this.deleted.add(metadata.uid);
    if (this.deleted.size > REMEMBERED_DELETIONS) this.deleted.delete(this.deleted.values().next().value as string);
    if (this.withheld.get(keyOf(resource))?.metadata.uid === metadata.uid) this.withheld.delete(keyOf(resource));
    this.drop(resource);
  }

  private drop(resource: AnyResource): void {
    const { kind, metadata } = resource;
    const before = this.resources.get(kind)?.get(keyOf(resource));
    if (before?.metadata.uid !== metadata.uid) return;
    this.resources.get(kind)?.delete(keyOf(resource));
    const place = this.places.get(watchOf(resource));
    if (place?.delete(metadata.name) && place.size === 0) this.places.delete(watchOf(resource));
    for (const listener of this.listeners.get(kind) ?? []) listener(undefined, before);
  }

  private within(kind: CachedKind, namespace: string | undefined): Map<string, AnyResource> | undefined {
    return namespace === undefined ? this.resources.get(kind) : this.places.get(`${kind}/${namespace}`);
  }

  private hasWatched(resource: AnyResource): boolean {
    return (this.watched.get(watchOf(resource)) ?? -1n) >= versionOf(resource);
  }
}

function lighten(resource: AnyResource): AnyResource {
  if (resource.kind !== 'Build' || !resource.status?.reports) return resource;
  // Metrics are few and small, and charts are drawn from them.
  const { test, coverage, lint, metric } = resource.status.reports;
  const reports = {
    ...(test && { test: { ...test, items: [] } }),
    ...(coverage && { coverage: { ...coverage, items: [] } }),
    ...(lint && { lint: { ...lint, items: [] } }),
    ...(metric && { metric }),
  };
  return { ...resource, status: { ...resource.status, reports } } satisfies Build;
}
