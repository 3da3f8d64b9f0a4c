import { isAdmitted, type AdmittedBuild } from '../../api/build.js';
import { keyOf } from '../../api/meta.js';
import { stateOf, type Slave } from '../../api/slave.js';
import type { Cache } from '../../store/cache.js';
import { platformKeyOf } from '../builds/build-index.js';
import type { Builds } from '../builds/builds.js';
import type { Settings } from '../settings.js';
import type { Abilities } from './needs.js';
import type { Poller, Roster } from './roster.js';

interface Parts {
  settings: Settings;
  cache: Cache;
  builds: Builds;
  roster: Roster;
}

/** How long after its pause a build is kept for another slave that may be gone, and for one that is known to be there. */
const PATIENCE = { unheard: 15_000, heard: 5 * 60_000 };
const TICK = 1000;

interface Retry {
  losses?: number;
  /** When its pause ends, as a moment of `performance.now()`. */
  due: number;
  avoids: string[];
  timer?: NodeJS.Timeout;
}

/**
 * When, and where, a build that has lost an attempt may have its next. Each replica times the pause from when it learns
 * of the loss, so no clock needs to be right.
 */
export class Retries {
  private readonly retries = new Map<string, Retry>();

  /** `onChange` is called when an answer may have changed with time alone. */
  constructor(
    private readonly parts: Parts,
    private readonly onChange: () => void,
  ) {
    parts.cache.on('Build', (after, before) => {
      const uid = (after ?? before)?.metadata.uid ?? '';
      const status = isAdmitted(after) && after.status.phase === 'Pending' ? after.status : undefined;
      if (status?.pause && this.retries.get(uid)?.losses === status.losses) return;
      clearTimeout(this.retries.get(uid)?.timer);
      this.retries.delete(uid);
      if (!status?.pause) return;
      const avoids = (status.setbacks ?? []).flatMap(({ slave }) => slave ?? []);
      const retry = { losses: status.losses, due: performance.now() + status.pause * 1000, avoids };
      this.retries.set(uid, retry);
      this.remind(retry);
    });
  }

  isPausing({ metadata }: AdmittedBuild): boolean {
    return performance.now() < (this.retries.get(metadata.uid)?.due ?? 0);
  }

  /** Whether some build would rather not go to this slave. */
  isAvoided({ name }: Poller): boolean {
    return [...this.retries.values()].some(({ avoids }) => avoids.includes(name));
  }

  /** Whether the build is kept from a slave that has lost it before, because there is another that `canTake` it. */
  prefersAnother(build: AdmittedBuild, name: string, canTake: (slave: Abilities) => boolean): boolean {
    const { cache, settings } = this.parts;
    const retry = this.retries.get(build.metadata.uid);
    if (!retry?.avoids.includes(name)) return false;
    const waited = performance.now() - retry.due;
    if (waited > PATIENCE.heard) return false;
    const early = waited < PATIENCE.unheard;
    if (early && settings.onKubernetes && cache.get('TargetPlatform', platformKeyOf(build))?.spec.pod) return true;
    return cache.all('Slave', build.metadata.namespace).some((slave) => {
      const { name: other = '', platforms = [], features, only = [] } = slave.status ?? {};
      return (
        stateOf(slave) === 'Online' &&
        !retry.avoids.includes(other) &&
        platforms.includes(build.spec.platform ?? '') &&
        canTake({ features: new Set(features), only }) &&
        (early || this.isThere(slave))
      );
    });
  }

  private isThere(slave: Slave): boolean {
    const { roster, builds } = this.parts;
    return (
      roster.silentFor(keyOf(slave)) < PATIENCE.unheard ||
      builds.index
        .forSlaves(slave.metadata.namespace, 'running')
        .some(({ status }) => status.slave?.name === slave.status?.name)
    );
  }

  private remind(retry: Retry): void {
    const left = retry.due - performance.now();
    if (left < -PATIENCE.heard) return;
    retry.timer = setTimeout(
      () => {
        this.onChange();
        this.remind(retry);
      },
      left > 0 ? left + 1 : TICK,
    ).unref();
  }
}
