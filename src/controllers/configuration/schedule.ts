import { isAdmitted, laneOf, type BuildSpec } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import type { Builds } from '../../master/builds/builds.js';
import { createBuild, specsFor } from '../../master/dispatch/actions.js';
import type { Cache } from '../../store/cache.js';
import { cronOf } from './checks.js';
import { appointmentOf } from './times.js';

interface Parts {
  cache: Cache;
  builds: Builds;
}

/** From the cache, as the index lacks those that have no number yet. */
function waitingOf({ cache }: Pick<Parts, 'cache'>, { metadata }: BuildConfiguration): BuildSpec[] {
  return cache
    .all('Build', metadata.namespace)
    .filter((build) => !isAdmitted(build) || build.status.phase === 'Pending')
    .map(({ spec }) => spec)
    .filter((spec) => spec.configuration === metadata.name && spec.trigger === 'schedule' && !spec.cancelled);
}

/**
 * Creates the builds of a scheduled time that has come, except where one of an earlier time still waits. Their revision
 * is left open, so that each looks at the repository once more. `nextAt` is a time of the wall clock.
 */
export async function serveSchedule(
  parts: Parts,
  configuration: BuildConfiguration,
  branches: readonly (string | undefined)[],
): Promise<{ lastScheduleTime?: string; nextAt: number }> {
  const cron = cronOf(configuration.spec);
  if (!cron) return { nextAt: Infinity };
  const now = Date.now();
  const last = Date.parse(configuration.status?.lastScheduleTime ?? '') || now;
  const { occasion, servedTo, nextAt } = appointmentOf(cron, last, now);
  if (occasion !== undefined) {
    const [main] = branches;
    // No branch stands for the main one, and while the repository is away any may be that.
    const laneFor = (spec: BuildSpec): string => laneOf({ ...spec, branch: main && (spec.branch ?? main) });
    const taken = new Set(waitingOf(parts, configuration).map(laneFor));
    for (const spec of branches.flatMap((branch) => specsFor(configuration, { branch, trigger: 'schedule' }))) {
      if (!taken.has(laneFor(spec))) await createBuild(parts, configuration, spec, occasion);
    }
  }
  return { lastScheduleTime: new Date(servedTo).toISOString(), nextAt };
}
