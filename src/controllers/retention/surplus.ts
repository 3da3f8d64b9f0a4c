/** Which finished builds retention does not keep. Branches, tags, tries and each pull request have room of their own. */
import { isProposal, laneOf, type AdmittedBuild } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { newestOf } from '../../master/history/branch.js';
import { CLOSED_LIFETIME, type Seen } from '../pull-requests/seen.js';

const DEFAULT_BUILDS = 100;
/** For each platform and combination. */
const BUILDS_OF_A_PULL_REQUEST = 5;
/** For each platform. */
const TRIES = 20;

function groupBy(builds: readonly AdmittedBuild[], key: (build: AdmittedBuild) => string): AdmittedBuild[][] {
  const groups = new Map<string, AdmittedBuild[]>();
  for (const build of builds) (groups.get(key(build)) ?? groups.set(key(build), []).get(key(build)))?.push(build);
  return [...groups.values()];
}

/**
 * Per platform it keeps the last that finished, and the newest pass
 * besides. The newest result of each watched branch and combination is among those kept, however old.
 */
function ofBranches(
  configuration: BuildConfiguration,
  finished: readonly AdmittedBuild[],
  most: number,
): AdmittedBuild[] {
  const watched = configuration.status?.queued?.branches.map(({ name }) => name);
  return groupBy(finished, ({ spec }) => spec.platform ?? '').flatMap((builds) => {
    if (builds.length <= most) return [];
    const current = builds.filter(
      ({ spec, status }) => status.phase !== 'Cancelled' && (watched?.includes(spec.branch ?? '') ?? true),
    );
    const lanes = groupBy(current, ({ spec }) => laneOf(spec));
    const kept = new Set<AdmittedBuild | undefined>(lanes.flatMap((lane) => newestOf(lane, configuration) ?? []));
    const byEnd = builds.toSorted(
      (a, b) =>
        Date.parse(b.status.finishedAt ?? '') - Date.parse(a.status.finishedAt ?? '') ||
        b.status.number - a.status.number,
    );
    for (const build of byEnd) if (kept.size < most) kept.add(build);
    // Even if the branches' newest results take all the room, what has just been forced can be looked at.
    // Numbers are asked too, as the clock may have been set back.
    const byNumber = builds.toSorted((a, b) => b.status.number - a.status.number);
    for (const last of [byEnd, byNumber])
      for (const build of last.slice(0, Math.min(most, lanes.length))) kept.add(build);
    kept.add(
      newestOf(
        builds.filter(({ status }) => status.phase === 'Succeeded'),
        configuration,
      ),
    );
    return builds.filter((build) => !kept.has(build));
  });
}

const platformOf = ({ spec }: AdmittedBuild): string => spec.platform ?? '';
const newestFirst = (a: AdmittedBuild, b: AdmittedBuild): number => b.status.number - a.status.number;

function beyond(
  builds: AdmittedBuild[],
  key: (build: AdmittedBuild) => string,
  room: (key: string) => number,
): AdmittedBuild[] {
  return groupBy(builds, key).flatMap((group) =>
    group.sort(newestFirst).slice(Math.max(0, room(key(group[0] as AdmittedBuild)))),
  );
}

/** A closed pull request's builds stay for a day, but only in room that the branches leave. */
export function surplusOf(
  configuration: BuildConfiguration,
  finished: readonly AdmittedBuild[],
  { open, closed }: Pick<Seen, 'open' | 'closed'>,
  now = Date.now(),
): AdmittedBuild[] {
  const most = configuration.spec.retention?.builds ?? DEFAULT_BUILDS;
  const branches = finished.filter((build) => !isProposal(build) && build.spec.tag === undefined);
  const tags = finished.filter(({ spec }) => spec.tag !== undefined);
  const tries = finished.filter(({ spec }) => spec.try);
  const pulls = finished.filter(({ spec }) => spec.pullRequest);

  const endOf = ({ status }: AdmittedBuild): number => Date.parse(status.finishedAt ?? '');
  const closingOf = ({ spec }: AdmittedBuild): number => Date.parse(closed[spec.pullRequest?.number ?? 0] ?? '') || 0;
  const isOpen = ({ spec }: AdmittedBuild): boolean => open[spec.pullRequest?.number ?? 0] !== undefined;
  const isOld = (build: AdmittedBuild): boolean => now - Math.max(endOf(build), closingOf(build)) > CLOSED_LIFETIME;
  // One that has ended since was asked for by a person, or its pull request has just been opened again.
  const wasClosed = (build: AdmittedBuild): boolean => endOf(build) <= closingOf(build);
  const over = pulls.filter((build) => !isOpen(build));
  const spare = (platform: string): number => most - branches.filter((build) => platformOf(build) === platform).length;
  const surplus = [
    ...ofBranches(configuration, branches, most),
    ...beyond(tags, platformOf, () => most),
    ...beyond(tries, platformOf, () => Math.min(most, TRIES)),
    ...beyond(
      pulls,
      ({ spec }) => laneOf(spec),
      () => Math.min(most, BUILDS_OF_A_PULL_REQUEST),
    ),
    ...over.filter(isOld),
    ...beyond(over.filter(wasClosed), platformOf, spare),
  ];
  return [...new Set(surplus)];
}
