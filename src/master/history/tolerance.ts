/** Which failing tests the configuration's `tolerate` lets a step pass with. */
import type { AdmittedBuild, Step } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import type { Cache } from '../../store/cache.js';
import { configurationKeyOf } from '../builds/build-index.js';
import type { Tolerated } from '../builds/excuses.js';
import { baseFails } from './base.js';
import type { Evidence } from './evidence.js';
import { seriesOfBuild, type History } from './history.js';
import { isKnownFlaky } from './known-flaky.js';
import { Lineage } from './lineage.js';
import { TestCode } from './outcomes.js';
import { baseOf, type Base, type Run } from './run.js';
import { testTrack } from './track.js';

interface Parts {
  cache: Cache;
  history: History;
}

type Tolerate = NonNullable<BuildConfiguration['spec']['tolerate']>;

/** Only a change on its way to a branch can leave a failure to its base. */
const applying = (tolerate: Tolerate, base?: Base): Tolerate =>
  tolerate.filter((why) => why === 'flaky' || (base && !base.tag));

/** How many of a run's unexpected failures are tolerated for each reason; nothing unless all are. */
export function toleratedIn(evidence: Evidence, subject: Run, tolerate: Tolerate): Tolerated | undefined {
  const lineage = new Lineage(evidence.runs, subject);
  const allowed = applying(tolerate, subject.base);
  const tolerated: Tolerated = {};
  for (const group of evidence.groups) {
    if (evidence.runs.codeOf(group.outcomes, subject) !== TestCode.failed) continue;
    const track = testTrack(evidence, group);
    const isExisting = allowed.includes('existing') && baseFails(lineage, track);
    if (!isExisting && !(allowed.includes('flaky') && isKnownFlaky(lineage, track))) return undefined;
    const why = isExisting ? 'existing' : 'flaky';
    tolerated[why] = (tolerated[why] ?? 0) + group.names.length;
  }
  return Object.keys(tolerated).length > 0 ? tolerated : undefined;
}

/** A running build as if it had ended with one step, and that had the only tests. */
function endedAt(build: AdmittedBuild, index: number, failure: number): AdmittedBuild {
  const steps = build.status.steps?.map((step, at): Step =>
    at === index ? { ...step, status: 'failure', reports: ['test'] } : { ...step, reports: undefined },
  );
  const test = { total: failure, failure, success: 0, error: 0, ignore: 0, items: [] };
  return { ...build, status: { ...build.status, phase: 'Failed', reason: 'TestsFailed', steps, reports: { test } } };
}

/**
 * What judges the failing tests of the step at an index of `status.steps`, once its report is stored. There is nothing
 * to judge if the configuration tolerates nothing in this build, or for a search, which wants to see failures.
 */
export function toleranceOf(
  { cache, history }: Parts,
  build: AdmittedBuild,
  step: number,
): ((failedTests: number) => Promise<Tolerated | undefined>) | undefined {
  const tolerate = cache.get('BuildConfiguration', configurationKeyOf(build))?.spec.tolerate ?? [];
  if (applying(tolerate, baseOf(build)).length === 0 || build.spec.trigger === 'bisect') return undefined;
  return async (failedTests) => {
    const evidence = await history.evidenceOf(seriesOfBuild(build), endedAt(build, step, failedTests));
    const run = evidence.runs.all.find(({ number }) => number === build.status.number);
    return run && toleratedIn(evidence, run, tolerate);
  };
}
