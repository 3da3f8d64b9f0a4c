/** The little of a finished build that history keeps. */
import {
  branchOf,
  isConclusive,
  isProposal,
  revisionOf,
  type AdmittedBuild,
  type Commit,
  type Phase,
} from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { commitForStatus } from '../builds/status.js';
import { countsForBranch, hasOtherVariables, setupOf, writesHistory } from './comparable.js';

export interface Run {
  number: number;
  name: string;
  /** Runs with the same node built the same files. */
  node: string;
  revision: string;
  commit?: Commit;
  branch: string;
  setup: string;
  phase: Phase;
  reason?: string;
  finishedAt: string;
  /** It passed or failed by its own steps, so it says something about the code. */
  conclusive?: true;
  otherVariables?: true;
  tag?: string;
  /** For a pull request or a try: the revision that it was merged into, and that one's branch if it is known. */
  base?: { revision: string; branch?: string };
  /** It is untrusted or a shard, so it is never stored, and is among the runs only while it is being judged. */
  unrecorded?: true;
  /** It counts for its branch. */
  counts?: true;
  tip?: true;
  /** A search made it. `cut` if it ran only a part of the recipe, `past` if it went on after failed steps. */
  search?: { cut?: true; past?: string[] };
  coverage?: number;
  lint?: number;
}

/** A Subversion revision is one of every branch, and of other files in each. */
export function nodeOf(branch: string, revision: string): string {
  return /^\d{1,20}$/.test(revision) ? `${branch}@${revision}` : revision;
}

/** A merge has a node that no revision has, so it is in no other build's lineage. */
export function nodeOfBuild(build: AdmittedBuild): string {
  const { spec, status } = build;
  const revision = revisionOf(build);
  if (isProposal(build)) return `${spec.try?.patch ?? spec.pullRequest?.number}:${revision}:${status.merge?.base}`;
  return revision ? nodeOf(spec.branch ?? '', revision) : `#${status.number}`;
}

/** Whether history keeps a finished build. A search must remember also those of its builds that never began. */
export function isWorthKeeping(build: AdmittedBuild): boolean {
  return build.status.phase === 'Failed' || build.status.startedAt !== undefined || build.spec.trigger === 'bisect';
}

/** Whether a run's results say how flaky and how slow its tests are. */
export const isSample = (run: Run): boolean => run.conclusive === true && !run.otherVariables && !run.unrecorded;

/** Whether a run's results are evidence about its revision. */
export const isEvidence = (run: Run): boolean => isSample(run) && !run.base && run.tag === undefined;

export function runOf(build: AdmittedBuild, configuration: BuildConfiguration | undefined): Run {
  const { metadata, spec, status } = build;
  const { number, phase, reason, finishedAt = '', commit, reports, steps = [] } = status;
  const revision = revisionOf(build);
  const cut = steps.some(({ id }) => id === spec.search?.until) || undefined;
  const setup = status.setup ?? setupOf(configuration, spec, status.recipe?.digest);
  return {
    ...{ number, revision, phase, reason, finishedAt },
    name: metadata.name,
    node: nodeOfBuild(build),
    commit: commit && commitForStatus(commit, 200),
    branch: branchOf(build),
    // Its steps see the tag, and may do something else for it.
    setup: spec.tag === undefined ? setup : `${setup} ${spec.tag}`,
    tag: spec.tag,
    base: isProposal(build) ? { revision: status.merge?.base ?? '', branch: spec.pullRequest?.base } : undefined,
    unrecorded: !writesHistory(build) || undefined,
    conclusive: isConclusive(build) || undefined,
    otherVariables: hasOtherVariables(build) || undefined,
    counts: countsForBranch(build) || undefined,
    tip: status.tip || undefined,
    search: spec.trigger === 'bisect' ? { cut, past: spec.search?.past } : undefined,
    coverage: reports?.coverage?.percentage,
    lint: reports?.lint?.problems,
  };
}
