import type { Logger } from 'pino';
import type { DraftMeta } from '../src/api/meta.js';
import { messageOf } from '../src/formats/errors.js';
import { isStoreError } from '../src/store/store.js';
import type { KubernetesClient } from './kubernetes/client.js';
import { apiVersionOf, pathOf } from './kubernetes/paths.js';
import { pause } from './kubernetes/pause.js';

export const LEASE_NAME = 'bitten';

interface Lease {
  metadata: DraftMeta & { resourceVersion?: string };
  spec?: {
    holderIdentity?: string;
    leaseDurationSeconds?: number;
    acquireTime?: string;
    renewTime?: string;
    leaseTransitions?: number;
  };
}

export interface Candidate {
  client: KubernetesClient;
  namespace: string;
  /** No two live processes may share it. One that finds its own on the Lease has been restarted, and need not wait. */
  identity: string;
  /** Milliseconds for which the others wait on a silent leader. */
  duration: number;
  log: Logger;
}

/** Leader election on a Lease. It compares no two machines' clocks: each times how long the Lease stays unchanged. */
export class Election {
  private seen?: { version?: string; at: number };

  constructor(private readonly candidate: Candidate) {}

  /** Calls `lead` for each term of office, with a signal that ends it. After `stop`, hands the Lease on and resolves. */
  async run(lead: (term: AbortSignal) => Promise<void>, stop: AbortSignal): Promise<void> {
    const { duration, log } = this.candidate;
    while (!stop.aborted) {
      const asked = performance.now();
      if ((await this.claim(stop)) === 'held') await this.hold(lead, asked, stop);
      await pause(duration / 15, stop);
    }
    await this.release().catch((error) => log.warn({ cause: messageOf(error) }, 'Could not release the lease'));
  }

  private async hold(lead: (term: AbortSignal) => Promise<void>, since: number, stop: AbortSignal): Promise<void> {
    const { duration, identity, log } = this.candidate;
    const term = new AbortController();
    const end = (): void => term.abort();
    // The last third is the margin in which our work stops before another's may begin.
    const endAfter = (asked: number): NodeJS.Timeout => setTimeout(end, asked + (duration * 2) / 3 - performance.now());
    let expiry = endAfter(since);
    stop.addEventListener('abort', end);
    if (stop.aborted) end();
    log.info({ identity }, 'Leading');
    const leading = lead(term.signal).catch((error) => {
      if (!term.signal.aborted) log.error({ err: error }, 'Could not lead');
      end();
    });
    for (let outcome = 'held'; !term.signal.aborted;) {
      await pause(outcome === 'held' ? duration / 5 : duration / 15, term.signal);
      const asked = performance.now();
      outcome = await this.claim(term.signal);
      if (outcome === 'taken') end();
      if (outcome !== 'held') continue;
      clearTimeout(expiry);
      expiry = endAfter(asked);
    }
    clearTimeout(expiry);
    stop.removeEventListener('abort', end);
    await leading;
    log.info({ identity }, 'No longer leading');
  }

  /** Takes or renews the Lease, unless another holds it. */
  private async claim(signal: AbortSignal): Promise<'held' | 'taken' | 'unknown'> {
    const { identity, duration, namespace, log } = this.candidate;
    try {
      const lease = (await this.read(signal)) ?? { metadata: { name: LEASE_NAME, namespace } };
      const ours = lease.spec?.holderIdentity === identity;
      if (!ours && !this.isFree(lease)) return 'taken';
      // A Lease's times must have microseconds.
      const now = new Date().toISOString().replace('Z', '000Z');
      const change = ours ? {} : { acquireTime: now, leaseTransitions: (lease.spec?.leaseTransitions ?? -1) + 1 };
      const terms = { holderIdentity: identity, leaseDurationSeconds: Math.ceil(duration / 1000), renewTime: now };
      await this.write({ ...lease, spec: { ...lease.spec, ...change, ...terms } }, signal);
      return 'held';
    } catch (error) {
      const raced = isStoreError(error, 'Conflict', 'AlreadyExists');
      if (!raced && !signal.aborted) log.warn({ cause: messageOf(error) }, 'Could not reach the lease');
      return 'unknown';
    }
  }

  private isFree({ metadata, spec }: Lease): boolean {
    if (!this.seen || this.seen.version !== metadata.resourceVersion) {
      this.seen = { version: metadata.resourceVersion, at: performance.now() };
    }
    return !spec?.holderIdentity || performance.now() - this.seen.at > (spec.leaseDurationSeconds ?? 0) * 1000;
  }

  private async release(): Promise<void> {
    const lease = await this.read();
    if (lease?.spec?.holderIdentity !== this.candidate.identity) return;
    await this.write({ ...lease, spec: { ...lease.spec, holderIdentity: '' } });
  }

  private async read(signal?: AbortSignal): Promise<Lease | undefined> {
    const { client, namespace, duration } = this.candidate;
    const path = pathOf('Lease', namespace, LEASE_NAME);
    return client.request<Lease>({ method: 'GET', path, signal, timeout: duration / 3 }).catch((error) => {
      if (isStoreError(error, 'NotFound')) return undefined;
      throw error;
    });
  }

  private async write(lease: Lease, signal?: AbortSignal): Promise<void> {
    const { client, namespace, duration } = this.candidate;
    const exists = lease.metadata.resourceVersion !== undefined;
    await client.request({
      method: exists ? 'PUT' : 'POST',
      path: pathOf('Lease', namespace, exists ? LEASE_NAME : undefined),
      body: { apiVersion: apiVersionOf('Lease'), kind: 'Lease', ...lease },
      signal,
      timeout: duration / 3,
    });
  }
}
