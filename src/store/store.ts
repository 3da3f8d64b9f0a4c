import type { AnyResource, CustomKind, Draft, Kind, Resources } from '../api/kinds.js';

export interface ListOptions {
  /** The most items in the page; default: all. */
  limit?: number;
  /** The `continue` of the page before. */
  continue?: string;
}

export interface ListPage<T> {
  /** In the order of their names. */
  items: T[];
  /** Present when there are more. */
  continue?: string;
}

export interface Watcher<T> {
  /** Only resources that have this label are seen. One that loses it is removed. */
  label?: string;
  put(resource: T): void;
  remove(resource: T): void;
  /**
   * Every resource, or every one of this namespace, has just been put, as of this version. An older one that is not
   * among them was deleted unseen.
   */
  listed(uids: ReadonlySet<string>, resourceVersion: string, namespace?: string): void;
}

/**
 * How the master sees resources, with the semantics of the Kubernetes API. Resource versions are decimal numbers that
 * grow with every write of a kind. A write has become durable when its promise resolves.
 */
export interface Store {
  get<K extends Kind>(kind: K, namespace: string, name: string): Promise<Resources[K] | undefined>;
  list<K extends Kind>(kind: K, namespace: string, options?: ListOptions): Promise<ListPage<Resources[K]>>;
  /**
   * Follows a kind in all the namespaces that the store serves, until the store is closed. It resolves after the first
   * listing, and recovers by itself after that.
   */
  watch<K extends Kind>(kind: K, watcher: Watcher<Resources[K]>): Promise<void>;
  /** Fills in the schema's defaults. Fails with `AlreadyExists` or `Invalid`. */
  create<K extends Kind>(draft: Draft & { kind: K }): Promise<Resources[K]>;
  /** Writes all but the status. Fails with `Conflict` unless the resource version is the stored one. */
  update<T extends AnyResource>(resource: T): Promise<T>;
  /** Writes only the status, with the same check. Fields that the schema lacks are dropped; a wrong one is `Invalid`. */
  updateStatus<T extends Resources[CustomKind]>(resource: T): Promise<T>;
  /** Deletes with the same check. Deleting what is already gone succeeds. */
  delete(resource: AnyResource): Promise<void>;
  close(): Promise<void>;
}

/** `Unavailable` is passing trouble, after which a write may or may not have happened. */
export type StoreErrorCode = 'AlreadyExists' | 'Conflict' | 'NotFound' | 'Invalid' | 'Forbidden' | 'Unavailable';

export class StoreError extends Error {
  override readonly name = 'StoreError';

  constructor(
    readonly code: StoreErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

export function isStoreError(error: unknown, ...codes: StoreErrorCode[]): error is StoreError {
  return error instanceof StoreError && codes.includes(error.code);
}
