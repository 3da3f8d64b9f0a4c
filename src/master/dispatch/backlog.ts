import type { AdmittedBuild, BuildSpec } from '../../api/build.js';
import { configurationKeyOf, platformKeyOf } from '../builds/build-index.js';

const isPushed = ({ trigger }: BuildSpec): boolean => trigger === 'commit' || trigger === 'pullRequest';

/** What a person, a tag or a schedule asked for, then pushes, then the search for a culprit, then what keeps coming back. */
const urgencyOf = ({ spec, status }: AdmittedBuild): number =>
  (status.returns ?? 0) > 1 ? 3 : spec.trigger === 'bisect' ? 2 : isPushed(spec) ? 1 : 0;
/** The shards of newest commits go as they came, or else those of a build that has begun would wait for every later push. */
const depthOf = ({ spec, status }: AdmittedBuild): number =>
  spec.trigger !== 'commit' ? 0 : spec.shard && status.tip ? Number.MAX_SAFE_INTEGER : (status.commit?.position ?? 0);

const REMEMBERED_TURNS = 50_000;

/** The builds of a configuration wait in lines: one for each branch's commits, one for pull requests, one for all else. */
export const lineOf = (build: AdmittedBuild): string =>
  `${configurationKeyOf(build)} ${isPushed(build.spec) ? `${build.spec.trigger} ${build.spec.branch}` : ''}`;

/** Negative if `a` is of a more urgent kind. */
export const compareUrgency = (a: AdmittedBuild, b: AdmittedBuild): number => urgencyOf(a) - urgencyOf(b);

/** The order within a line: commits from the head down, whatever their dates, and all else as it came. */
export function compareBuilds(a: AdmittedBuild, b: AdmittedBuild): number {
  return compareUrgency(a, b) || depthOf(b) - depthOf(a) || a.status.number - b.status.number;
}

/** Where a build is, or belongs, in a list that has the most urgent last. */
function placeOf(builds: AdmittedBuild[], build: AdmittedBuild): number {
  let [low, high] = [0, builds.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (compareBuilds(builds[middle] as AdmittedBuild, build) > 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Whether a slave can take a build: `never` also rules out the others of its configuration. */
export type Eligibility = (build: AdmittedBuild) => 'yes' | 'no' | 'never';

/** The builds that wait for a slave, and which of them goes next. */
export class Backlog {
  /** By platform, then by line. Neither level keeps an empty entry. */
  private readonly platforms = new Map<string, Map<string, AdmittedBuild[]>>();
  private readonly lastServed = new Map<string, number>();
  private turn = 0;

  get isEmpty(): boolean {
    return this.platforms.size === 0;
  }

  add(build: AdmittedBuild): void {
    const lines = this.platforms.get(platformKeyOf(build)) ?? new Map<string, AdmittedBuild[]>();
    const builds = lines.get(lineOf(build)) ?? [];
    builds.splice(placeOf(builds, build), 0, build);
    this.platforms.set(platformKeyOf(build), lines.set(lineOf(build), builds));
  }

  remove(build: AdmittedBuild): void {
    const lines = this.platforms.get(platformKeyOf(build));
    const builds = lines?.get(lineOf(build)) ?? [];
    const place = placeOf(builds, build);
    if (builds[place]?.metadata.uid !== build.metadata.uid) return;
    builds.splice(place, 1);
    if (builds.length === 0) lines?.delete(lineOf(build));
    if (lines?.size === 0) this.platforms.delete(platformKeyOf(build));
  }

  /** Sends a build's configuration and line to the back, so that a busy one does not starve the others. */
  served(build: AdmittedBuild): void {
    for (const key of [configurationKeyOf(build), lineOf(build)]) {
      this.lastServed.delete(key);
      this.lastServed.set(key, ++this.turn);
      if (this.lastServed.size > REMEMBERED_TURNS)
        this.lastServed.delete(this.lastServed.keys().next().value as string);
    }
  }

  next(platforms: ReadonlySet<string>, eligible: Eligibility): AdmittedBuild | undefined {
    let best: AdmittedBuild | undefined;
    for (const key of platforms.size < this.platforms.size ? platforms : this.platforms.keys()) {
      if (!platforms.has(key)) continue;
      for (const builds of this.platforms.get(key)?.values() ?? []) {
        const candidate = firstEligible(builds, eligible);
        if (candidate && (!best || this.compare(candidate, best) < 0)) best = candidate;
      }
    }
    return best;
  }

  private compare(a: AdmittedBuild, b: AdmittedBuild): number {
    if (lineOf(a) === lineOf(b)) return compareBuilds(a, b);
    const byTurn = (keyOf: (build: AdmittedBuild) => string): number =>
      (this.lastServed.get(keyOf(a)) ?? 0) - (this.lastServed.get(keyOf(b)) ?? 0);
    return (
      Number(a.spec.trigger === 'bisect') - Number(b.spec.trigger === 'bisect') ||
      byTurn(configurationKeyOf) ||
      compareUrgency(a, b) ||
      byTurn(lineOf) ||
      a.status.number - b.status.number
    );
  }
}

function firstEligible(builds: AdmittedBuild[], eligible: Eligibility): AdmittedBuild | undefined {
  for (let index = builds.length - 1; index >= 0; index--) {
    const answer = eligible(builds[index] as AdmittedBuild);
    if (answer !== 'no') return answer === 'yes' ? builds[index] : undefined;
  }
  return undefined;
}
