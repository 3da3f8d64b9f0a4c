import type { AdmittedBuild } from '../../api/build.js';
import { configurationKeyOf, platformKeyOf } from '../builds/build-index.js';

/** What a person or a schedule asked for, then commits, then the search for a culprit. */
const urgencyOf = ({ spec }: AdmittedBuild): number =>
  spec.trigger === 'bisect' ? 2 : spec.trigger === 'commit' ? 1 : 0;
const commitTimeOf = ({ status }: AdmittedBuild): number => (status.commit ? Date.parse(status.commit.time) : 0);

/** The order within a configuration: commits newest first, and all else as it came. Negative if `a` goes first. */
export function compareBuilds(a: AdmittedBuild, b: AdmittedBuild): number {
  const urgency = urgencyOf(a) - urgencyOf(b);
  if (urgency !== 0 || a.spec.trigger !== 'commit') return urgency || a.status.number - b.status.number;
  const depth = (b.status.commit?.position ?? 0) - (a.status.commit?.position ?? 0);
  return commitTimeOf(b) - commitTimeOf(a) || depth || a.status.number - b.status.number;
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
  /** By platform, then by configuration. Neither level keeps an empty entry. */
  private readonly platforms = new Map<string, Map<string, AdmittedBuild[]>>();
  private readonly lastServed = new Map<string, number>();
  private turn = 0;

  get isEmpty(): boolean {
    return this.platforms.size === 0;
  }

  add(build: AdmittedBuild): void {
    const configurations = this.platforms.get(platformKeyOf(build)) ?? new Map<string, AdmittedBuild[]>();
    const builds = configurations.get(configurationKeyOf(build)) ?? [];
    builds.splice(placeOf(builds, build), 0, build);
    this.platforms.set(platformKeyOf(build), configurations.set(configurationKeyOf(build), builds));
  }

  remove(build: AdmittedBuild): void {
    const configurations = this.platforms.get(platformKeyOf(build));
    const builds = configurations?.get(configurationKeyOf(build)) ?? [];
    const place = placeOf(builds, build);
    if (builds[place]?.metadata.uid !== build.metadata.uid) return;
    builds.splice(place, 1);
    if (builds.length === 0) configurations?.delete(configurationKeyOf(build));
    if (configurations?.size === 0) this.platforms.delete(platformKeyOf(build));
  }

  /** Sends a configuration to the back, so that a busy one does not starve the others. */
  served(configurationKey: string): void {
    this.lastServed.set(configurationKey, ++this.turn);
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
    const [first, second] = [configurationKeyOf(a), configurationKeyOf(b)];
    if (first === second) return compareBuilds(a, b);
    return (
      Number(a.spec.trigger === 'bisect') - Number(b.spec.trigger === 'bisect') ||
      (this.lastServed.get(first) ?? 0) - (this.lastServed.get(second) ?? 0) ||
      urgencyOf(a) - urgencyOf(b) ||
      commitTimeOf(b) - commitTimeOf(a) ||
      (first < second ? -1 : 1)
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
