import { isAdmitted, isConclusive, type AdmittedBuild } from '../../api/build.js';
import { formatDuration } from '../../api/durations.js';
import { keyOf } from '../../api/meta.js';
import type { Slave } from '../../api/slave.js';
import { clip } from '../../formats/clip.js';
import type { Cache } from '../../store/cache.js';
import { slaveKeyOf } from './roster.js';

const STRIKES = 3;
const FIRST_REST = 30_000;
const LONGEST_REST = 15 * 60_000;
const REMEMBERED_BUILDS = 100;

/** What has gone wrong on a slave since it last saw a build through. */
interface Streak {
  /** The builds that it has lost and that are no strike yet, by uid. */
  lost: Set<string>;
  /** How many that it lost have been seen through by a slave that had no trouble with them. */
  strikes: number;
  rests: number;
  /** `until` is a moment of `performance.now()`. */
  rest?: { until: number; why: string };
}

/**
 * Finds the slaves whose builds keep erroring while others' do not. Trouble that all share, such as a repository that
 * is away, rests nobody. Only the leader has one; the other replicas go by the Slave's `resting`.
 */
export class Rests {
  private readonly streaks = new Map<string, Streak>();

  /** `onRest` gets the key of a Slave whose rest begins. */
  constructor(
    private readonly cache: Cache,
    signal: AbortSignal,
    private readonly onRest: (slaveKey: string) => void,
  ) {
    // What an earlier leader began ends after the shortest rest.
    for (const slave of cache.all('Slave')) {
      const why = slave.status?.resting;
      const rest = why && { until: performance.now() + FIRST_REST, why };
      if (rest) this.streaks.set(keyOf(slave), { lost: new Set(), strikes: STRIKES, rests: 1, rest });
    }
    cache.on('Slave', (after, before) => !after && before && this.streaks.delete(keyOf(before)), signal);
    cache.on(
      'Build',
      (after, before) => {
        if (!isAdmitted(after) || !isAdmitted(before)) return;
        if (after.status.losses !== before.status.losses) this.noteLoss(after);
        if (after.status.phase !== before.status.phase && isConclusive(after)) this.noteEnd(after);
      },
      signal,
    );
  }

  /** Why a slave rests, and for how many more milliseconds; nothing if it does not. */
  of(slave: Slave): { why: string; left: number } | undefined {
    const rest = this.streaks.get(keyOf(slave))?.rest;
    const left = (rest?.until ?? 0) - performance.now();
    return rest && left > 0 ? { why: rest.why, left } : undefined;
  }

  private noteLoss({ metadata, status }: AdmittedBuild): void {
    const name = status.setbacks?.at(-1)?.slave;
    const key = name && slaveKeyOf(metadata.namespace, name);
    if (!key || !this.cache.get('Slave', key)) return;
    const streak = this.streaks.get(key) ?? { lost: new Set(), strikes: 0, rests: 0 };
    this.streaks.set(key, streak);
    streak.lost.add(metadata.uid);
    if (streak.lost.size > REMEMBERED_BUILDS) streak.lost.delete(streak.lost.values().next().value as string);
  }

  private noteEnd(build: AdmittedBuild): void {
    const { slave, setbacks = [] } = build.status;
    if (!slave) return;
    this.streaks.delete(slaveKeyOf(build.metadata.namespace, slave.name));
    // Then the trouble has passed, and was no one slave's.
    if (setbacks.some((setback) => setback.slave === slave.name)) return;
    for (const { slave: name, message } of setbacks) if (name) this.strike(name, build, message);
  }

  private strike(name: string, { metadata, status }: AdmittedBuild, cause: string): void {
    const key = slaveKeyOf(metadata.namespace, name);
    const streak = this.streaks.get(key);
    if (!streak?.lost.delete(metadata.uid) || ++streak.strikes < STRIKES) return;
    if (performance.now() < (streak.rest?.until ?? 0)) return;
    const length = Math.min(FIRST_REST * 2 ** streak.rests++, LONGEST_REST);
    const evidence = `${streak.strikes} builds in a row went wrong on it and not on others`;
    const why = `It gets no builds for ${formatDuration(length)}, as ${evidence}. Build ${status.number}: ${cause}`;
    streak.rest = { until: performance.now() + length, why: clip(why, 1000) };
    this.onRest(key);
  }
}
