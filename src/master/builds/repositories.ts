/** From a configuration to its repository, and from what a build asks for to a revision. */
import type { BuildSpec, Commit } from '../../api/build.js';
import type { BuildConfiguration, Source } from '../../api/configuration.js';
import { parseDuration } from '../../api/durations.js';
import { pathsMatcher } from '../../formats/glob.js';
import { isObjectId } from '../../protocol/source.js';
import { innerPath } from '../../sources/location.js';
import {
  SourceError,
  type Branch,
  type HistoryQuery,
  type PackRequest,
  type Repository,
} from '../../sources/repository.js';
import type { Sources } from '../../sources/sources.js';
import type { Store } from '../../store/store.js';

interface Parts {
  store: Store;
  sources: Sources;
}

export interface OpenSource {
  source: Source;
  repository: Repository;
}

type Wanted = Pick<BuildSpec, 'branch' | 'revision' | 'trigger'>;

export interface Located {
  branch: string;
  commit: Commit;
  tip: boolean;
  /** The revision is not on `branch`, which is empty if none was asked for and no watched one has the revision. */
  offBranch: boolean;
}

/** Nothing for a configuration without a source. */
export async function openSource(
  { store, sources }: Parts,
  { metadata, spec }: BuildConfiguration,
): Promise<OpenSource | undefined> {
  const { source } = spec;
  if (!source) return undefined;
  const name = source.secretRef?.name;
  const secret = name === undefined ? undefined : await store.get('Secret', metadata.namespace, name);
  if (name !== undefined && !secret)
    throw new SourceError('SourceInvalid', `The Secret ${name} of source.secretRef does not exist`);
  return { source, repository: sources.open(metadata.namespace, source, secret) };
}

const SHORTEST_POLL = 50;

/** In milliseconds; infinite if only hooks make the master look. */
export const pollIntervalOf = ({ pollInterval = '60s' }: Source): number =>
  Math.max(parseDuration(pollInterval) || Infinity, SHORTEST_POLL);

/** Whether a change to a file counts; nothing if every change does. */
export function countsFor({ path, paths = [] }: Source): ((file: string) => boolean) | undefined {
  const [under, matches] = [innerPath(path), pathsMatcher(paths)];
  if (!under && paths.length === 0) return undefined;
  return (file) => (!under || file === under || file.startsWith(`${under}/`)) && matches(file);
}

/** GitHub's merge queue waits for a status on the head of such a branch, whatever that has changed or says. */
const isMergeQueue = (branch: string): boolean => branch.startsWith('gh-readonly-queue/');

/** The revisions of a branch that count for a configuration. */
export function historyOf(
  { source, repository }: OpenSource,
  { name, head }: Branch,
  more?: Partial<HistoryQuery>,
): Promise<Commit[]> {
  return repository.history({
    head,
    branch: name,
    path: source.path,
    paths: source.paths,
    min: source.minRevision,
    max: source.maxRevision,
    ...more,
    ...(isMergeQueue(name) && { path: undefined, paths: undefined, unskipped: undefined, limit: 1 }),
  });
}

/** The revisions of a branch that a push has built. */
export async function pushedHistoryOf(
  open: OpenSource,
  branch: Branch,
  more?: Partial<HistoryQuery>,
): Promise<Commit[]> {
  const all = await historyOf(open, branch, more);
  return all.some(({ skipCi }) => skipCi) ? historyOf(open, branch, { ...more, unskipped: true }) : all;
}

/** A revision that a branch or tag reaches. It fetches unless that is a full id which the clone has. */
export async function findRevision({ repository }: OpenSource, revision: string): Promise<Commit | undefined> {
  const now = Date.now();
  const known = isObjectId(revision) ? await repository.resolve(revision) : undefined;
  if (known?.revision === revision) return known;
  await repository.refresh(now);
  const found = await repository.resolve(revision);
  // A branch can be given the name of an id.
  return isObjectId(revision) && found?.revision !== revision ? undefined : found;
}

/** Forges keep the heads of pull requests, also those of forks, in the target's repository. */
export async function fetchPullRequestHead(
  { repository }: OpenSource,
  { spec }: BuildConfiguration,
  number: number,
  head: string,
): Promise<Commit | undefined> {
  const ref = `refs/${spec.forge?.type === 'gitlab' ? 'merge-requests' : 'pull'}/${number}/head`;
  return isObjectId(head) ? repository.withProposals((git) => git.fetchHead(head, ref)) : undefined;
}

/** Along first parents. In Subversion every revision is of every branch that exists by then. */
async function isOnBranch({ source, repository }: OpenSource, branch: Branch, { revision }: Commit): Promise<boolean> {
  if (branch.head === revision) return true;
  const [nearest] = await repository.history({ head: branch.head, branch: branch.name, max: revision, limit: 1 });
  return source.type === 'svn' ? nearest !== undefined : nearest?.revision === revision;
}

async function lookUp(open: OpenSource, { branch: name, revision, trigger }: Wanted): Promise<Located | string> {
  const { source, repository } = open;
  const watched = await repository.branches(source.branches);
  const named = (branch: Branch): boolean => branch.name === name;
  const branch =
    name === undefined ? watched[0] : (watched.find(named) ?? (await repository.branches([name])).find(named));
  const [newest] = branch ? await historyOf(open, branch, { limit: 1 }) : [];
  const wanted = revision ?? newest?.revision ?? branch?.head;
  if (wanted === undefined)
    return name === undefined ? 'The repository has no branch to build' : `The repository has no branch ${name}`;
  const commit = wanted === newest?.revision ? newest : await repository.resolve(wanted);
  if (!commit) return `The repository has no revision ${wanted}`;
  // The master takes the revisions of these from the branch itself.
  const isKnown = commit === newest || trigger === 'commit' || trigger === 'bisect';
  if (isKnown || (branch && (await isOnBranch(open, branch, commit)))) {
    const tip = commit.revision === newest?.revision || commit.revision === branch?.head;
    return { branch: name ?? branch?.name ?? '', commit, tip, offBranch: false };
  }
  for (const other of name === undefined ? watched.slice(1) : []) {
    if (await isOnBranch(open, other, commit)) return lookUp(open, { branch: other.name, revision });
  }
  return { branch: name ?? '', commit, tip: false, offBranch: true };
}

/** Finds a revision, or the newest of a branch, or says what is missing. It fetches unless the clone is sure to do. */
export async function locate(open: OpenSource, wanted: Wanted): Promise<Located | string> {
  const now = Date.now();
  if (wanted.revision !== undefined) {
    const found = await lookUp(open, wanted).catch((error: unknown) => {
      if (!(error instanceof SourceError)) throw error;
    });
    // A tag or branch may have moved, but an id means one thing. A branch may have gained it since the last fetch.
    if (typeof found === 'object' && !found.offBranch && found.commit.revision.startsWith(wanted.revision))
      return found;
  }
  await open.repository.refresh(now);
  return lookUp(open, wanted);
}

/** Streams a revision, and tells whether there is one. Only the leader polls, so another replica may have to fetch first. */
export async function packRevision({ repository }: OpenSource, request: PackRequest): Promise<boolean> {
  const now = Date.now();
  const known = await repository.resolve(request.revision).catch((error: unknown) => {
    if (!(error instanceof SourceError)) throw error;
  });
  // A merged or patched commit is on no branch.
  if (!known && !(await repository.withProposals((git) => git.has(request.revision)))) await repository.refresh(now);
  return repository.pack(request);
}
