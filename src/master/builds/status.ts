/** The closing step of every write of a Build's status: its conditions, and its size. */
import type { Build, BuildStatus, Commit, Step } from '../../api/build.js';
import { fails, holds, observe, type Finding } from '../../api/conditions.js';
import { clip } from '../../formats/clip.js';
import { storedSizeOf } from '../../formats/json-size.js';

/** Of a Build's 128 KiB, the rest is left to its metadata, which the API server adds to. */
const BUDGET = 112 * 1024;
const PROPERTIES_BUDGET = 4 * 1024;
const MESSAGE_LENGTH = 1000;
/** Ever less of each step is kept, until all fit. The log has every error whole. */
const STEP_CUTS = [
  { errors: 10, length: 1000, id: 200 },
  { errors: 2, length: 200, id: 100 },
  { errors: 1, length: 60, id: 40 },
  { errors: 0, length: 0, id: 40 },
  { errors: 0, length: 0, id: 4 },
];
const ORDINARY_WAITS = new Set([
  'Queued',
  'Returned',
  'MaxConcurrent',
  'MaxPods',
  'PodStarting',
  'WaitingForDependency',
]);

const sizeOf = (value: unknown): number => storedSizeOf(JSON.stringify(value));

export function closeStatus(build: Build, next: BuildStatus): BuildStatus {
  const { phase, reason = phase } = next;
  const message = clip(next.message ?? '', MESSAGE_LENGTH);
  const brief = clip(message, 300);
  const troubled = phase === 'Errored' || (phase === 'Pending' && !ORDINARY_WAITS.has(reason));
  const Succeeded: Finding = {
    status: phase === 'Succeeded' ? 'True' : phase === 'Pending' || phase === 'Running' ? 'Unknown' : 'False',
    reason,
    message: brief,
  };
  const Ready = (troubled ? fails : holds)(reason, brief);
  return fit(build, { ...next, message, ...observe(build, { Ready, Succeeded }) });
}

function fit({ spec }: Build, status: BuildStatus): BuildStatus {
  let fitted = status;
  for (const [index, cut] of STEP_CUTS.entries()) {
    fitted = { ...fitted, steps: status.steps?.map((step) => cutStep(step, cut)) };
    if (index === 3) fitted = withFewerItems(fitted);
    if (sizeOf([spec, fitted]) <= BUDGET) break;
  }
  return fitted;
}

function cutStep(step: Step, { errors, length, id }: (typeof STEP_CUTS)[number]): Step {
  return {
    ...step,
    id: clip(step.id, id),
    description: length && step.description ? clip(step.description, length) : undefined,
    errors: errors ? step.errors?.slice(0, errors).map((error) => clip(error, length)) : undefined,
  };
}

function withFewerItems({ changes, attachments, authors, ...status }: BuildStatus): BuildStatus {
  const cut = Object.entries(status.reports ?? {}).map(([category, report]) => {
    const items = report.items.slice(0, category === 'test' ? 1 : 0);
    return [category, { ...report, items, ...(items.length < report.items.length && { truncated: true }) }] as const;
  });
  return { ...status, reports: status.reports && Object.fromEntries(cut) };
}

/** As many properties as fit, those of the machine before those of its packages. */
export function propertiesForStatus(properties: ReadonlyMap<string, string>): Record<string, string> {
  const entries = [...properties].sort(([a], [b]) => Number(a.includes('.')) - Number(b.includes('.')));
  let size = 0;
  return Object.fromEntries(
    entries
      .map(([key, value]) => [clip(key, 100), clip(value, 200)] as const)
      .filter((entry) => (size += sizeOf(entry)) <= PROPERTIES_BUDGET),
  );
}

export function commitForStatus(commit: Commit, messageLength: number): Commit {
  const { author, email, message } = commit;
  return {
    ...commit,
    author: clip(author, 80),
    email: email && clip(email, 120),
    message: clip(message, messageLength),
  };
}
