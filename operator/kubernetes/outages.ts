import type { Logger } from 'pino';
import type { ApiKind } from './paths.js';

/**
 * The served namespaces in which the API server refuses us a kind, as it does once a namespace has been deleted along
 * with our Role. What the cache holds of such a namespace is old or partial, so nothing may be decided from it.
 */
export class Outages {
  private readonly refusals = new Map<string, Map<ApiKind, string>>();

  constructor(private readonly log: Logger) {}

  get namespaces(): string[] {
    return [...this.refusals.keys()];
  }

  whyOut(namespace: string): string | undefined {
    const [cause] = this.refusals.get(namespace)?.values() ?? [];
    return cause && `Namespace ${namespace} is out: it is deleted, or the master has lost its rights there (${cause})`;
  }

  begin(namespace: string, kind: ApiKind, cause: string): void {
    const known = this.refusals.get(namespace);
    this.refusals.set(namespace, (known ?? new Map<ApiKind, string>()).set(kind, cause));
    if (!known) this.log.warn({ namespace, cause }, 'A namespace is out; the others are still served');
  }

  end(namespace: string, kind: ApiKind): void {
    const known = this.refusals.get(namespace);
    if (!known?.delete(kind) || known.size > 0) return;
    this.refusals.delete(namespace);
    this.log.info({ namespace }, 'A namespace is served again');
  }
}
