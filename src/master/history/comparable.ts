/** Which builds can be compared. Verdicts, culprits, trends, badges, commit statuses and notices all ask here. */
import {
  combinationKey,
  isProposal,
  isTrusted,
  laneOf,
  type AdmittedBuild,
  type Build,
  type BuildSpec,
} from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { digest } from '../../api/names.js';

/** The builds of one platform and combination of the matrix are a series. Those of two series are never compared. */
export function seriesOf({ platform = '', matrix }: Pick<BuildSpec, 'platform' | 'matrix'>): string {
  return `${platform}\n${combinationKey(matrix)}`;
}

/** Whether a build's own variables change any value that it would have had without them. */
export function changesVariables({ variables = {}, matrix }: BuildSpec, configuration?: BuildConfiguration): boolean {
  const own = { ...configuration?.spec.variables, ...matrix };
  return Object.entries(variables).some(([name, value]) => own[name] !== value);
}

/** Decided when the build is queued. For one that an earlier release queued, only its spec can tell. */
export function hasOtherVariables({ spec, status }: Build): boolean {
  return status?.otherVariables ?? changesVariables(spec);
}

/**
 * A digest of all that a build takes from outside the repository. Two builds of a series have the same inputs if they
 * have the same revision and setup. `namedRecipe` is the digest of its Recipe; one in the repository is the revision's.
 */
export function setupOf(configuration: BuildConfiguration | undefined, spec: BuildSpec, namedRecipe?: string): string {
  const { recipe, variables, env = [] } = configuration?.spec ?? {};
  return digest([
    recipe?.path ?? namedRecipe,
    combinationKey({ ...variables, ...spec.matrix, ...spec.variables }),
    env,
  ]);
}

/** Whether a build is what its revision would get from a push: all of the recipe, with the configuration's variables. */
export function runsWholeRecipe(build: Build): boolean {
  return build.spec.trigger !== 'bisect' && !build.spec.shard && !hasOtherVariables(build);
}

/** Whether its results are those of its revision as a branch has it. A tag may have other steps and another env. */
export function speaksForRevision(build: Build): boolean {
  const { tag, shard } = build.spec;
  return !isProposal(build) && tag === undefined && !shard && !hasOtherVariables(build);
}

/** Only such a build is written to its configuration's history. A shard's results get there with those of the whole. */
export function writesHistory(build: Pick<Build, 'spec'>): boolean {
  return isTrusted(build) && !build.spec.shard;
}

/** Only such a build moves its branch's result, badge, trend and commit status. */
export function countsForBranch(build: Build): boolean {
  return runsWholeRecipe(build) && speaksForRevision(build) && !build.status?.offBranch;
}

/**
 * Whether both count for one branch, and `a` is of an earlier commit or an earlier build of the same. Tips go by the
 * order in which they were queued, as a force-push can make a branch shorter.
 */
export function comesBefore(a: AdmittedBuild, b: AdmittedBuild): boolean {
  if (laneOf(a.spec) !== laneOf(b.spec) || !countsForBranch(a) || !countsForBranch(b)) return false;
  const depth = (a.status.commit?.position ?? 0) - (b.status.commit?.position ?? 0);
  return ((a.status.tip && b.status.tip ? 0 : depth) || a.status.number - b.status.number) < 0;
}
