/** What a forge is told of a build, and which builds of a commit still speak. */
import { revisionOf, type AdmittedBuild, type Phase } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import type { OpenHeads } from '../../forges/open-heads.js';
import { pullRequestPlatformsOf } from '../../master/builds/trust.js';
import { combinationsOf } from '../../master/builds/variables.js';
import { hasOtherVariables } from '../../master/history/comparable.js';
import type { Cache } from '../../store/cache.js';
import { oneLine, variantOf } from '../summary.js';

/** It outlives its build, so that pruning changes no status. */
export interface Result {
  number: number;
  /** The build's. */
  name: string;
  /** The platform and the combination of the matrix. */
  variant: string;
  branch?: string;
  tag?: string;
  pullRequest?: number;
  /** The pull request's target. */
  base?: string;
  fork?: boolean;
  phase: Phase;
  text: string;
  /** It waits for a person or a fix, and not just for its turn. */
  held?: boolean;
  /** It was cancelled as nobody needs its result any more. */
  needless?: boolean;
  /** Where there is nothing to build: that of the head for which this was found. */
  serial?: number;
}

/** In place of a variant: the pull request changes no file that counts. */
export const NOTHING_TO_BUILD = '';

const CHECKED_WHEN_QUEUED = ['commit', 'pullRequest', 'tag'];

export const isOpen = ({ phase }: Pick<Result, 'phase'>): boolean => phase === 'Pending' || phase === 'Running';

/** What the commit was built as. */
export const subjectOf = ({ branch = '', tag, pullRequest }: Result): string =>
  pullRequest ? `pull:${pullRequest}` : tag === undefined ? branch : `tag:${tag}`;

/** Those that a configuration calls for. A fork's pull request is built only where that is allowed. */
export const variantsOf = (cache: Cache, configuration: BuildConfiguration, fork?: boolean): string[] =>
  pullRequestPlatformsOf(cache, configuration, fork).flatMap((platform) =>
    combinationsOf(configuration.spec, platform).map((matrix) => variantOf({ spec: { platform, matrix } })),
  );

/** Whether it says something of its commit that the commit's forge should show. */
export function getsStatus(build: AdmittedBuild): boolean {
  const { spec, status } = build;
  if (spec.try || spec.shard || spec.trigger === 'bisect' || hasOtherVariables(build)) return false;
  // Until its revision has been looked up, a forced build may turn out to be off its branch.
  if (!status.commit && !CHECKED_WHEN_QUEUED.includes(spec.trigger ?? '')) return false;
  const isOffBranch = status.offBranch && !spec.pullRequest && spec.tag === undefined;
  return !isOffBranch && spec.platform !== undefined && /^[0-9a-f]+$/.test(revisionOf(build));
}

/** The reasons for which a build waits its turn come and go, and each change would cost a request. */
function stateOf({ status }: AdmittedBuild): Pick<Result, 'phase' | 'text' | 'held' | 'needless'> {
  const { phase, reason, message, held, shards } = status;
  const failed = phase === 'Running' ? shards?.find((shard) => shard.phase === 'Failed') : undefined;
  if (failed) return { phase: 'Failed', text: failed.message ?? 'A shard has failed' };
  if (phase === 'Running') return { phase, text: 'Running' };
  if (phase !== 'Pending') {
    const needless = reason === 'Superseded' || reason === 'PullRequestClosed' || undefined;
    return { phase, text: message || phase, needless };
  }
  if (reason === 'AwaitingApproval') return { phase, text: 'Awaiting approval, as it comes from a fork', held: true };
  return held && message ? { phase, text: message, held } : { phase, text: 'Queued' };
}

export function resultOf(build: AdmittedBuild): Result {
  const { metadata, spec, status } = build;
  const state = stateOf(build);
  return {
    ...{ number: status.number, name: metadata.name, variant: variantOf(build) },
    ...{ branch: spec.branch, tag: spec.tag, pullRequest: spec.pullRequest?.number, base: spec.pullRequest?.base },
    ...{ ...state, fork: spec.pullRequest?.fork, text: oneLine(state.text, 140) },
  };
}

/**
 * Adds a pass for each pull request that has this head and nothing to build, once. It comes after the results that are
 * known, and before that of any build to come.
 */
export function withPassedOver(known: readonly Result[], revision: string, open: OpenHeads['open']): Result[] {
  const newest = Math.max(0, ...known.map(({ number }) => number));
  const added = Object.entries(open)
    .filter(([, { head, passedOver }]) => head === revision && passedOver)
    .map(([pullRequest, { base, serial }]) => ({ pullRequest: Number(pullRequest), base, serial }))
    .filter(({ pullRequest, serial }) => !known.some((it) => it.pullRequest === pullRequest && it.serial === serial))
    .map((subject): Result => ({
      ...{ ...subject, number: newest + 0.001, name: '', variant: NOTHING_TO_BUILD },
      ...{ phase: 'Succeeded', text: 'Nothing to build: it changes no file that counts' },
    }));
  return mergeResults([], [...added, ...known]);
}

/**
 * A commit's results, newest first, from those that were known and those of the builds that exist. Of each subject and
 * variant it keeps the newest, and the newest that was not cancelled.
 */
export function mergeResults(known: readonly Result[], present: readonly Result[]): Result[] {
  const numbers = new Set(present.map(({ number }) => number));
  const gone = known
    .filter(({ number }) => !numbers.has(number))
    .map((result): Result =>
      isOpen(result)
        ? { ...result, phase: 'Cancelled', held: undefined, text: 'It was dropped before it had a result' }
        : result,
    );
  const newest = new Map<string, Phase>();
  return [...present, ...gone]
    .sort((a, b) => b.number - a.number)
    .filter((result) => {
      const lane = `${subjectOf(result)}\n${result.variant}`;
      const later = newest.get(lane);
      if (later && (later !== 'Cancelled' || result.phase === 'Cancelled')) return false;
      newest.set(lane, result.phase);
      return true;
    });
}

/**
 * Of one subject's results, newest first, the one that stands for each variant. A cancelled build leaves an earlier
 * result standing; a new target, or having nothing to build, none.
 */
export function standing(results: readonly Result[]): Result[] {
  if (results[0]?.variant === NOTHING_TO_BUILD) return [results[0]];
  const retargeted = results.findIndex(({ base }) => base !== results[0]?.base);
  const current = retargeted < 0 ? results : results.slice(0, retargeted);
  const found = new Map<string, Result>();
  for (const result of [...current.filter(({ phase }) => phase !== 'Cancelled'), ...current])
    if (!found.has(result.variant) && result.variant !== NOTHING_TO_BUILD) found.set(result.variant, result);
  return [...found.values()];
}
