/** What joins a build's status when it ends: report items, attachments, and what the evidence says of it so far. */
import type { Logger } from 'pino';
import type { AdmittedBuild, BuildStatus } from '../../api/build.js';
import type { Reports } from '../../api/reports.js';
import { clip } from '../../formats/clip.js';
import { summarize } from '../../reports/summary.js';
import type { Blobs } from '../../store/blobs.js';
import { buildAttachments } from '../../store/layout.js';
import { listAttachments } from '../builds/attachments.js';
import type { Builds } from '../builds/builds.js';
import { readItems, stepsReporting } from '../builds/stored-results.js';
import { end, ifStill, type Outcome, type Transition } from '../builds/transitions.js';
import type { History } from './history.js';
import { isWorthKeeping } from './run.js';

interface Parts {
  log: Logger;
  blobs: Blobs;
  builds: Builds;
  history: History;
}

const ITEM_BUDGETS = { coverage: 10 * 1024, lint: 10 * 1024, metric: 4 * 1024 };
const SHOWN_ATTACHMENTS = 20;

/** The tests' items come with their verdicts. */
async function reportsOf(blobs: Blobs, build: AdmittedBuild): Promise<BuildStatus['reports']> {
  const whole = async <C extends keyof typeof ITEM_BUDGETS>(category: C): Promise<Reports[C] | undefined> =>
    stepsReporting(build, category).length > 0
      ? summarize(category, readItems(blobs, build, category), ITEM_BUDGETS[category])
      : undefined;
  const [coverage, lint, metric] = [await whole('coverage'), await whole('lint'), await whole('metric')];
  const { test } = build.status.reports ?? {};
  const reports = {
    ...(test && { test }),
    ...(coverage && { coverage }),
    ...(lint && { lint }),
    ...(metric && { metric }),
  };
  return Object.keys(reports).length > 0 ? reports : undefined;
}

/** `build` has its final phase and all its steps, but has not been written yet. */
async function conclusionOf(
  { blobs, history }: Pick<Parts, 'blobs' | 'history'>,
  build: AdmittedBuild,
): Promise<(status: BuildStatus) => BuildStatus> {
  if (!isWorthKeeping(build)) return (status) => status;
  const reports = await reportsOf(blobs, build);
  const files = build.status.startedAt ? await listAttachments(blobs, buildAttachments(build)) : [];
  const attachments = files
    .slice(0, SHOWN_ATTACHMENTS)
    .map((file) => ({ ...file, description: file.description && clip(file.description, 100) }));
  const reported = { ...build, status: { ...build.status, reports } };
  const judged = await history.judge(reported);
  const apply = await history.apply(reported, judged);
  await history.reviseTwins(reported, judged);
  return (status) => apply({ ...status, reports, attachments: files.length > 0 ? attachments : undefined });
}

/** Applies a transition to a build that is still as it was seen. If that ends the build, its conclusion is in the same write. */
export async function advance(
  parts: Pick<Parts, 'blobs' | 'builds' | 'history'>,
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
  // Whether or not the reports can be read, the build must end.
  await advance(parts, build, end(outcome)).catch((err: unknown) =>
    parts.log.warn({ err }, 'Could not conclude a build'),
  );
  return parts.builds.change(build, end(outcome));
}
