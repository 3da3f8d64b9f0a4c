import type { Slave } from '../../api/slave.js';
import type { Cache } from '../../store/cache.js';
import { changeResource } from '../../store/change.js';
import type { Store } from '../../store/store.js';
import type { Announce } from '../events.js';
import { announceAction, annotationOf, withRecord } from './actors.js';

interface Parts {
  store: Store;
  cache: Cache;
  announce: Announce;
}

/** Asking for what holds already changes nothing, so the record stays that of whoever did it. */
export async function pauseSlave(parts: Parts, slave: Slave, paused: boolean, user?: string): Promise<Slave> {
  const [action, opposite] = paused ? (['Paused', 'Resumed'] as const) : (['Resumed', 'Paused'] as const);
  let isNews = false;
  const changed = await changeResource(parts, slave, (current) => {
    isNews = (current.spec.paused ?? false) !== paused;
    const next = { ...current, spec: { ...current.spec, paused } };
    if (!isNews) return next;
    const { [annotationOf(opposite)]: outdated, ...annotations } = current.metadata.annotations ?? {};
    return withRecord({ ...next, metadata: { ...current.metadata, annotations } }, action, user);
  });
  if (changed && isNews) announceAction(parts, [changed], action, user);
  return changed ?? slave;
}
