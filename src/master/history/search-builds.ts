/** From the revisions that a build's searches want to the builds that will do for them all. */
import { eventOf, type AdmittedBuild, type BuildSpec } from '../../api/build.js';
import type { Judgement } from './judge.js';

export interface SearchBuild {
  node: string;
  spec: BuildSpec;
  /** The same until the revision has one more run, so that asking twice gives one build. */
  occasion: unknown;
}

const MOST_FILES = 100;

/** The files that will do for all of these, if each has some. */
function filesOf(probes: Judgement['probes']): string[] | undefined {
  const files = new Set(probes.flatMap((probe) => probe.files ?? []));
  return probes.every((probe) => probe.files) && files.size <= MOST_FILES ? [...files].sort() : undefined;
}

/** Failures that want the same revision share a build, which runs up to the last of their steps. */
export function searchBuildsFor({ spec, status }: AdmittedBuild, probes: Judgement['probes']): SearchBuild[] {
  const ids = status.steps?.map(({ id }) => id) ?? [];
  const ancestors = new Map(probes.map(({ ancestor }) => [ancestor.node, ancestor]));
  return [...ancestors.values()].map(({ node, revision, runs }) => {
    const own = probes.filter(({ ancestor }) => ancestor.node === node);
    const places = own.map(({ step }) => ids.indexOf(step));
    const until = places.includes(-1) ? undefined : ids[places.reduce((last, place) => Math.max(last, place))];
    const past = [...new Set(own.flatMap((probe) => probe.past))].sort();
    const { configuration, platform, branch, matrix } = spec;
    const search = { until, past: past.length > 0 ? past : undefined, files: filesOf(own) };
    return {
      node,
      spec: { configuration, platform, branch, matrix, revision, trigger: 'bisect', event: eventOf(spec), search },
      occasion: runs.at(-1)?.number ?? 0,
    };
  });
}
