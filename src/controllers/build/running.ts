import type { Logger } from 'pino';
import type { AdmittedBuild } from '../../api/build.js';
import { formatDuration, parseDuration } from '../../api/durations.js';
import { configurationKeyOf } from '../../master/builds/build-index.js';
import type { Builds } from '../../master/builds/builds.js';
import { inAttempt, lose } from '../../master/builds/transitions.js';
import { CANCELLED } from '../../master/dispatch/actions.js';
import type { Activity, Attempt } from '../../master/dispatch/activity.js';
import { finish } from '../../master/history/conclude.js';
import type { History } from '../../master/history/history.js';
import type { Settings } from '../../master/settings.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';

interface Parts {
  settings: Settings;
  log: Logger;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  activity: Activity;
  history: History;
}

/** Stored times by which the attempt should have been ended already show only that a clock has jumped. */
export function timeLeftOf({ knownSince, ranBefore }: Attempt, timeout: number, now: number): number {
  return timeout - (now - knownSince) - (ranBefore < timeout ? ranBefore : 0);
}

/**
 * Ends a build that is cancelled or has run too long, and takes one from a slave that has fallen silent. Silence before
 * `leadingSince`, a `performance.now()`, does not count, as nobody may have been there to listen.
 */
export async function reconcileRunning(
  parts: Parts,
  build: AdmittedBuild,
  leadingSince: number,
): Promise<number | undefined> {
  const { cache, builds, activity, settings } = parts;
  if (build.spec.cancelled) return void (await finish(parts, build, CANCELLED));

  const { steps, slave } = build.status;
  const during = `during step ${steps?.at(-1)?.id}`;
  const timeout = cache.get('BuildConfiguration', configurationKeyOf(build))?.spec.timeout ?? '0';
  const timeLeft = timeLeftOf(activity.attemptOf(build), parseDuration(timeout) || Infinity, performance.now());
  if (timeLeft <= 0) {
    return void (await finish(parts, build, {
      phase: 'Failed',
      reason: 'TimedOut',
      message: `It timed out after ${timeout}, ${during}`,
    }));
  }

  const patienceLeft = (current: AdmittedBuild): number =>
    Math.max(activity.attemptOf(current).heardAt, leadingSince) +
    (settings.slaveTimeout || Infinity) -
    performance.now();
  if (patienceLeft(build) > 0) return Math.min(timeLeft, patienceLeft(build));
  const lost = lose({
    reason: 'SlaveLost',
    message: `Slave ${slave?.name} was silent for ${formatDuration(settings.slaveTimeout)} ${during}`,
  });
  await builds.change(
    build,
    inAttempt(build, (current) => (patienceLeft(current) > 0 ? undefined : lost(current))),
  );
  return 0;
}
