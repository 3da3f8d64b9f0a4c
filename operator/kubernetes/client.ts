import { setMaxListeners } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ObjectMeta } from '../../src/api/meta.js';
import { messageOf } from '../../src/formats/errors.js';
import { isStoreError, StoreError } from '../../src/store/store.js';
import type { Call, ClusterConnection } from './connection.js';
import { hasStatus, refusal } from './errors.js';
import { apiVersionOf, pathOf, withQuery, type ApiKind, type ApiQuery } from './paths.js';

export interface ApiObject {
  metadata: ObjectMeta;
}

export interface List<T> {
  metadata: { resourceVersion: string; continue?: string };
  items: T[];
}

type Request = Omit<Call, 'signal'> & { timeout?: number; signal?: AbortSignal };

/** JSON requests to the API server. Each has a deadline, and fails only with a `StoreError`. */
export class KubernetesClient {
  constructor(
    readonly connection: ClusterConnection,
    private readonly timeout = 15_000,
  ) {}

  async request<T>(request: Request): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.stream(request, async (response) =>
          withoutBookkeeping(JSON.parse(await text(response)) as T),
        );
      } catch (error) {
        // A request that gets 429 was not carried out, so even a write can be sent again.
        if (attempt === 4 || !hasStatus(error, 429)) throw error;
        await sleep(250 * 2 ** attempt);
      }
    }
  }

  /** The deadline covers `read` too. Past it, the error's cause is a `TimeoutError`. */
  async stream<T>(request: Request, read: (response: IncomingMessage) => Promise<T>): Promise<T> {
    const { signal, timeout = this.timeout } = request;
    const limit = new AbortController();
    const abort = (): void => limit.abort();
    const timer = setTimeout(() => {
      limit.abort(new DOMException(`no answer in ${timeout / 1000} s`, 'TimeoutError'));
      this.connection.dropIdleSockets();
    }, timeout);
    if (signal) setMaxListeners(0, signal);
    signal?.addEventListener('abort', abort);
    try {
      signal?.throwIfAborted();
      const response = await this.connection.send({ ...request, signal: limit.signal });
      const status = response.statusCode ?? 500;
      if (status >= 300) throw refusal(status, await text(response));
      return await read(response);
    } catch (error) {
      if (error instanceof StoreError) throw error;
      const cause: unknown = limit.signal.reason ?? error;
      const message = `cannot reach the API server at ${this.connection.server.origin}: ${messageOf(cause)}`;
      throw new StoreError('Unavailable', message, { cause });
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    }
  }

  async get<T>(kind: ApiKind, namespace: string, name: string): Promise<T | undefined> {
    try {
      return await this.request<T>({ method: 'GET', path: pathOf(kind, namespace, name) });
    } catch (error) {
      if (isStoreError(error, 'NotFound')) return undefined;
      throw error;
    }
  }

  async list<T>(kind: ApiKind, namespace: string | undefined, query: ApiQuery, signal?: AbortSignal): Promise<List<T>> {
    const path = withQuery(pathOf(kind, namespace), query);
    const { metadata, items } = await this.request<List<T>>({ method: 'GET', path, signal, timeout: 4 * this.timeout });
    // The items of a built-in kind do not say what they are.
    return {
      metadata,
      items: items.map((item) => ({ apiVersion: apiVersionOf(kind), kind, ...withoutBookkeeping(item) })),
    };
  }

  create<T>(kind: ApiKind, namespace: string, body: unknown): Promise<T> {
    return this.request({ method: 'POST', path: pathOf(kind, namespace), body });
  }

  /** Deleting what is already gone succeeds. */
  async delete(kind: ApiKind, { metadata }: ApiObject, options: object): Promise<void> {
    try {
      await this.request({ method: 'DELETE', path: pathOf(kind, metadata.namespace, metadata.name), body: options });
    } catch (error) {
      if (!isStoreError(error, 'NotFound')) throw error;
    }
  }
}

/** From events, which cost less than an iterator and a TextDecoder. */
function text(response: IncomingMessage): Promise<string> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    response.on('data', (chunk: Buffer) => chunks.push(chunk)).on('error', reject);
    response.on('end', () => resolve(Buffer.concat(chunks).toString()));
  });
}

/** `managedFields` can be as large as the rest, and the server keeps them when an update leaves them out. */
export function withoutBookkeeping<T>(object: T): T {
  const { metadata } = object as { metadata?: object };
  if (metadata) Object.assign(object as object, { metadata: omitManagedFields(metadata) });
  return object;
}

const omitManagedFields = ({ managedFields, ...rest }: { managedFields?: unknown }): object => rest;
