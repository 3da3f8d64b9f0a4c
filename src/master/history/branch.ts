import { branchOf, combinationKey, isConclusive, isFinished, revisionOf, type AdmittedBuild } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { combinationsOf } from '../builds/variables.js';
import { revisionAt, type CommitGraph } from './commit-graph.js';
import { comesBefore, countsForBranch } from './comparable.js';
import { nodeOf } from './run.js';

/** The build that says most about a branch as it is now: the last of its tip, or else that of the latest revision. */
export function newestOf(
  builds: readonly AdmittedBuild[],
  configuration?: BuildConfiguration,
): AdmittedBuild | undefined {
  const queued = new Map(configuration?.status?.queued?.branches.map(({ name, revision }) => [name, revision]));
  const isCurrent = (build: AdmittedBuild): boolean => queued.get(build.spec.branch ?? '') === revisionOf(build);
  // A branch that was reset to a revision that had been built has later builds, of commits that are no longer on it.
  const counting = builds.filter(countsForBranch);
  const candidates = counting.some(isCurrent)
    ? counting.filter((build) => isCurrent(build) || build.spec.trigger !== 'commit')
    : counting;
  const rank = (build: AdmittedBuild): number =>
    build.status.tip || isCurrent(build) ? Number.MAX_SAFE_INTEGER : (build.status.commit?.position ?? 0);
  return candidates.toSorted((a, b) => rank(b) - rank(a) || b.status.number - a.status.number)[0];
}

/** The newest result on a platform of a branch (default: the main one), for each combination of the matrix that has one. */
export function newestResultsOf(
  configuration: BuildConfiguration,
  platform: string,
  finished: readonly AdmittedBuild[],
  branch = configuration.status?.queued?.branches[0]?.name,
): AdmittedBuild[] {
  const groups = new Map<string, AdmittedBuild[]>(
    combinationsOf(configuration.spec, platform).map((values) => [combinationKey(values), []]),
  );
  for (const build of finished) {
    const { spec, status } = build;
    // A build that never found its revision, or was called off, is no result.
    const counts =
      status.phase !== 'Cancelled' && status.queuedAt !== undefined && status.reason !== 'RevisionNotFound';
    if (counts && spec.platform === platform && (branch === undefined || spec.branch === branch))
      groups.get(combinationKey(spec.matrix))?.push(build);
  }
  return [...groups.values()].flatMap((group) => newestOf(group, configuration) ?? []);
}

/**
 * The revision that its branch had built last before a build that is being queued: the nearest ancestor with a result
 * or a running build. If there is none, as after a force-push, it is the branch's last build.
 */
export function lastBuiltOnBranch(
  build: AdmittedBuild,
  others: readonly AdmittedBuild[],
  graph: CommitGraph,
): string | undefined {
  const branch = branchOf(build);
  const own = others.filter(
    (other) =>
      other.status.commit &&
      branchOf(other) === branch &&
      countsForBranch(other) &&
      (isConclusive(other) || !isFinished(other)),
  );
  const built = new Set(own.map((other) => nodeOf(branch, revisionOf(other))));
  let node: string | undefined = nodeOf(branch, revisionOf(build));
  while (node !== undefined && !built.has(node)) node = graph.get(node)?.parent;
  if (node !== undefined) return revisionAt(node);
  const earlier = own.filter((other) => comesBefore(other, build));
  const last = earlier.reduce<AdmittedBuild | undefined>((a, b) => (a && comesBefore(b, a) ? a : b), undefined);
  return last && revisionOf(last);
}
