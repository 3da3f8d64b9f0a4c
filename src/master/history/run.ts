/** The little of a finished build that history keeps. */
import {
  branchOf,
  eventOf,
  isConclusive,
  revisionOf,
  type AdmittedBuild,
  type Commit,
  type Phase,
} from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import type { BuildEvent } from '../../api/events.js';
import { commitForStatus } from '../builds/status.js';
import { countsForBranch, hasOtherVariables, setupOf, writesHistory } from './comparable.js';

export interface Base {
  node: string;
  /** The target of a pull request. */
  branch?: string;
  /** The same for all builds of one pull request, patch or tag. */
  change: string;
  tag?: true;
}

export interface Run {
  number: number;
  name: string;
  /** Runs with the same node built the same files. */
  node: string;
  revision: string;
  commit?: Commit;
  branch: string;
  setup: string;
  /** Steps may be kept to some events. */
  event?: BuildEvent;
  phase: Phase;
  reason?: string;
  finishedAt: string;
  /** It passed or failed by its own steps, so it says something about the code. */
  conclusive?: true;
  otherVariables?: true;
  /** What a pull request, a try or a tag is judged against. A tag's base is its own revision. */
  base?: Base;
  /** It is untrusted or a shard, so it is never stored, and is among the runs only while it is being judged. */
  unrecorded?: true;
  /** It counts for its branch. */
  counts?: true;
  tip?: true;
  /**
   * A search made it. `cut` if it ran only a part of the recipe, `past` if it went on after failed steps, and `partial`
   * if it ran only some files of the tests.
   */
  search?: { cut?: true; past?: string[]; partial?: true };
  /** The steps that passed only because their failing tests were tolerated. */
  tolerated?: string[];
  coverage?: number;
  lint?: number;
  metrics?: true;
}

/** A Subversion revision is one of every branch, and of other files in each. */
export function nodeOf(branch: string, revision: string): string {
  return /^\d{1,20}$/.test(revision) ? `${branch}@${revision}` : revision;
}

export function baseOf(build: AdmittedBuild): Base | undefined {
  const { pullRequest, try: patch, tag } = build.spec;
  const node = build.status.merge?.base ?? '';
  if (patch) return { node, change: `try:${patch.patch}` };
  if (pullRequest) return { node, branch: pullRequest.base, change: `pull:${pullRequest.number}` };
  return tag === undefined ? undefined : { node: revisionOf(build), change: `tag:${tag}`, tag: true };
}

/** A build with a base has a node that no revision has, so it is in no lineage, and no twin of a branch's build. */
export function nodeOfBuild(build: AdmittedBuild): string {
  const [revision, base] = [revisionOf(build), baseOf(build)];
  if (base) return `${base.change}:${revision}:${base.node}`;
  return revision ? nodeOf(build.spec.branch ?? '', revision) : `#${build.status.number}`;
}

/** Whether history keeps a finished build. A search must remember also those of its builds that never began. */
export function isWorthKeeping(build: AdmittedBuild): boolean {
  return build.status.phase === 'Failed' || build.status.startedAt !== undefined || build.spec.trigger === 'bisect';
}

/** Whether a run's results say how flaky its tests are. */
export const isSample = (run: Run): boolean => run.conclusive === true && !run.otherVariables && !run.unrecorded;

/** Whether its tests' durations are kept. A file that runs alone bears all the cost of starting. */
export const isTimed = (run: Run): boolean => isSample(run) && !run.search?.partial;

/** Whether a run's results are evidence about its revision. */
export const isEvidence = (run: Run): boolean => isSample(run) && !run.base;

/** Whether anything failed in a run, even if it passed. */
export const hasFailures = (run: Run): boolean => run.phase === 'Failed' || run.tolerated !== undefined;

export function runOf(build: AdmittedBuild, configuration: BuildConfiguration | undefined): Run {
  const { metadata, spec, status } = build;
  const { number, phase, reason, finishedAt = '', commit, steps = [] } = status;
  // A shard has only a part of what is measured.
  const reports = spec.shard ? undefined : status.reports;
  const revision = revisionOf(build);
  const cut = steps.some(({ id }) => id === spec.search?.until) || undefined;
  const partial = spec.search?.files ? true : undefined;
  const tolerated = steps.filter((step) => step.tolerated).map(({ id }) => id);
  return {
    ...{ number, revision, phase, reason, finishedAt },
    name: metadata.name,
    node: nodeOfBuild(build),
    commit: commit && commitForStatus(commit, 200),
    branch: branchOf(build),
    setup: status.setup ?? setupOf(configuration, spec, status.recipe?.digest),
    event: eventOf(spec),
    base: baseOf(build),
    unrecorded: !writesHistory(build) || undefined,
    conclusive: isConclusive(build) || undefined,
    otherVariables: hasOtherVariables(build) || undefined,
    counts: countsForBranch(build) || undefined,
    tip: status.tip || undefined,
    search: spec.trigger === 'bisect' ? { cut, past: spec.search?.past, partial } : undefined,
    tolerated: tolerated.length > 0 ? tolerated : undefined,
    coverage: reports?.coverage?.percentage,
    lint: reports?.lint?.problems,
    metrics: reports?.metric && true,
  };
}
