import type { BuildConfiguration } from '../../api/configuration.js';
import type { Builds } from '../../master/builds/builds.js';
import { createBuild, specsFor } from '../../master/dispatch/actions.js';
import { cronOf } from './checks.js';

/**
 * Creates the builds of a scheduled time that has come. However many have been missed, they give one build. Their
 * revision is left open, so that each looks at the repository once more.
 */
export async function serveSchedule(
  parts: { builds: Builds },
  configuration: BuildConfiguration,
  branches: readonly (string | undefined)[],
  now = new Date(),
): Promise<{ lastScheduleTime?: string; nextAt: number }> {
  const cron = cronOf(configuration.spec);
  if (!cron) return { nextAt: Infinity };
  let lastScheduleTime = configuration.status?.lastScheduleTime ?? now.toISOString();
  const due = cron.nextRun(new Date(lastScheduleTime));
  if (due && due <= now) {
    for (const spec of branches.flatMap((branch) => specsFor(configuration, { branch, trigger: 'schedule' }))) {
      await createBuild(parts, configuration, spec, due.toISOString());
    }
    lastScheduleTime = now.toISOString();
  }
  return { lastScheduleTime, nextAt: cron.nextRun(new Date(lastScheduleTime))?.getTime() ?? Infinity };
}
