import { CUSTOM_KINDS } from '../src/api/kinds.js';
import { InputError } from '../src/formats/errors.js';
import { isStoreError, StoreError } from '../src/store/store.js';
import { hasStatus } from './kubernetes/errors.js';
import type { Cluster } from './kubernetes/follow.js';
import type { ApiKind } from './kubernetes/paths.js';
import { backoff, pause } from './kubernetes/pause.js';
import { LEASE_NAME } from './lease.js';

/** Helm creates the CRDs, the rights and the operator all at once, and they take a moment to come into force. */
const ATTEMPTS = 6;
const WATCHED: ApiKind[] = [...CUSTOM_KINDS, 'Secret', 'Pod'];

/**
 * Fails with what to do if the cluster cannot be reached, or lacks the CRDs, or denies us what we must read in our own
 * namespace. Any other may come and go.
 */
export async function checkCluster(cluster: Cluster, namespace: string, stop: AbortSignal): Promise<void> {
  const { client, scope } = cluster;
  const place = scope === 'all' ? undefined : namespace;
  for (let attempt = 1; !stop.aborted; attempt++) {
    try {
      for (const kind of WATCHED) await client.list(kind, place, { limit: 1 }, stop);
      await client.get('Lease', namespace, LEASE_NAME);
      return;
    } catch (error) {
      if (!(error instanceof StoreError)) throw error;
      if (attempt === ATTEMPTS) throw new InputError(advice(error));
      await pause(backoff(attempt), stop);
    }
  }
}

function advice(error: StoreError): string {
  const { message } = error;
  if (hasStatus(error, 401)) return 'the API server does not accept the credentials of this kubeconfig or pod';
  if (isStoreError(error, 'NotFound')) return "the cluster lacks Bitten's CRDs: run kubectl apply -f crds/";
  return isStoreError(error, 'Forbidden') ? `${message}. The chart's Role lists the rights that are needed` : message;
}
