import { keyOf } from '../api/meta.js';
import { stateOf, type Slave } from '../api/slave.js';
import type { Cache } from '../store/cache.js';

const platformKeysOf = (slave?: Slave): string[] =>
  slave?.status?.platforms?.map((name) => `${slave.metadata.namespace}/${name}`) ?? [];
const summaryOf = (slave?: Slave): string =>
  JSON.stringify(slave && [stateOf(slave), slave.status?.platforms, slave.status?.features, slave.status?.only]);

/** The external slaves of each platform, as their resources tell, so that those of other replicas count too. */
export class Supply {
  private readonly slaves = new Map<string, Map<string, Slave>>();

  /** `onChange` gets the key of a platform whose slaves have changed in more than a heartbeat. */
  constructor(cache: Cache, signal: AbortSignal, onChange: (platformKey: string) => void) {
    for (const slave of cache.all('Slave')) this.replace(slave, undefined);
    const listener = (after?: Slave, before?: Slave): void => {
      this.replace(after, before);
      if (summaryOf(after) !== summaryOf(before))
        [...platformKeysOf(after), ...platformKeysOf(before)].forEach((key) => onChange(key));
    };
    cache.on('Slave', listener, signal);
  }

  of(platformKey: string): Iterable<Slave> {
    return this.slaves.get(platformKey)?.values() ?? [];
  }

  private replace(after?: Slave, before?: Slave): void {
    for (const key of platformKeysOf(before)) this.slaves.get(key)?.delete(keyOf(before as Slave));
    for (const key of platformKeysOf(after)) {
      this.slaves.set(
        key,
        (this.slaves.get(key) ?? new Map<string, Slave>()).set(keyOf(after as Slave), after as Slave),
      );
    }
  }
}
