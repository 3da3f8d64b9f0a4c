/** What joins a build's status when it ends: report items, attachments, and what the evidence says of it so far. */
import type { Logger } from 'pino';
import { isProposal, type AdmittedBuild, type BuildStatus } from '../../api/build.js';
import type { Reports } from '../../api/reports.js';
import { clip } from '../../formats/clip.js';
import { summarize } from '../../reports/summary.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { buildAttachments } from '../../store/layout.js';
import { listAttachments } from '../builds/attachments.js';
import { configurationKeyOf } from '../builds/build-index.js';
import type { Builds } from '../builds/builds.js';
import { patchCoverageOf, type PatchCoverage } from '../builds/patch-coverage.js';
import { withRequirements } from '../builds/requirements.js';
import { readItems, stepsReporting } from '../builds/stored-results.js';
import { end, ifStill, type Outcome, type Transition } from '../builds/transitions.js';
import type { History } from './history.js';
import { ITEM_BUDGETS } from './measures.js';
import { isWorthKeeping } from './run.js';

interface Parts {
  log: Logger;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  history: History;
}

const SHOWN_ATTACHMENTS = 20;

/** The tests' items come with their verdicts. */
async function reportsOf(blobs: Blobs, build: AdmittedBuild, patch?: PatchCoverage): Promise<BuildStatus['reports']> {
  const whole = async <C extends keyof typeof ITEM_BUDGETS>(category: C): Promise<Reports[C] | undefined> =>
    stepsReporting(build, category).length > 0
      ? summarize(category, readItems(blobs, build, category), ITEM_BUDGETS[category])
      : undefined;
  const [coverage, lint, metric] = [await whole('coverage'), await whole('lint'), await whole('metric')];
  const { test } = build.status.reports ?? {};
  const reports = {
    ...(test && { test }),
    ...(coverage && { coverage: { ...coverage, patch: patch?.totals } }),
    ...(lint && { lint }),
    ...(metric && { metric }),
  };
  return Object.keys(reports).length > 0 ? reports : undefined;
}

/** `build` has its final phase and all its steps, but has not been written yet. */
async function conclusionOf(
  { cache, blobs, history }: Pick<Parts, 'cache' | 'blobs' | 'history'>,
  build: AdmittedBuild,
): Promise<(status: BuildStatus) => BuildStatus> {
  if (!isWorthKeeping(build)) return (status) => status;
  // A shard has only a part of the coverage.
  const patch = build.spec.shard ? undefined : await patchCoverageOf(blobs, build);
  const reports = await reportsOf(blobs, build, patch);
  const files = build.status.startedAt ? await listAttachments(blobs, buildAttachments(build)) : [];
  const attachments = files
    .slice(0, SHOWN_ATTACHMENTS)
    .map((file) => ({ ...file, description: file.description && clip(file.description, 100) }));
  const reported = { ...build, status: { ...build.status, reports } };
  const judged = await history.judge(reported);
  const apply = await history.apply(reported, judged);
  await history.reviseTwins(reported, judged);
  const required = cache.get('BuildConfiguration', configurationKeyOf(build))?.spec.require;
  return (status) => {
    const concluded = apply({ ...status, reports, attachments: files.length > 0 ? attachments : undefined });
    return isProposal(build) && !build.spec.shard ? withRequirements(concluded, required, patch) : concluded;
  };
}

/** Applies a transition to a build that is still as it was seen. If that ends the build, its conclusion is in the same write. */
export async function advance(
  parts: Pick<Parts, 'cache' | 'blobs' | 'builds' | 'history'>,
  build: AdmittedBuild,
  transition: Transition,
): Promise<AdmittedBuild | undefined> {
  const status = transition(build);
  const conclude = status?.finishedAt === undefined ? undefined : await conclusionOf(parts, { ...build, status });
  const concluded: Transition = (current) => {
    const next = transition(current);
    return next && (conclude?.(next) ?? next);
  };
  return parts.builds.change(build, ifStill(build, concluded));
}

/** Ends a build from outside, whatever its slave does meanwhile, with the reports that it has so far. */
export async function finish(parts: Parts, build: AdmittedBuild, outcome: Outcome): Promise<AdmittedBuild | undefined> {
  // No build passes before its requirements have been checked.
  if (outcome.phase === 'Succeeded') return advance(parts, build, end(outcome));
  // Whether or not the reports can be read, the build must end.
  await advance(parts, build, end(outcome)).catch((err: unknown) =>
    parts.log.warn({ err }, 'Could not conclude a build'),
  );
  return parts.builds.change(build, end(outcome));
}
