import type { Logger } from 'pino';
import type { AdmittedBuild } from '../../api/build.js';
import { formatDuration, parseDuration } from '../../api/durations.js';
import { configurationKeyOf } from '../../master/builds/build-index.js';
import type { Builds } from '../../master/builds/builds.js';
import { inAttempt, lose, settle, type Why } from '../../master/builds/transitions.js';
import { CANCELLED } from '../../master/dispatch/actions.js';
import type { Activity } from '../../master/dispatch/activity.js';
import { advance, finish } from '../../master/history/conclude.js';
import type { History } from '../../master/history/history.js';
import { heartbeatOf, type Settings } from '../../master/settings.js';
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

/** How long after `timeout` a slave whose keepalives are held has to show that it is alive. It needs less than a second. */
const PROOF_TIME = 10_000;
const PROOF_CHECK = 200;
/** The original slave sends its first keepalive after this long. */
const FIRST_KEEPALIVE = 61_000;

/**
 * Ends a build that is cancelled or has run too long, and takes one from a slave that has fallen silent. Silence before
 * `leadingSince`, a `performance.now()`, does not count, as nobody may have been there to listen.
 */
export async function reconcileRunning(
  parts: Parts,
  build: AdmittedBuild,
  leadingSince: number,
): Promise<number | undefined> {
  const { builds, activity, settings } = parts;
  if (build.spec.cancelled) return void (await finish(parts, build, CANCELLED));

  const timeLeft = activity.timeLeft(build);
  if (timeLeft <= 0) return reconcileOverdue(parts, build, leadingSince);
  activity.attemptOf(build).overdueSince = undefined;

  const patienceLeft = (current: AdmittedBuild): number =>
    Math.max(activity.attemptOf(current).heardAt, leadingSince) +
    (settings.slaveTimeout || Infinity) -
    performance.now();
  if (patienceLeft(build) > 0) return Math.min(timeLeft, patienceLeft(build));
  const lost = lose(silenceOf(build, settings.slaveTimeout));
  await builds.change(
    build,
    inAttempt(build, (current) => (patienceLeft(current) > 0 ? undefined : lost(current))),
  );
  return 0;
}

const during = ({ status }: AdmittedBuild): string => `during step ${status.steps?.at(-1)?.id}`;

const silenceOf = (build: AdmittedBuild, length: number): Why => ({
  reason: 'SlaveLost',
  message: `Slave ${build.status.slave?.name} was silent for ${formatDuration(length)} ${during(build)}`,
});

/** The time is up. That is the code's doing only if the slave is still there, so its next sign of life is waited for. */
async function reconcileOverdue(parts: Parts, build: AdmittedBuild, leadingSince: number): Promise<number> {
  const { cache, builds, activity, settings } = parts;
  const now = performance.now();
  const attempt = activity.attemptOf(build);
  const overdueSince = (attempt.overdueSince ??= now);
  const timeout = cache.get('BuildConfiguration', configurationKeyOf(build))?.spec.timeout ?? '0';
  const isPrompt = build.status.slave?.features?.includes('cancel');
  // Silence says nothing of a slave that has not been due to send anything.
  const owesNoSign = !isPrompt && !attempt.keptAlive && parseDuration(timeout) < FIRST_KEEPALIVE;
  const alive = owesNoSign || attempt.heardAt >= now + activity.timeLeft(build);
  const isSilent = now - Math.max(attempt.heardAt, leadingSince) >= heartbeatOf(settings).silence;
  if (!alive && !isSilent && !(isPrompt && now - overdueSince >= PROOF_TIME)) return PROOF_CHECK;

  const timedOut = { reason: 'TimedOut', message: `It timed out after ${timeout}, ${during(build)}` } as const;
  const transition = inAttempt(
    build,
    attempt.stalled
      ? lose({ reason: 'StorageFailed', message: attempt.stalled.message })
      : settle({ kind: 'timeout', alive }, alive ? timedOut : silenceOf(build, now - attempt.heardAt)),
  );
  await advance(parts, build, transition).catch((err: unknown) =>
    parts.log.warn({ err }, 'Could not conclude a build'),
  );
  await builds.change(build, transition);
  return 0;
}
