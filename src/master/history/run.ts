/** The little of a finished build that history keeps. */
import { branchOf, isConclusive, revisionOf, type AdmittedBuild, type Commit, type Phase } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { commitForStatus } from '../builds/status.js';
import { countsForBranch, hasOtherVariables, setupOf } from './comparable.js';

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

/** Whether history keeps a finished build. A search must remember also those of its builds that never began. */
export function isWorthKeeping(build: AdmittedBuild): boolean {
  return build.status.phase === 'Failed' || build.status.startedAt !== undefined || build.spec.trigger === 'bisect';
}

/** Whether a run's results are evidence about its revision. */
export const isEvidence = (run: Run): boolean => run.conclusive === true && !run.otherVariables;

export function runOf(build: AdmittedBuild, configuration: BuildConfiguration | undefined): Run {
  const { metadata, spec, status } = build;
  const { number, phase, reason, finishedAt = '', commit, reports, steps = [] } = status;
  const revision = revisionOf(build);
  const cut = steps.some(({ id }) => id === spec.search?.until) || undefined;
  return {
    ...{ number, revision, phase, reason, finishedAt },
    name: metadata.name,
    node: revision ? nodeOf(spec.branch ?? '', revision) : `#${number}`,
    commit: commit && commitForStatus(commit, 200),
    branch: branchOf(build),
    setup: status.setup ?? setupOf(configuration, spec, status.recipe?.digest),
    conclusive: isConclusive(build) || undefined,
    otherVariables: hasOtherVariables(build) || undefined,
    counts: countsForBranch(build) || undefined,
    tip: status.tip || undefined,
    search: spec.trigger === 'bisect' ? { cut, past: spec.search?.past } : undefined,
    coverage: reports?.coverage?.percentage,
    lint: reports?.lint?.problems,
  };
}
