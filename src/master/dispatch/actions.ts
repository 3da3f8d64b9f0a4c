/** What people ask of the master: to force, repeat and cancel builds. Any replica can do these. */
import { randomUUID } from 'node:crypto';
import type { Logger } from 'pino';
import { firstUidOf } from '../../api/backup.js';
import {
  eventOf,
  isAdmitted,
  isFinished,
  revisionOf,
  type AdmittedBuild,
  type Build,
  type BuildSpec,
} from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { derivedName } from '../../api/names.js';
import { InputError } from '../../formats/errors.js';
import { SourceError } from '../../sources/repository.js';
import type { Sources } from '../../sources/sources.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { changeResource } from '../../store/change.js';
import type { Store } from '../../store/store.js';
import type { Caller } from '../auth/auth.js';
import { configurationKeyOf } from '../builds/build-index.js';
import type { Builds } from '../builds/builds.js';
import { locate, openSource } from '../builds/repositories.js';
import type { Outcome } from '../builds/transitions.js';
import { combinationsOf, matrixField, matrixSizeOf, variableProblemOf } from '../builds/variables.js';
import type { Announce } from '../events.js';
import { finish } from '../history/conclude.js';
import type { History } from '../history/history.js';
import { HttpError } from '../http.js';
import type { Settings } from '../settings.js';
import { announceAction, recordOf, withRecord } from './actors.js';
import { assertMayBuild } from './developers.js';

interface Parts {
  settings: Settings;
  log: Logger;
  store: Store;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  sources: Sources;
  history: History;
  announce: Announce;
}

export type ForceRequest = Pick<BuildSpec, 'platform' | 'branch' | 'revision' | 'variables'>;

export const CANCELLED: Outcome = { phase: 'Cancelled', reason: 'Cancelled', message: 'It was cancelled' };

/** How long an answer waits for the leader to give new builds their numbers. */
const ADMISSION_WAIT = 5000;

/** Creates a build whose name follows from its spec and the occasion, so that asking twice gives one. Gives the name. */
export async function createBuild(
  parts: Pick<Parts, 'builds'>,
  configuration: BuildConfiguration,
  spec: BuildSpec,
  occasion: unknown,
  annotations?: Record<string, string>,
): Promise<string> {
  const { platform, branch, revision, matrix, trigger } = spec;
  const readable = [spec.configuration.slice(0, 24), platform?.slice(0, 16), revision?.slice(0, 7)]
    .filter(Boolean)
    .join('-');
  const name = derivedName(readable, [
    firstUidOf(configuration),
    platform,
    branch,
    revision,
    matrix,
    trigger,
    occasion,
  ]);
  await parts.builds.create(configuration, name, spec, annotations);
  return name;
}

/** One spec for each platform and combination of the matrix. */
export function specsFor(
  configuration: BuildConfiguration,
  base: Partial<BuildSpec>,
  platforms = configuration.spec.platforms ?? [],
): BuildSpec[] {
  return [...new Set(platforms)].flatMap((platform) =>
    combinationsOf(configuration.spec, platform).map((combination) => ({
      ...base,
      configuration: configuration.metadata.name,
      platform,
      matrix: matrixField(combination),
    })),
  );
}

/** Looked up once, so that all platforms build the same. If the repository is away, each build waits for it. */
async function pin(
  parts: Pick<Parts, 'store' | 'sources'>,
  configuration: BuildConfiguration,
  request: ForceRequest,
): Promise<ForceRequest> {
  try {
    const open = await openSource(parts, configuration);
    const found = open && (await locate(open, request));
    if (typeof found === 'string') throw new InputError(found);
    return found ? { ...request, branch: found.branch, revision: found.commit.revision } : request;
  } catch (error) {
    if (error instanceof SourceError) return request;
    throw error;
  }
}

export function assertCanBuild({ settings }: Pick<Parts, 'settings'>, { metadata, spec }: BuildConfiguration): void {
  const refuse = (why: string): never => {
    throw new HttpError(409, `The configuration ${metadata.name} ${why}`);
  };
  if (spec.active === false) refuse('is not active');
  if (!spec.platforms?.length) refuse('has no platform');
  if (matrixSizeOf(spec) > settings.limits.matrixSize) refuse('has too large a matrix');
}

/** Builds on one platform or on all. A variable of the matrix picks the combinations that have that value. */
export async function forceBuilds(
  parts: Pick<Parts, 'settings' | 'store' | 'cache' | 'builds' | 'sources' | 'announce'>,
  configuration: BuildConfiguration,
  request: ForceRequest,
  caller: Caller | undefined,
): Promise<Build[]> {
  assertCanBuild(parts, configuration);
  const { platforms = [], matrix = {} } = configuration.spec;
  const { platform, variables = {} } = request;
  const problem = variableProblemOf(variables);
  if (problem) throw new InputError(problem);
  if (platform !== undefined && !platforms.includes(platform)) {
    throw new InputError(
      `${platform} is not a platform of ${configuration.metadata.name} (it has ${platforms.join(', ')})`,
    );
  }
  const base = { ...(await pin(parts, configuration, request)), trigger: 'forced' } as const;
  const picked = Object.entries(variables).filter(
    ([name, value]) => Object.hasOwn(matrix, name) && matrix[name]?.includes(value),
  );
  const specs = specsFor(configuration, base, platform === undefined ? platforms : [platform]).filter((spec) =>
    picked.every(([name, value]) => spec.matrix?.[name] === value),
  );
  if (specs.length === 0) throw new InputError('exclude leaves no combination of the matrix to build');
  await assertMayBuild(parts, configuration, specs, caller);
  const [occasion, record] = [randomUUID(), recordOf('Forced', caller?.user)];
  const names: string[] = [];
  for (const spec of specs) names.push(await createBuild(parts, configuration, spec, occasion, record));
  return announceAction(parts, await admitted(parts, configuration.metadata.namespace, names), 'Forced', caller?.user);
}

export function repeatOf(build: Build): BuildSpec {
  // A pull request is merged anew.
  const { cancelled, search, baseRevision, shard, ...spec } = build.spec;
  return { ...spec, revision: revisionOf(build) || undefined, trigger: 'rebuild', event: eventOf(build.spec) };
}

export async function rebuild(
  parts: Pick<Parts, 'settings' | 'store' | 'cache' | 'builds' | 'sources' | 'announce'>,
  build: Build,
  caller: Caller | undefined,
): Promise<Build[]> {
  const configuration = parts.cache.get('BuildConfiguration', configurationKeyOf(build));
  if (!configuration) throw new HttpError(409, `The configuration ${build.spec.configuration} does not exist`);
  assertCanBuild(parts, configuration);
  await assertMayBuild(parts, configuration, [repeatOf(build)], caller);
  const name = await createBuild(
    parts,
    configuration,
    repeatOf(build),
    randomUUID(),
    recordOf('Repeated', caller?.user),
  );
  return announceAction(parts, await admitted(parts, build.metadata.namespace, [name]), 'Repeated', caller?.user);
}

/** Cancelling twice is harmless; a build that has ended otherwise cannot be cancelled. */
export async function cancelBuild(
  parts: Pick<Parts, 'log' | 'store' | 'cache' | 'blobs' | 'builds' | 'history' | 'announce'>,
  build: Build,
  user?: string,
): Promise<Build | undefined> {
  if (isFinished(build) && build.status?.phase !== 'Cancelled') {
    throw new HttpError(409, `Build ${build.status?.number} has already ended as ${build.status?.phase}`);
  }
  const marked = await changeResource(parts, build, (current) => ({
    ...(current.spec.cancelled || isFinished(current) ? current : withRecord(current, 'Cancelled', user)),
    spec: { ...current.spec, cancelled: true },
  }));
  if (marked && !build.spec.cancelled && !isFinished(build)) announceAction(parts, [marked], 'Cancelled', user);
  return isAdmitted(marked) ? finish(parts, marked, CANCELLED) : marked;
}

export async function admitted({ cache }: Pick<Parts, 'cache'>, namespace: string, names: string[]): Promise<Build[]> {
  const current = (): Build[] => names.flatMap((name) => cache.get('Build', `${namespace}/${name}`) ?? []);
  const done = new AbortController();
  await new Promise<void>((resolve) => {
    const timer = setTimeout(resolve, ADMISSION_WAIT);
    const check = (): void => {
      if (!current().every((build): build is AdmittedBuild => isAdmitted(build))) return;
      clearTimeout(timer);
      resolve();
    };
    cache.on('Build', check, done.signal);
    check();
  });
  done.abort();
  return current();
}
