import { conditionOf, observe, type Finding } from '../api/conditions.js';
import type { CustomKind, Resources } from '../api/kinds.js';
import { clip } from '../formats/clip.js';
import type { Announce } from '../master/events.js';
import type { Cache } from '../store/cache.js';
import { changeStatus } from '../store/change.js';
import type { Store } from '../store/store.js';

interface Parts {
  store: Store;
  cache: Cache;
  announce: Announce;
}

type Reconciled = Resources[Exclude<CustomKind, 'Build'>];

/** The closing step of a reconcile: writes Ready with the other fields, and announces trouble and recovery. */
export async function reportReadiness<T extends Reconciled>(
  parts: Parts,
  resource: T,
  finding: Finding,
  fields?: T['status'],
): Promise<void> {
  const before = conditionOf(resource);
  const Ready = { ...finding, message: clip(finding.message, 2000) };
  const written = await changeStatus(parts, resource, { ...fields, ...observe(resource, { Ready }) });
  const { status, reason, message } = Ready;
  if (!written) return;
  if (status === 'False' && (before?.reason !== reason || before.observedGeneration !== resource.metadata.generation)) {
    parts.announce(written, { type: 'Warning', reason, message });
  } else if (status === 'True' && before?.status === 'False') {
    parts.announce(written, { type: 'Normal', reason, message });
  }
}
