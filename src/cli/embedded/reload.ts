import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { messageOf } from '../../formats/errors.js';
import type { Store } from '../../store/store.js';
import { applyManifests } from './apply.js';
import { fingerprintOf, loadManifests } from './files.js';

interface Parts {
  log: Logger;
  store: Store;
  stopping: AbortSignal;
}

const LOOK_INTERVAL = 300;
/** An editor empties a file before it writes it, and that moment must not be taken for the new content. */
const SETTLE = 100;

/**
 * Applies the manifests again whenever they change, until the master stops. Looking at the files works where change
 * notices do not: on network drives, through links, and when an editor saves by renaming.
 */
export async function followManifests(
  { store, log, stopping }: Parts,
  places: readonly string[],
  applied: string,
): Promise<void> {
  for (let known = applied; !stopping.aborted; await sleep(LOOK_INTERVAL, undefined, { ref: false })) {
    const current = await fingerprintOf(places);
    if (current === known) continue;
    await sleep(SETTLE);
    const { resources, errors, warnings } = await loadManifests(places);
    if ((await fingerprintOf(places)) !== current || stopping.aborted) continue;
    for (const detail of warnings) log.warn({ detail }, 'Part of a manifest is skipped');
    for (const detail of errors) log.error({ detail }, 'A manifest is invalid, so the last valid ones stay in force');
    try {
      if (errors.length === 0) {
        await applyManifests(store, resources);
        log.info({ resources: resources.length }, 'Reloaded the manifests');
      }
      known = current;
    } catch (error) {
      log.error({ detail: messageOf(error) }, 'Could not store the manifests; trying again');
      await sleep(10 * LOOK_INTERVAL, undefined, { ref: false });
    }
  }
}
