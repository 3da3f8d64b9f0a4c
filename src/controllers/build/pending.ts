/** Takes a new build as far as it can go without a slave, and says why it waits. */
import { isAdmitted, isTrusted, type AdmittedBuild, type Build, type BuildStatus } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { keyOf } from '../../api/meta.js';
import { stateOf } from '../../api/slave.js';
import { firstFew } from '../../formats/clip.js';
import { configurationKeyOf, platformKeyOf } from '../../master/builds/build-index.js';
import { labelsOf, type Builds } from '../../master/builds/builds.js';
import { environmentOf } from '../../master/builds/environment.js';
import type { Recipes } from '../../master/builds/recipes.js';
import { end, type Outcome, type Why } from '../../master/builds/transitions.js';
import { configurationFor } from '../../master/builds/trust.js';
import { CANCELLED } from '../../master/dispatch/actions.js';
import { isApproved } from '../../master/dispatch/approval.js';
import { namedRecipeOf, obstacleFor } from '../../master/dispatch/needs.js';
import type { BuildQueue } from '../../master/dispatch/queue.js';
import { advance } from '../../master/history/conclude.js';
import type { Announce } from '../../master/events.js';
import type { History } from '../../master/history/history.js';
import type { Settings } from '../../master/settings.js';
import { SourceError } from '../../sources/repository.js';
import type { Sources } from '../../sources/sources.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { sameJson } from '../../store/change.js';
import type { Store } from '../../store/store.js';
import { blockerOf } from '../configuration/checks.js';
import type { Supply } from '../supply.js';
import type { WithoutBlocking } from '../work-queue.js';
import { admit } from './admission.js';
import { checkDependencies } from './dependencies.js';
import type { Numbers } from './numbers.js';
import { admitShard, prepareTests } from './splitting.js';

interface Parts {
  settings: Settings;
  store: Store;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  recipes: Recipes;
  queue: BuildQueue;
  sources: Sources;
  history: History;
  announce: Announce;
}

export interface BuildContext {
  parts: Parts;
  numbers: Numbers;
  supply: Supply;
  /** Since when each build has waited for a Secret, by its uid, as a moment of `performance.now()`. */
  secretWaits: Map<string, number>;
}

/** The build with what has been found out, and what that means for it. */
interface Assessment {
  build: AdmittedBuild;
  hold?: Why;
  outcome?: Outcome;
}

/** Holds that no watched change ends are looked at again this often. */
const RECHECK = 3000;
const SECRET_GRACE = 5 * 60_000;
const OWN_REASONS = new Set(['Queued', 'NoMatchingSlave', 'MaxConcurrent']);
const LOSSES = new Set(['Returned', 'SlaveLost', 'PodLost', 'CannotStart', 'InfrastructureFailed', 'StorageFailed']);

export async function reconcilePending(
  context: BuildContext,
  stored: Build,
  withoutBlocking: WithoutBlocking,
): Promise<number | undefined> {
  const { parts } = context;
  const configuration = parts.cache.get('BuildConfiguration', configurationKeyOf(stored));
  if (!configuration && stored.spec.trigger === 'commit' && isAdmitted(stored) && !stored.spec.shard)
    return void (await parts.builds.delete(stored));
  // Taken before anything is waited for, so that numbers follow the order in which builds were created.
  const status: BuildStatus = isAdmitted(stored)
    ? stored.status
    : { number: await context.numbers.next(stored.metadata.namespace), phase: 'Pending' };
  const assessed = await withoutBlocking(assess(parts, { ...stored, status }, configuration));
  const { build, hold, outcome } = withSecretGrace(context, assessed);

  let current = stored;
  if (!sameJson(build.spec, stored.spec)) {
    const labels = { ...labelsOf(build.spec), ...stored.metadata.labels };
    current = await parts.store.update<Build>({
      ...stored,
      metadata: { ...stored.metadata, labels },
      spec: build.spec,
    });
    parts.cache.put(current);
  }
  const why = outcome ?? hold ?? (configuration && supplyFor(context, build, configuration));
  const { reason, message } = why ?? build.status;
  const written = await parts.builds.write(current, {
    ...build.status,
    reason,
    message,
    held: Boolean(outcome ?? hold) || undefined,
  });
  if (outcome) await advance(parts, written, end(outcome));
  return hold && ['SourceUnreachable', 'SecretMissing', 'WaitingForDependency'].includes(hold.reason)
    ? RECHECK
    : undefined;
}

async function assess(
  parts: Pick<
    Parts,
    'settings' | 'store' | 'cache' | 'blobs' | 'builds' | 'recipes' | 'sources' | 'history' | 'announce'
  >,
  given: AdmittedBuild,
  configuration: BuildConfiguration | undefined,
): Promise<Assessment> {
  let build = given;
  if (build.spec.cancelled) return { build, outcome: CANCELLED };
  if (build.spec.shard && !build.status.queuedAt) {
    const admitted = admitShard(parts.cache, build);
    if (admitted.outcome) return admitted;
    build = admitted.build;
  }
  if (!configuration) {
    return {
      build,
      hold: {
        reason: 'ConfigurationMissing',
        message: `The BuildConfiguration ${build.spec.configuration} does not exist`,
      },
    };
  }
  const hold = configurationHold(parts, build, configuration);
  if (hold) return { build, hold };
  // What has let a build go once is not asked again, except what the master's own resources say.
  if (build.status.queuedAt && (!build.status.held || build.spec.shard))
    return (await gate(parts, build, configuration)) ?? { build };
  try {
    if (!build.status.queuedAt || (configuration.spec.recipe.path !== undefined && !build.status.recipe)) {
      const { spec, fields, outcome } = await admit(parts, build, configuration);
      build = {
        ...build,
        spec,
        status: { ...build.status, ...fields, notifications: configuration.spec.notify?.length ? [] : undefined },
      };
      if (outcome) return { build, outcome };
    }
    if (build.spec.pullRequest?.fork && isApproved(parts.cache, build))
      build = { ...build, status: { ...build.status, approved: true } };
    const stopped = await gate(parts, build, configuration);
    if (stopped) return stopped;
    const state = await checkDependencies(parts, build, configuration);
    if (!('passed' in state)) return 'phase' in state ? { build, outcome: state } : { build, hold: state };
    if (configuration.spec.dependsOn?.length)
      build = { ...build, status: { ...build.status, dependencies: state.passed } };
  } catch (error) {
    if (!(error instanceof SourceError)) throw error;
    return { build, hold: { reason: 'SourceUnreachable', message: error.message } };
  }
  const environment = await environmentOf(parts.store, configurationFor(configuration, build));
  if (!('missing' in environment)) return { build: await prepareTests(parts, build, configuration) };
  return { build, hold: { reason: 'SecretMissing', message: environment.missing } };
}

/** Stops a build that is not trusted to run, or has no step to run. */
async function gate(
  parts: Pick<Parts, 'cache' | 'recipes'>,
  build: AdmittedBuild,
  configuration: BuildConfiguration,
): Promise<Assessment | undefined> {
  const { metadata, spec, status } = build;
  if (spec.pullRequest?.fork && configuration.spec.pullRequests?.forks === 'never') {
    const message = `The configuration ${spec.configuration} builds no forks`;
    return { build, outcome: { phase: 'Cancelled', reason: 'Cancelled', message } };
  }
  if (spec.pullRequest?.fork && !status.approved) {
    const message = `The head ${status.shortRevision} of a fork waits for approval: bitten approve ${status.number}`;
    return { build, hold: { reason: 'AwaitingApproval', message } };
  }
  if (!isTrusted(build) && !parts.cache.get('TargetPlatform', platformKeyOf(build))?.spec.allowUntrusted) {
    const message = `It is not trusted, and the platform ${spec.platform} lacks allowUntrusted: true`;
    return { build, hold: { reason: 'UntrustedNotAllowed', message } };
  }
  const recipe =
    configuration.spec.recipe.name === undefined || spec.shard
      ? await parts.recipes.load(metadata.namespace, status.recipe?.digest ?? 'none').catch(() => undefined)
      : namedRecipeOf(parts, configuration);
  if (!recipe || parts.recipes.selected(recipe, build)) return undefined;
  return { build, outcome: { phase: 'Succeeded', reason: 'Passed', message: "Nothing to run: no step's if holds" } };
}

/** Ends the wait for a Secret when it has lasted too long. A new leader begins to count anew. */
function withSecretGrace({ secretWaits }: Pick<BuildContext, 'secretWaits'>, assessed: Assessment): Assessment {
  const { build, hold } = assessed;
  const since = secretWaits.get(build.metadata.uid) ?? performance.now();
  secretWaits.delete(build.metadata.uid);
  if (hold?.reason !== 'SecretMissing') return assessed;
  secretWaits.set(build.metadata.uid, since);
  return performance.now() - since > SECRET_GRACE ? { build, outcome: { phase: 'Errored', ...hold } } : assessed;
}

function configurationHold(
  parts: Pick<Parts, 'settings' | 'cache' | 'recipes'>,
  { metadata, spec }: AdmittedBuild,
  configuration: BuildConfiguration,
): Why | undefined {
  const blocker = blockerOf(parts, configuration);
  if (blocker)
    return {
      reason: 'ConfigurationNotReady',
      message: `The configuration ${spec.configuration} is not ready: ${blocker.message}`,
    };
  const { platforms = [] } = configuration.spec;
  const { platform = platforms[0] ?? '' } = spec;
  if (!parts.cache.get('TargetPlatform', `${metadata.namespace}/${platform}`)) {
    return { reason: 'PlatformMissing', message: `The TargetPlatform ${platform} does not exist` };
  }
  if (platforms.includes(platform)) return undefined;
  return {
    reason: 'PlatformMissing',
    message: `${platform} is not among the platforms of ${spec.configuration} (${firstFew(platforms, 10)})`,
  };
}

/** Why a build that any slave could take still waits; nothing if what its status says should stay. */
function supplyFor(
  { parts, supply }: BuildContext,
  build: AdmittedBuild,
  configuration: BuildConfiguration,
): Why | undefined {
  const { held, reason = '' } = build.status;
  const { maxConcurrent } = configuration.spec;
  const platform = parts.cache.get('TargetPlatform', platformKeyOf(build));
  const ours = held || reason === '' || OWN_REASONS.has(reason);
  // Once said, this stays: it is true on and off, and each change would be a write for every build in the queue.
  if (ours && maxConcurrent !== undefined && (reason === 'MaxConcurrent' || !parts.queue.hasRoom(build))) {
    return {
      reason: 'MaxConcurrent',
      message: `It waits its turn, as maxConcurrent of ${configuration.metadata.name} is ${maxConcurrent}`,
    };
  }
  // From here on the pod controller says what happens.
  if (platform?.spec.pod && parts.settings.onKubernetes)
    return ours ? { reason: 'Queued', message: 'It waits for a pod or a free slave' } : undefined;

  const obstacles: string[] = [];
  for (const slave of supply.of(platformKeyOf(build))) {
    const { name = slave.metadata.name, features, only = [] } = slave.status ?? {};
    const obstacle =
      stateOf(slave) === 'Online'
        ? obstacleFor(parts, { features: new Set(features), only, slaveKey: keyOf(slave) }, configuration, build)
        : `is ${stateOf(slave)?.toLowerCase()}`;
    if (!obstacle)
      return LOSSES.has(reason)
        ? undefined
        : { reason: 'Queued', message: `It waits for a free slave of the platform ${build.spec.platform}` };
    obstacles.push(`${name} ${obstacle}`);
  }
  if (reason === 'SlaveLost' && obstacles.length > 0) return undefined;
  const rules = platform?.spec.rules?.map(({ property, pattern }) => `${property} ~ ${pattern}`) ?? [];
  const message =
    obstacles.length > 0
      ? `No slave that matches the platform ${build.spec.platform} can take it: ${firstFew(obstacles.sort())}`
      : `No slave matches the platform ${build.spec.platform}${rules.length > 0 ? ` (${firstFew(rules, 5)})` : ''}; start one with bitten-slave`;
  return { reason: 'NoMatchingSlave', message };
}
