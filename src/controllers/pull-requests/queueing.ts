/** Turns one open pull request into builds. */
import { combinationKey, type BuildSpec } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { keyOf } from '../../api/meta.js';
import { digest } from '../../api/names.js';
import { ForgeError, type Forge, type PullRequest } from '../../forges/forge.js';
import { clip } from '../../formats/clip.js';
import type { Builds } from '../../master/builds/builds.js';
import { countsFor, fetchPullRequestHead, type OpenSource } from '../../master/builds/repositories.js';
import { pullRequestPlatformsOf } from '../../master/builds/trust.js';
import { createBuild, specsFor } from '../../master/dispatch/actions.js';
import type { Cache } from '../../store/cache.js';
import { isSameHead, type Seen, type SeenHead } from './seen.js';

interface Parts {
  cache: Cache;
  builds: Builds;
}

export interface Look {
  parts: Parts;
  configuration: BuildConfiguration;
  open: OpenSource;
  forge: Forge;
  seen: Seen;
  /** When the list came, as a `Date.now()`. */
  listedAt: number;
  signal: AbortSignal;
}

const laneDigest = ({ platform, matrix }: BuildSpec): string => digest([platform, combinationKey(matrix)], 8);

function wantedSpecs({ parts, configuration }: Look, fork: boolean | undefined, lanes: string[] = []): BuildSpec[] {
  if (fork && configuration.spec.pullRequests?.forks === 'never') return [];
  const platforms = pullRequestPlatformsOf(parts.cache, configuration, fork);
  return specsFor(configuration, { trigger: 'pullRequest' }, platforms).filter((it) => !lanes.includes(laneDigest(it)));
}

async function changesWhatCounts(
  { open, configuration }: Look,
  { number, head }: PullRequest,
  base: string,
): Promise<boolean> {
  const counts = countsFor(open.source);
  // A head that cannot be had yet is built, so that its build says what is wrong.
  if (!counts || !(await fetchPullRequestHead(open, configuration, number, head))) return true;
  return (await open.repository.withProposals((git) => git.files(base, head, 'fork point')))?.some(counts) ?? true;
}

/** A forge that will not say costs an approval, and holds nothing up. */
function isFromWriter({ forge, signal }: Look, pullRequest: PullRequest): Promise<boolean> {
  return forge.isFromWriter(pullRequest, signal).catch((error: unknown) => {
    if (error instanceof ForgeError && error.retryAfter === undefined) return false;
    throw error;
  });
}

/** A configuration that depends on this one may have heard of the head first, and asked for its builds. */
function lanesAskedFor({ parts, configuration, seen }: Look, { number, head, base }: PullRequest): string[] {
  if (seen.closed[number]) return [];
  return parts.builds.index
    .of(keyOf(configuration), 'pending', 'running', 'finished')
    .filter(({ spec, status }) => spec.trigger === 'dependency' && status.phase !== 'Cancelled')
    .filter(
      ({ spec }) => spec.revision === head && spec.pullRequest?.number === number && spec.pullRequest.base === base,
    )
    .map(({ spec }) => laneDigest(spec));
}

/** Creates the builds that a pull request lacks, and gives what to note of it. Without I/O if it lacks none. */
export async function queueHead(look: Look, pullRequest: PullRequest): Promise<SeenHead | undefined> {
  const { parts, configuration, open, seen, signal } = look;
  const { number, head, base, title, author, url } = pullRequest;
  const filter = digest([open.source.path, open.source.paths]);
  const stored = seen.open[number];
  const known = isSameHead(stored, pullRequest) ? stored : undefined;
  if (known && (known.passedOver === filter || wantedSpecs(look, known.fork, known.lanes).length === 0)) return known;

  await open.repository.refresh(look.listedAt);
  const target = (await open.repository.branches([base])).find(({ name }) => name === base);
  if (!target) return undefined;
  // Gitea lets any reader push a pull request that has no fork, and whose head is on no branch.
  const fork = known?.fork ?? (pullRequest.fork || !(await open.repository.resolve(head)));
  const noted = {
    head,
    base,
    fork,
    serial: known?.serial ?? seen.serial,
    lanes: known?.lanes ?? lanesAskedFor(look, pullRequest),
  };
  const specs = wantedSpecs(look, fork, noted.lanes);
  if (specs.length === 0) return noted;
  if (noted.lanes.length === 0 && !(await changesWhatCounts(look, pullRequest, target.head)))
    return { ...noted, passedOver: filter };
  const fromWriter = (fork && (await isFromWriter(look, { ...pullRequest, fork }))) || undefined;
  const shown = { title: clip(title, 200), author: clip(author, 100), url: url.length <= 1000 ? url : undefined };
  const common = {
    revision: head,
    baseRevision: target.head,
    pullRequest: { number, base, fork, fromWriter, ...shown },
  };
  for (const spec of specs) {
    signal.throwIfAborted();
    await createBuild(parts, configuration, { ...spec, ...common }, [number, base, noted.serial]);
  }
  return { ...noted, lanes: [...noted.lanes, ...specs.map(laneDigest)] };
}
