import type { Logger } from 'pino';
import type { AdmittedBuild, BuildStatus } from '../../api/build.js';
import { parseDuration } from '../../api/durations.js';
import { keyOf } from '../../api/meta.js';
import { messageOf } from '../../formats/errors.js';
import type { Cache } from '../../store/cache.js';
import { configurationKeyOf } from '../builds/build-index.js';
import type { Builds } from '../builds/builds.js';
import { ifStill } from '../builds/transitions.js';
import { momentOf, wallTimeOf } from '../clock.js';
import { heartbeatOf, type Settings } from '../settings.js';
import { slaveKeyOf, type Roster } from './roster.js';

interface Parts {
  settings: Settings;
  log: Logger;
  cache: Cache;
  builds: Builds;
  roster: Roster;
  stopping: AbortSignal;
}

/** What this replica has seen of a running attempt, as moments of `performance.now()`. */
export interface Attempt {
  /** When it learnt of the attempt. */
  knownSince: number;
  /** How long the attempt had run by then, if its stored times are to be believed. */
  ranBefore: number;
  heardAt: number;
  /** When a sign of life was last written, by any replica. */
  recordedAt: number;
  /** Its slave has sent a keepalive, which it does only once it has begun the build. */
  keptAlive?: boolean;
  /** When the leader found that its `timeout` had run out. */
  overdueSince?: number;
  /** The blob store fails its slave's requests. */
  stalled?: { since: number; message: string };
}

/** Stored times by which the attempt should have been ended already show only that a clock has jumped. */
export function timeLeftOf({ knownSince, ranBefore }: Attempt, timeout: number, now: number): number {
  return timeout - (now - knownSince) - (ranBefore < timeout ? ranBefore : 0);
}

/** How often a sign of life is written once the time is up, when the leader waits for one. */
const OVERDUE_HEARTBEAT = 400;

function attemptFrom({ startedAt = '', lastActivity = '' }: BuildStatus): Attempt {
  const heardAt = momentOf(lastActivity);
  const ranBefore = Math.max(0, Date.parse(lastActivity) - Date.parse(startedAt) || 0);
  return { knownSince: performance.now(), ranBefore, heardAt, recordedAt: heardAt };
}

/** Follows running builds: when each was last heard from, and who waits for its end. */
export class Activity {
  private readonly attempts = new Map<string, Attempt>();
  private readonly writing = new Set<string>();
  private readonly waiting = new Map<string, Set<() => void>>();

  constructor(private readonly parts: Parts) {
    parts.cache.on('Build', (after, before) => {
      const [was, is] = [before?.status?.phase === 'Running', after?.status?.phase === 'Running'];
      if (before && was && !(is && after?.status?.attempt === before.status?.attempt)) {
        this.attempts.delete(before.metadata.uid);
        for (const wake of this.waiting.get(before.metadata.uid) ?? []) wake();
      }
      if (!after?.status || !is) return;
      const attempt = this.attempts.get(after.metadata.uid) ?? attemptFrom(after.status);
      this.attempts.set(after.metadata.uid, attempt);
      // That it has changed is the sign of life. The time that it names may be of another clock.
      if (before && after.status.lastActivity !== before.status?.lastActivity)
        attempt.heardAt = attempt.recordedAt = performance.now();
    });
    // A keepalive is held until the time is up at most.
    parts.cache.on('BuildConfiguration', (after, before) => {
      if (!after || after.spec.timeout === before?.spec.timeout) return;
      for (const { metadata } of parts.builds.index.forSlaves(keyOf(after), 'running'))
        for (const wake of this.waiting.get(metadata.uid) ?? []) wake();
    });
    parts.stopping.addEventListener('abort', () => {
      for (const wakes of this.waiting.values()) for (const wake of wakes) wake();
    });
  }

  attemptOf({ metadata, status }: AdmittedBuild): Attempt {
    return this.attempts.get(metadata.uid) ?? attemptFrom(status);
  }

  /** The milliseconds until its configuration's `timeout`; negative after that. */
  timeLeft(build: AdmittedBuild): number {
    const timeout = this.parts.cache.get('BuildConfiguration', configurationKeyOf(build))?.spec.timeout ?? '0';
    return timeLeftOf(this.attemptOf(build), parseDuration(timeout) || Infinity, performance.now());
  }

  /** By the wall clock. */
  lastHeard(build: AdmittedBuild): number {
    return wallTimeOf(this.attemptOf(build).heardAt);
  }

  /** Notes a sign of life. Now and then it is written down, for a leader that is another replica. */
  hear(build: AdmittedBuild): void {
    const { settings, builds, roster, log } = this.parts;
    const { metadata, status } = build;
    const attempt = this.attemptOf(build);
    attempt.heardAt = performance.now();
    if (status.slave && !status.slave.pod) roster.see(slaveKeyOf(metadata.namespace, status.slave.name));
    const usual = settings.slaveTimeout === 0 ? Infinity : heartbeatOf(settings).interval;
    const interval = settings.onKubernetes && this.timeLeft(build) <= 0 ? OVERDUE_HEARTBEAT : usual;
    if (attempt.heardAt - attempt.recordedAt < interval || this.writing.has(metadata.uid)) return;
    this.writing.add(metadata.uid);
    builds
      .change(
        build,
        ifStill(build, (current) => ({ ...current.status, lastActivity: new Date().toISOString() })),
        0,
      )
      .catch((error) => log.warn({ number: status.number, error: messageOf(error) }, 'Could not record a heartbeat'))
      .finally(() => this.writing.delete(metadata.uid));
  }

  /** Calls back once, when this attempt is over, its `timeout` changes or the master stops. The result calls that off. */
  onEnd({ metadata }: AdmittedBuild, wake: () => void): () => void {
    const wakes = this.waiting.get(metadata.uid) ?? new Set<() => void>();
    this.waiting.set(metadata.uid, wakes.add(wake));
    return () => {
      if (wakes.delete(wake) && wakes.size === 0) this.waiting.delete(metadata.uid);
    };
  }
}
