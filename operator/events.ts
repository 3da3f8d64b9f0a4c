import { randomUUID } from 'node:crypto';
import type { Logger } from 'pino';
import { derivedName } from '../src/api/names.js';
import { clip } from '../src/formats/clip.js';
import { messageOf } from '../src/formats/errors.js';
import type { Announce } from '../src/master/events.js';
import type { KubernetesClient } from './kubernetes/client.js';

const BURST = 100;
const REFILL_TIME = 1000;

/** Events compete with builds for the API server's writes, so a flood of them is dropped. The log has them all. */
export function eventRecorder(client: KubernetesClient, log: Logger): Announce {
  let budget = BURST;
  let counted = performance.now();
  return ({ apiVersion, kind, metadata }, { type, reason, message, user }) => {
    budget = Math.min(BURST, budget + (performance.now() - counted) / REFILL_TIME);
    counted = performance.now();
    // The record of who did what is never dropped.
    if (user === undefined && budget < 1) return;
    if (user === undefined) budget--;
    const { name, namespace, uid } = metadata;
    const now = new Date().toISOString();
    const event = {
      metadata: { name: derivedName(name, randomUUID()) },
      involvedObject: { apiVersion, kind, name, namespace, uid },
      ...{ type, reason, message: clip(message, 1000) },
      ...{ source: { component: 'bitten' }, firstTimestamp: now, lastTimestamp: now, count: 1 },
    };
    client.create('Event', namespace, event).catch((error) => {
      log.warn({ cause: messageOf(error) }, 'Could not record an Event');
    });
  };
}
