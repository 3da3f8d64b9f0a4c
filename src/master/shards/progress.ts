/** What a whole's status says of its shards. */
import { isFinished, withStatus, type AdmittedBuild, type Build, type BuildStatus } from '../../api/build.js';
import type { Reason } from '../../api/reasons.js';
import type { ShardEntry } from '../../api/shards.js';
import { clip, plural } from '../../formats/clip.js';
import { outcomeOf, stopOf, type Rules } from '../builds/steps.js';
import type { Outcome, Transition } from '../builds/transitions.js';

const MESSAGE_LENGTH = 200;
/** The reasons of a failure that follows from the steps' own results. */
const BY_STEPS = new Set(['StepFailed', 'TestsFailed', 'TooManyFailures']);

/** Whether a shard has run all the steps that it was to, whatever came of them. */
export const hasComeThrough = ({ status }: AdmittedBuild): boolean =>
  status.phase === 'Succeeded' || (status.phase === 'Failed' && BY_STEPS.has(status.reason ?? ''));

export function entryOf(entry: ShardEntry, shard: Build | undefined): ShardEntry {
  const { phase = 'Pending', message, steps } = shard?.status ?? {};
  // A step may fail long before its shard ends.
  const failure = phase === 'Running' && steps?.find(({ status, ignored }) => status === 'failure' && !ignored);
  const text = failure ? `Step ${failure.id} failed; ${message}` : message;
  return { ...entry, phase, message: text && clip(text, MESSAGE_LENGTH) };
}

function describe(entries: readonly ShardEntry[]): string {
  const counts = Object.entries({
    Succeeded: 'passed',
    Failed: 'failed',
    Errored: 'errored',
    Running: 'running',
    Pending: 'waiting',
  })
    .map(([phase, word]) => [entries.filter((entry) => entry.phase === phase).length, word] as const)
    .filter(([count]) => count > 0);
  const bad = entries.findIndex(({ phase }) => phase === 'Failed' || phase === 'Errored');
  const first = bad < 0 ? '' : `. Shard ${bad + 1}: ${entries[bad]?.message}`;
  return `${plural(entries.length, 'shard')}: ${counts.map((pair) => pair.join(' ')).join(', ')}${first}`;
}

/** Brings an unfinished whole up to date. It waits for the reason that its first shard does, and runs once any has begun. */
export const follow =
  (shards: readonly (Build | undefined)[]): Transition =>
  (whole) => {
    if (isFinished(whole)) return undefined;
    const { status } = whole;
    const entries = (status.shards ?? []).map((entry, index) => entryOf(entry, shards[index]));
    const [startedAt = status.startedAt] = [status.startedAt, ...shards.map((shard) => shard?.status?.startedAt)]
      .filter((time) => time !== undefined)
      .sort();
    if (startedAt)
      return {
        ...status,
        shards: entries,
        phase: 'Running',
        reason: 'Running',
        message: describe(entries),
        attempt: 1,
        startedAt,
      };
    const { reason = status.reason, message = status.message } = shards.find((shard) => shard?.status)?.status ?? {};
    return { ...status, shards: entries, reason, message };
  };

function outcomeFrom(shard: Build, index: number, phase: Outcome['phase']): Outcome {
  const { reason = 'InvalidSpec', message } = withStatus(shard).status;
  return { phase, reason: reason as Reason, message: `Shard ${index + 1}: ${message}` };
}

/** A whole is cancelled with any of its shards. */
export function cancellationAmong(shards: readonly (Build | undefined)[]): Outcome | undefined {
  const index = shards.findIndex((shard) => shard?.status?.phase === 'Cancelled');
  return shards[index] && outcomeFrom(shards[index], index, 'Cancelled');
}

/** How a whole ends, given its merged steps. With a shard that died, the others' results are only a part, so it has none. */
export function outcomeOfWhole(merged: BuildStatus, shards: readonly AdmittedBuild[], rules: Rules): Outcome {
  for (const phase of ['Errored', 'Failed'] as const) {
    const index = shards.findIndex((shard) => shard.status.phase === phase && !hasComeThrough(shard));
    if (shards[index]) return outcomeFrom(shards[index], index, phase);
  }
  const outcome = outcomeOf(merged, rules, stopOf(merged, rules, false));
  if (outcome.phase !== 'Succeeded' || merged.steps?.length === rules.steps.length) return outcome;
  const message = 'The steps after the tests were skipped for a shard that failed, was lost, and then passed';
  return { phase: 'Errored', reason: 'SlaveLost', message };
}
