import {
  combinationKey,
  eventOf,
  isFinished,
  isProposal,
  isTrusted,
  revisionOf,
  shortRevision,
  type AdmittedBuild,
  type BuildSpec,
} from '../../api/build.js';
import type { BuildConfiguration, Source } from '../../api/configuration.js';
import { keyOf } from '../../api/meta.js';
import type { Builds } from '../../master/builds/builds.js';
import type { Recipes } from '../../master/builds/recipes.js';
import { restoreMerge } from '../../master/builds/merges.js';
import { countsFor, locate, openSource, pushedHistoryOf, type OpenSource } from '../../master/builds/repositories.js';
import type { Outcome, Why } from '../../master/builds/transitions.js';
import { combinationsOf } from '../../master/builds/variables.js';
import { createBuild, specsFor } from '../../master/dispatch/actions.js';
import { newestOf } from '../../master/history/branch.js';
import { runsWholeRecipe } from '../../master/history/comparable.js';
import type { Settings } from '../../master/settings.js';
import type { Sources } from '../../sources/sources.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import type { Store } from '../../store/store.js';
import { blockerOf } from '../configuration/checks.js';

interface Parts {
  settings: Settings;
  store: Store;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  recipes: Recipes;
  sources: Sources;
}

/** The builds that have passed, by configuration; or why the build waits; or how it must end. */
export type DependencyState = { passed: Record<string, string> } | Why | Outcome;

const waiting = (message: string): Why => ({ reason: 'WaitingForDependency', message });
const addressOf = (source?: Source): string | undefined =>
  source && `${source.type} ${source.url.replace(/(\.git)?\/*$/, '')}`;

/** The newest of its revisions that is in the repository. */
const landedRevisionOf = (build: AdmittedBuild): string => build.status.merge?.base ?? revisionOf(build);

/** What makes a dependency's build one of the same pull request or try, and so no more trusted. */
const changeOf = ({ spec, status }: AdmittedBuild): Partial<BuildSpec> =>
  spec.try ? { try: spec.try } : { pullRequest: spec.pullRequest, baseRevision: status.merge?.base };

const isSameChange = (a: AdmittedBuild, b: AdmittedBuild): boolean =>
  isProposal(a) &&
  a.status.merge?.base === b.status.merge?.base &&
  a.spec.revision === b.spec.revision &&
  a.spec.try?.patch === b.spec.try?.patch &&
  a.spec.pullRequest?.number === b.spec.pullRequest?.number &&
  isTrusted(a) === isTrusted(b);

const isAbandoned = ({ status }: AdmittedBuild): boolean =>
  status.reason === 'Superseded' || status.reason === 'PullRequestClosed';

/** How often the dependency's builds of this change have been given up, so that the next has a name of its own. */
const abandoned = ({ builds }: Pick<Parts, 'builds'>, dependency: BuildConfiguration, build: AdmittedBuild): number =>
  builds.index.of(keyOf(dependency), 'finished').filter((other) => isSameChange(other, build) && isAbandoned(other))
    .length;

/** Whether a pull request or a try changes a file that counts for the dependency. */
async function isChangedBy(parts: Pick<Parts, 'blobs'>, open: OpenSource, build: AdmittedBuild): Promise<boolean> {
  const { base, revision } = build.status.merge ?? {};
  if (!base || !revision) return false;
  const counts = countsFor(open.source);
  if (!counts) return true;
  // A try can stand on any pushed commit, and must not get that one a trusted build.
  const found = build.spec.try && (await locate(open, { revision: base }));
  if (typeof found === 'string' || found?.offBranch) return true;
  await restoreMerge(parts, open, build);
  return (await open.repository.withProposals((git) => git.files(base, revision, 'base')))?.some(counts) ?? true;
}

export async function checkDependencies(
  parts: Parts,
  build: AdmittedBuild,
  configuration: BuildConfiguration,
): Promise<DependencyState> {
  const passed: Record<string, string> = {};
  let why: Why | undefined;
  // All are looked at, as a later one may have failed while an earlier one is still waited for.
  for (const name of configuration.spec.dependsOn ?? []) {
    const state = await checkDependency(parts, build, configuration, name);
    if (typeof state === 'string') passed[name] = state;
    else if ('phase' in state) return state;
    else why ??= state;
  }
  return why ?? { passed };
}

async function checkDependency(
  parts: Parts,
  build: AdmittedBuild,
  dependant: BuildConfiguration,
  name: string,
): Promise<string | Why | Outcome> {
  const { platform = '' } = build.spec;
  const dependency = parts.cache.get('BuildConfiguration', `${build.metadata.namespace}/${name}`);
  if (!dependency) return waiting(`It depends on the configuration ${name}, which does not exist`);
  if (!dependency.spec.platforms?.includes(platform))
    return waiting(`It depends on ${name}, which does not build on ${platform}`);
  const blocker = blockerOf(parts, dependency);
  if (blocker?.reason === 'InvalidSpec') return waiting(`It depends on ${name}, which is invalid: ${blocker.message}`);

  const shared = dependency.spec.source && addressOf(dependency.spec.source) === addressOf(dependant.spec.source);
  const open = shared ? await openSource(parts, dependency) : undefined;
  // A change that the dependency does not see gets the build of its base.
  const change = open && (await isChangedBy(parts, open, build)) ? changeOf(build) : undefined;
  const revision = change ? revisionOf(build) : open && (await lastTouching(open, build));
  if (open && !revision) return waiting(`It depends on ${name}, which has nothing to build at this revision`);
  const mayAsk = open && revision && !blocker && (change ?? !(await isAboutToQueue(open, dependency, build, revision)));

  // Nothing is awaited between looking for builds and finding them missing, or one could come and be asked for again.
  const found = dependencyBuilds(parts, build, dependency, revision, change && build);
  const at = revision ? ` at ${shortRevision(revision)}` : '';
  const builds = [...found.values()];
  const failed = builds.find((other) => other && isFinished(other) && other.status.phase !== 'Succeeded');
  if (failed) {
    const { phase, number } = failed.status;
    const message = `It depends on ${name}, whose build ${number} on ${platform}${at} ended as ${phase}`;
    return { phase: phase as Outcome['phase'], reason: 'DependencyFailed', message };
  }
  if (builds[0] && builds.every((other) => other?.status.phase === 'Succeeded')) return builds[0].metadata.name;
  if (mayAsk && builds.includes(undefined) && !hasUnadmitted(parts, dependency, revision)) {
    const wanted = change ?? { branch: build.spec.branch ?? build.spec.pullRequest?.base, event: eventOf(build.spec) };
    for (const spec of specsFor(dependency, { ...wanted, revision, trigger: 'dependency' }, [platform])) {
      const key = combinationKey(spec.matrix);
      if (found.has(key) && !found.get(key))
        await createBuild(parts, dependency, spec, change ? [change, abandoned(parts, dependency, build)] : 'needed');
    }
  }
  const trouble = blocker ? `, which is not ready: ${blocker.message}` : '';
  return waiting(`It waits for ${name} to pass on ${platform}${at}${trouble}`);
}

/**
 * The dependency's build for each combination of its matrix that counts: those that agree with the dependant on the
 * variables that both have. With a shared repository it is the last of `revision`, and otherwise the newest of all.
 */
function dependencyBuilds(
  { builds }: Pick<Parts, 'builds'>,
  build: AdmittedBuild,
  dependency: BuildConfiguration,
  revision?: string,
  ofChange?: AdmittedBuild,
): Map<string, AdmittedBuild | undefined> {
  const { platform, matrix = {} } = build.spec;
  const main = dependency.status?.queued?.branches[0]?.name;
  const counts = (other: AdmittedBuild): boolean | undefined => {
    const { spec, status } = other;
    if (spec.shard) return false;
    if (ofChange) return isSameChange(other, ofChange) && !isAbandoned(other);
    // No build takes anything from another change than its own, which may not be trusted.
    if (isProposal(other) || (spec.tag !== undefined && spec.tag !== build.spec.tag)) return false;
    return revision === undefined
      ? status.tip && (main === undefined || spec.branch === main)
      : status.commit && [revision, landedRevisionOf(build)].includes(status.commit.revision);
  };
  const candidates = builds.index
    .of(keyOf(dependency), 'pending', 'running', 'finished')
    .filter((other) => other.spec.platform === platform && runsWholeRecipe(other) && counts(other));
  const all = combinationsOf(dependency.spec, platform);
  const agreeing = all.filter((values) =>
    Object.entries(values).every(([key, value]) => (matrix[key] ?? value) === value),
  );
  return new Map(
    (agreeing.length > 0 ? agreeing : all).map(combinationKey).map((key) => {
      const peers = candidates.filter(({ spec }) => combinationKey(spec.matrix) === key);
      return [
        key,
        revision === undefined
          ? newestOf(peers, dependency)
          : peers.sort((a, b) => b.status.number - a.status.number)[0],
      ];
    }),
  );
}

/** A build that has just been created is not in the index yet. */
function hasUnadmitted({ cache }: Pick<Parts, 'cache'>, { metadata }: BuildConfiguration, revision: string): boolean {
  return cache
    .all('Build', metadata.namespace)
    .some(
      (other) =>
        other.spec.configuration === metadata.name &&
        other.spec.revision === revision &&
        !other.status?.queuedAt &&
        !isFinished(other),
    );
}

/** The last revision, up to the build's, that changed the dependency's path. */
async function lastTouching(open: OpenSource, build: AdmittedBuild): Promise<string | undefined> {
  const [head, name = ''] = [landedRevisionOf(build), build.spec.branch];
  const { path, paths } = open.source;
  if (!(await open.repository.resolve(head).catch(() => undefined))) await open.repository.refresh(Date.now());
  return (await open.repository.history({ head, branch: name, path, paths, limit: 1 }))[0]?.revision;
}

/**
 * Whether the dependency's own watching gives that build. If not, because the revision has been superseded or its build
 * pruned, the dependant asks for one.
 */
async function isAboutToQueue(
  open: OpenSource,
  dependency: BuildConfiguration,
  build: AdmittedBuild,
  revision: string,
): Promise<boolean> {
  const branch = (await open.repository.branches(open.source.branches)).find(
    ({ name }) => name === (build.spec.branch ?? build.spec.pullRequest?.base),
  );
  if (!branch) return false;
  const queued = dependency.status?.queued;
  const last = queued?.branches.find(({ name }) => name === branch.name)?.revision;
  const coming = await pushedHistoryOf(open, branch, dependency.spec.buildAll ? { after: last } : { limit: 1 });
  const isComing = coming.some((commit) => commit.revision === revision);
  return isComing && (last !== revision || !queued?.platforms.includes(build.spec.platform ?? ''));
}
