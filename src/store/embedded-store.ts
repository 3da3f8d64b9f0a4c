import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { JsonSchema } from '../api/crds.js';
import { KINDS, type AnyResource, type CustomKind, type Draft, type Kind, type Resources } from '../api/kinds.js';
import { admitStatus } from '../api/status-schema.js';
import { formatViolation, validateResource, type Violation } from '../api/validate.js';
import { sameJson } from './change.js';
import { Records } from './records.js';
import { StoreError, type ListOptions, type ListPage, type Store, type Watcher } from './store.js';

type Fields = Record<string, unknown>;
const specOf = (resource: object): Fields | undefined => (resource as { spec?: Fields }).spec;
const describe = ({ kind, metadata }: Draft): string => `${kind} ${metadata.name}`;

function assertValid(resource: Draft, violations: Violation[]): void {
  if (violations.length === 0) return;
  throw new StoreError('Invalid', `${describe(resource)} is invalid: ${violations.map(formatViolation).join('; ')}`);
}

/** A copy with the schema's defaults and without undefined fields, as an API server would store it. */
function admit<T extends Draft>(resource: T): T {
  const copy = JSON.parse(JSON.stringify(resource)) as T;
  assertValid(copy, validateResource(copy.kind, copy));
  return copy;
}

function assertVersion(stored: AnyResource | undefined, given: AnyResource): asserts stored is AnyResource {
  if (!stored) throw new StoreError('NotFound', `${describe(given)} does not exist`);
  if (stored.metadata.resourceVersion !== given.metadata.resourceVersion) {
    throw new StoreError('Conflict', `${describe(given)} has changed since it was read`);
  }
}

function assertFrozenFieldsKept(stored: AnyResource, next: AnyResource): void {
  const schema: JsonSchema | undefined = KINDS[stored.kind as CustomKind]?.spec;
  for (const field of schema?.frozen ?? []) {
    const before = specOf(stored)?.[field];
    if (before !== undefined && !sameJson(before, specOf(next)?.[field])) {
      throw new StoreError('Invalid', `${describe(stored)} is invalid: ${field} cannot change`);
    }
  }
}

/** The store of `bitten serve`: the rules of the Kubernetes API on top of one LMDB file. */
export class EmbeddedStore implements Store {
  private readonly watchers = new Map<Kind, Watcher<AnyResource>[]>();

  private constructor(private readonly records: Records) {}

  static async open(directory: string): Promise<EmbeddedStore> {
    return new EmbeddedStore(await Records.open(directory));
  }

  get<K extends Kind>(kind: K, namespace: string, name: string): Promise<Resources[K] | undefined> {
    return Promise.resolve(this.records.get([kind, namespace, name]) as Resources[K] | undefined);
  }

  list<K extends Kind>(kind: K, namespace: string, options: ListOptions = {}): Promise<ListPage<Resources[K]>> {
    const items: Resources[K][] = [];
    for (const resource of this.records.range(kind, namespace, options.continue)) {
      if (items.length === options.limit) return Promise.resolve({ items, continue: resource.metadata.name });
      items.push(resource as Resources[K]);
    }
    return Promise.resolve({ items });
  }

  watch<K extends Kind>(kind: K, watcher: Watcher<Resources[K]>): Promise<void> {
    const uids = new Set<string>();
    for (const resource of this.records.range(kind)) {
      if (!sees(watcher, resource)) continue;
      uids.add(resource.metadata.uid);
      watcher.put(resource as Resources[K]);
    }
    watcher.listed(uids, String(this.records.version));
    this.watchers.set(kind, [...(this.watchers.get(kind) ?? []), watcher]);
    return Promise.resolve();
  }

  async create<K extends Kind>(draft: Draft & { kind: K }): Promise<Resources[K]> {
    const { status, ...resource } = admit(draft) as Draft & { status?: unknown };
    const created = await this.write(resource, (stored, resourceVersion) => {
      if (stored) throw new StoreError('AlreadyExists', `${describe(draft)} already exists`);
      const creationTimestamp = new Date().toISOString().replace(/\.\d+/, '');
      const metadata = { ...resource.metadata, uid: randomUUID(), resourceVersion, creationTimestamp, generation: 1 };
      return { ...resource, metadata };
    });
    return created as Resources[K];
  }

  async update<T extends AnyResource>(resource: T): Promise<T> {
    const next = admit<AnyResource>(resource);
    const updated = await this.write(next, (stored, resourceVersion) => {
      assertVersion(stored, next);
      assertFrozenFieldsKept(stored, next);
      const { uid, creationTimestamp, generation = 1 } = stored.metadata;
      const changed = !isDeepStrictEqual(specOf(stored), specOf(next));
      const metadata = {
        ...next.metadata,
        uid,
        creationTimestamp,
        resourceVersion,
        generation: generation + Number(changed),
      };
      return { ...next, metadata, status: (stored as { status?: unknown }).status } as AnyResource;
    });
    return updated as T;
  }

  async updateStatus<T extends Resources[CustomKind]>(resource: T): Promise<T> {
    const updated = await this.write(resource, (stored, resourceVersion) => {
      assertVersion(stored, resource);
      const { status, violations } = admitStatus(resource.kind, resource.status, (stored as T).status);
      assertValid(resource, violations);
      return { ...stored, metadata: { ...stored.metadata, resourceVersion }, status } as AnyResource;
    });
    return updated as T;
  }

  async delete(resource: AnyResource): Promise<void> {
    await this.write(resource, (stored) => {
      if (stored) assertVersion(stored, resource);
      return undefined;
    });
  }

  close(): Promise<void> {
    this.watchers.clear();
    return this.records.close();
  }

  private async write(
    { kind, metadata }: Draft,
    change: (stored: AnyResource | undefined, resourceVersion: string) => AnyResource | undefined,
  ): Promise<AnyResource | undefined> {
    const { before, after } = await this.records.change([kind, metadata.namespace, metadata.name], change);
    for (const watcher of this.watchers.get(kind) ?? []) {
      if (after && sees(watcher, after)) watcher.put(after);
      else if (before && sees(watcher, before)) watcher.remove(before);
    }
    return after;
  }
}

function sees({ label }: { label?: string }, resource: AnyResource): boolean {
  return label === undefined || resource.metadata.labels?.[label] !== undefined;
}
