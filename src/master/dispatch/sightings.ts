import { keyOf } from '../../api/meta.js';
import type { Slave } from '../../api/slave.js';
import type { Cache } from '../../store/cache.js';
import { momentOf } from '../clock.js';

/**
 * When each Slave's `lastSeen` was last written, by whichever replica, as a moment of `performance.now()`. The time that
 * it names is believed only of a Slave that was there before this master.
 */
export class Sightings {
  private readonly moments = new Map<string, number>();

  constructor(cache: Cache) {
    cache.on('Slave', (after, before) => {
      if (!after) return void this.moments.delete(keyOf(before as Slave));
      const lastSeen = after.status?.lastSeen;
      if (!before) this.moments.set(keyOf(after), momentOf(lastSeen));
      else if (lastSeen !== before.status?.lastSeen) this.moments.set(keyOf(after), performance.now());
    });
  }

  /** For one that has never polled, when this master first saw the resource. */
  of(slaveKey: string): number {
    return this.moments.get(slaveKey) ?? -Infinity;
  }
}
