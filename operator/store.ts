import { setMaxListeners } from 'node:events';
import type { AnyResource, CustomKind, Draft, Kind, Resources } from '../src/api/kinds.js';
import { StoreError, type ListOptions, type ListPage, type Store, type Watcher } from '../src/store/store.js';
import { Follower, type Cluster } from './kubernetes/follow.js';
import { isName, pathOf } from './kubernetes/paths.js';

/** Resources in the Kubernetes API. Namespaces outside the scope look empty, whatever rights we have there. */
export class KubernetesStore implements Store {
  private readonly closed = new AbortController();

  constructor(private readonly options: Cluster) {
    setMaxListeners(0, this.closed.signal);
  }

  async get<K extends Kind>(kind: K, namespace: string, name: string): Promise<Resources[K] | undefined> {
    this.assertInReach(namespace);
    return this.serves(namespace) && isName(name) ? this.options.client.get(kind, namespace, name) : undefined;
  }

  async list<K extends Kind>(kind: K, namespace: string, options: ListOptions = {}): Promise<ListPage<Resources[K]>> {
    if (!this.serves(namespace)) return { items: [] };
    this.assertInReach(namespace);
    const { items, metadata } = await this.options.client.list<Resources[K]>(kind, namespace, { ...options });
    return { items, ...(metadata.continue && { continue: metadata.continue }) };
  }

  watch<K extends Kind>(kind: K, watcher: Watcher<Resources[K]>): Promise<void> {
    return new Follower(this.options, kind, watcher).start(this.closed.signal);
  }

  async create<K extends Kind>(draft: Draft & { kind: K }): Promise<Resources[K]> {
    const { namespace } = draft.metadata;
    if (!this.serves(namespace)) throw new StoreError('Forbidden', `this master does not serve namespace ${namespace}`);
    this.assertInReach(namespace);
    return this.options.client.create(draft.kind, namespace, draft);
  }

  update<T extends AnyResource>(resource: T): Promise<T> {
    return this.put(resource, '');
  }

  updateStatus<T extends Resources[CustomKind]>(resource: T): Promise<T> {
    return this.put(resource, '/status');
  }

  async delete(resource: AnyResource): Promise<void> {
    const { namespace, uid, resourceVersion } = resource.metadata;
    this.assertInReach(namespace);
    return this.options.client.delete(resource.kind, resource, { preconditions: { uid, resourceVersion } });
  }

  close(): Promise<void> {
    this.closed.abort();
    return Promise.resolve();
  }

  private async put<T extends AnyResource>(resource: T, subresource: string): Promise<T> {
    this.assertInReach(resource.metadata.namespace);
    const path = pathOf(resource.kind, resource.metadata.namespace, resource.metadata.name) + subresource;
    return this.options.client.request({ method: 'PUT', path, body: resource });
  }

  /** A namespace comes back kind by kind. Until it is whole, a controller could take a missing resource for deleted. */
  private assertInReach(namespace: string): void {
    const why = this.options.outages?.whyOut(namespace);
    if (why) throw new StoreError('Unavailable', why);
  }

  private serves(namespace: string): boolean {
    const { scope } = this.options;
    return scope === 'all' ? isName(namespace) : scope.includes(namespace);
  }
}
