import { combinationKey, isConclusive, laneOf, revisionOf, type AdmittedBuild } from '../../api/build.js';

const positionOf = ({ status }: AdmittedBuild): number => status.commit?.position ?? 0;

function highest(builds: AdmittedBuild[], rank: (build: AdmittedBuild) => number): AdmittedBuild | undefined {
  const beats = (a: AdmittedBuild, b: AdmittedBuild): boolean =>
    (rank(a) - rank(b) || a.status.number - b.status.number) > 0;
  return builds.reduce<AdmittedBuild | undefined>(
    (best, build) => (!best || beats(build, best) ? build : best),
    undefined,
  );
}

/**
 * The build of the same lane that comes just before this one in the history. For the tip of a branch that is the tip
 * before it, or something built since on the way between: positions alone would mislead after a force-push.
 */
export function predecessorOf(build: AdmittedBuild, others: readonly AdmittedBuild[]): AdmittedBuild | undefined {
  const { number, tip } = build.status;
  const peers = others.filter((other) => other.status.number !== number && laneOf(other.spec) === laneOf(build.spec));
  const earlier = peers.filter((other) =>
    revisionOf(other) === revisionOf(build) ? other.status.number < number : positionOf(other) < positionOf(build),
  );
  const lastTip = tip
    ? highest(
        peers.filter(({ status }) => status.tip && status.number < number),
        () => 0,
      )
    : undefined;
  if (!lastTip) return highest(earlier, positionOf);
  return highest([lastTip, ...earlier.filter(({ status }) => status.number > lastTip.status.number)], positionOf);
}

/** The other builds of the same revision on the same platform that reported tests, the newest first. */
export function twinsOf(build: AdmittedBuild, others: readonly AdmittedBuild[]): AdmittedBuild[] {
  const isTwin = (other: AdmittedBuild): boolean =>
    other.status.number !== build.status.number &&
    revisionOf(other) === revisionOf(build) &&
    other.spec.platform === build.spec.platform &&
    combinationKey(other.spec.matrix) === combinationKey(build.spec.matrix) &&
    isConclusive(other) &&
    other.status.reports?.test !== undefined;
  return revisionOf(build) === '' ? [] : others.filter(isTwin).sort((a, b) => b.status.number - a.status.number);
}
