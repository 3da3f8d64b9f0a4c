/** Decides which builds the commits of a configuration call for, and which pending ones they have made obsolete. */
import {
  combinationKey,
  laneOf,
  type AdmittedBuild,
  type Build,
  type BuildSpec,
  type Commit,
} from '../../api/build.js';
import type { BuildConfiguration, Queued } from '../../api/configuration.js';
import { digest } from '../../api/names.js';
import { combinationsOf } from '../../master/builds/variables.js';
import { specsFor } from '../../master/dispatch/actions.js';

/** The revisions of a branch that count and are old enough, newest first. Without buildAll, at most one. */
export interface BranchState {
  name: string;
  /** The newest that counts, if it is the last one queued too. */
  unchanged?: string;
  /** Those after the last one queued. */
  fresh: Commit[];
  /** All of them, if a lane is new and so has had none. */
  all?: Commit[];
}

const combinationDigest = (spec: Pick<BuildSpec, 'platform' | 'matrix'>): string =>
  digest([spec.platform, combinationKey(spec.matrix)], 8);

/** The record of what has been queued, as it would be with nothing new from the repository. */
export function cursorFor({ spec, status }: BuildConfiguration, recipe: string, platforms: string[]): Queued {
  const { type, url, path, paths = [], minRevision } = spec.source ?? {};
  const scope = digest([type, url, path, minRevision, spec.buildAll, ...paths]);
  const before = status?.queued;
  const combinations = platforms.flatMap((platform) =>
    combinationsOf(spec, platform).map((matrix) => combinationDigest({ platform, matrix })),
  );
  return {
    recipe,
    scope,
    tags: before?.tags,
    round: (before?.round ?? 0) + Number(before !== undefined && before.recipe !== recipe),
    platforms,
    combinations,
    branches: before?.scope === scope ? before.branches : [],
  };
}

export function hasNewLanes(cursor: Queued, before: Queued | undefined): boolean {
  const known = new Set(before?.combinations);
  return cursor.combinations.some((combination) => !known.has(combination));
}

/** The builds to create, the most urgent first, and the record after that. */
export function planBuilds(
  configuration: BuildConfiguration,
  cursor: Queued,
  branches: BranchState[],
): { specs: BuildSpec[]; queued: Queued } {
  const before = configuration.status?.queued;
  const known = new Set(before?.combinations);
  const lastQueued = new Map(cursor.branches.map(({ name, revision }) => [name, revision]));
  const specs: BuildSpec[] = [];
  const reached: Queued['branches'] = [];
  for (const { name, fresh, all } of branches) {
    const newest = fresh[0]?.revision ?? lastQueued.get(name);
    if (newest === undefined) continue;
    reached.push({ name, revision: newest });
    const forKnownLanes = new Set([
      ...(before?.round === cursor.round ? [] : [newest]),
      ...fresh.map(({ revision }) => revision),
    ]);
    const forNewLanes = new Set([newest, ...(all ?? fresh).map(({ revision }) => revision)]);
    const lanes = specsFor(configuration, { branch: name, trigger: 'commit' }, cursor.platforms).map((spec) => ({
      spec,
      revisions: known.has(combinationDigest(spec)) ? forKnownLanes : forNewLanes,
    }));
    for (const revision of new Set([...forNewLanes, ...forKnownLanes])) {
      for (const { spec, revisions } of lanes) if (revisions.has(revision)) specs.push({ ...spec, revision });
    }
  }
  return { specs, queued: { ...cursor, branches: reached } };
}

/**
 * Whether a commit's build is no longer called for. `inRange` has the revisions of each branch that count, for buildAll;
 * otherwise only the newest does.
 */
export function obsolescence(queued: Queued, inRange?: Map<string, Set<string>>): (build: Build) => boolean {
  const newest = new Map(queued.branches.map(({ name, revision }) => [name, revision]));
  const combinations = new Set(queued.combinations);
  return ({ spec }) => {
    const { branch = '', revision = '' } = spec;
    const wanted = inRange ? inRange.get(branch)?.has(revision) : newest.get(branch) === revision;
    return spec.trigger === 'commit' && !(wanted && combinations.has(combinationDigest(spec)));
  };
}

/** Whether a build was ended only because its revision had left the head of its branch, or the repository. */
const isAbandoned = ({ status }: AdmittedBuild): boolean =>
  status.reason === 'Superseded' || status.reason === 'RevisionNotFound';

/** The builds to make again, as their revisions are back: the last of each slot that has only abandoned ones. */
export function comebacks(builds: AdmittedBuild[], branches: BranchState[], queued: Queued): AdmittedBuild[] {
  const wanted = new Map(
    branches.map(({ name, fresh, unchanged }) => [
      name,
      new Set([...fresh.map(({ revision }) => revision), ...(unchanged === undefined ? [] : [unchanged])]),
    ]),
  );
  const isObsolete = obsolescence(queued, wanted);
  const candidates = builds.filter((build) => build.spec.trigger === 'commit' && !isObsolete(build));
  const served = new Set(candidates.filter((build) => !isAbandoned(build)).map(({ spec }) => slotOf(spec)));
  const last = new Map(
    candidates.sort((a, b) => a.status.number - b.status.number).map((build) => [slotOf(build.spec), build]),
  );
  return [...last].flatMap(([slot, build]) => (served.has(slot) ? [] : [build]));
}

export const slotOf = (spec: BuildSpec): string => `${laneOf(spec)}\n${spec.revision}`;
