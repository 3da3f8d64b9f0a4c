import type { Readable } from 'node:stream';
import type { Logger } from 'pino';
import { messageOf } from '../../src/formats/errors.js';
import type { Watcher } from '../../src/store/store.js';
import { withoutBookkeeping, type ApiObject, type KubernetesClient } from './client.js';
import { ApiError, hasStatus, type Status } from './errors.js';
import type { Outages } from './outages.js';
import { pathOf, withQuery, type ApiKind, type ApiQuery } from './paths.js';
import { backoff, pause } from './pause.js';

const PAGE = 250;

/** The namespaces that are served. */
export type Scope = readonly string[] | 'all';

export interface Cluster {
  client: KubernetesClient;
  scope: Scope;
  log: Logger;
  /** With it, a namespace that refuses us is noted there, and does not hold up the others. */
  outages?: Outages;
  /** The server is asked to end each watch after this long. One that outlasts it by half has gone silent. */
  watchSeconds?: number;
}

type WatchEvent<T> =
  { type: 'ADDED' | 'MODIFIED' | 'DELETED' | 'BOOKMARK'; object: T } | { type: 'ERROR'; object: Status };

/** Lists a kind and then watches it. The library's informer stops for good at an error, and never notices silence. */
export class Follower<T extends ApiObject> {
  private readonly namespaces: readonly (string | undefined)[];

  constructor(
    private readonly options: Cluster,
    private readonly kind: ApiKind,
    private readonly watcher: Watcher<T>,
  ) {
    this.namespaces = options.scope === 'all' ? [undefined] : options.scope;
  }

  /** Resolves after the first listing, or fails with it. From then on it recovers by itself, until the signal aborts. */
  async start(signal: AbortSignal): Promise<void> {
    const versions: (string | undefined)[] = [];
    for (const namespace of this.namespaces) versions.push(await this.listUnlessOut(namespace, signal));
    this.namespaces.forEach((namespace, index) => void this.keepUp(namespace, versions[index], signal));
  }

  private async keepUp(namespace: string | undefined, listed: string | undefined, signal: AbortSignal): Promise<void> {
    const { kind, options } = this;
    for (let failures = 0; !signal.aborted; listed = undefined) {
      const began = performance.now();
      try {
        const version = listed ?? (await this.listUnlessOut(namespace, signal));
        if (version) await this.watch(namespace, version, signal);
      } catch (error) {
        if (!signal.aborted) options.log.warn({ kind, namespace, cause: messageOf(error) }, 'Listing again');
      }
      failures = performance.now() - began > 30_000 ? 0 : failures + 1;
      await pause(backoff(failures), signal);
    }
    if (namespace) options.outages?.end(namespace, kind);
  }

  /** A refusal is no proof that anything was deleted, so the watcher keeps what it has. */
  private async listUnlessOut(namespace: string | undefined, signal: AbortSignal): Promise<string | undefined> {
    const { outages } = this.options;
    try {
      const version = await this.list(namespace, signal);
      if (namespace) outages?.end(namespace, this.kind);
      return version;
    } catch (error) {
      if (!outages || !namespace || !hasStatus(error, 403)) throw error;
      outages.begin(namespace, this.kind, error.message);
      return undefined;
    }
  }

  private async list(namespace: string | undefined, signal: AbortSignal): Promise<string> {
    const uids = new Set<string>();
    for (let position: ApiQuery = {}; ;) {
      const query: ApiQuery = { ...position, limit: PAGE, labelSelector: this.watcher.label };
      const { items, metadata } = await this.options.client.list<T>(this.kind, namespace, query, signal);
      for (const item of items) {
        uids.add(item.metadata.uid);
        this.watcher.put(item);
      }
      position = { continue: metadata.continue };
      if (metadata.continue) continue;
      this.watcher.listed(uids, metadata.resourceVersion, namespace);
      return metadata.resourceVersion;
    }
  }

  /** Goes on from where it was for as long as it can, and fails when only a new listing can be trusted. */
  private async watch(namespace: string | undefined, version: string, signal: AbortSignal): Promise<void> {
    const position = { version };
    for (let failures = 0; !signal.aborted;) {
      const began = performance.now();
      try {
        await this.watchOnce(namespace, position, signal);
      } catch (error) {
        if (hasStatus(error, 403, 410) || isSilence(error) || failures >= 5) throw error;
      }
      failures = performance.now() - began < 900 ? failures + 1 : 0;
      if (failures > 0) await pause(backoff(failures), signal);
    }
  }

  private watchOnce(namespace: string | undefined, position: { version: string }, signal: AbortSignal): Promise<void> {
    const { client, watchSeconds = 30 } = this.options;
    const path = withQuery(pathOf(this.kind, namespace), {
      watch: true,
      allowWatchBookmarks: true,
      resourceVersion: position.version,
      timeoutSeconds: watchSeconds,
      labelSelector: this.watcher.label,
    });
    return client.stream({ method: 'GET', path, signal, timeout: watchSeconds * 1500 }, async (response) => {
      for await (const line of linesOf(response)) position.version = this.deliver(JSON.parse(line) as WatchEvent<T>);
    });
  }

  private deliver({ type, object }: WatchEvent<T>): string {
    if (type === 'ERROR') throw new ApiError(object);
    if (type === 'DELETED') this.watcher.remove(withoutBookkeeping(object));
    else if (type !== 'BOOKMARK') this.watcher.put(withoutBookkeeping(object));
    return object.metadata.resourceVersion;
  }
}

const isSilence = (error: unknown): boolean =>
  error instanceof Error && error.cause instanceof Error && error.cause.name === 'TimeoutError';

async function* linesOf(stream: Readable): AsyncIterable<string> {
  let partial = '';
  for await (const chunk of stream.setEncoding('utf8') as AsyncIterable<string>) {
    const lines = chunk.split('\n');
    lines[0] = partial + lines[0];
    partial = lines.pop() ?? '';
    yield* lines;
  }
}
