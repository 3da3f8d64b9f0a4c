import type { Commit } from '../api/build.js';
import type { PackHeader, PackQuery } from '../protocol/source.js';
import type { Sink } from './sink.js';

export interface Branch {
  name: string;
  /** Its newest revision. */
  head: string;
}

export interface HistoryQuery {
  /** The newest revision to consider. */
  head: string;
  /** The branch that `head` is on, as `branches` named it. Subversion needs it to know the directory. */
  branch?: string;
  /** Only revisions that change something under this path, and in which it exists and is not empty. */
  path?: string;
  /** Only revisions that change a file which these globs let count. */
  paths?: readonly string[];
  /** Leaves out those that say `[skip ci]`. */
  unskipped?: boolean;
  /** Leaves out this revision and its ancestors. One that the repository no longer has leaves out nothing. */
  after?: string;
  /** The range to keep to, inclusive. One that the repository does not have is a `SourceError`. */
  min?: string;
  max?: string;
  limit?: number;
}

export interface PackReceiver extends Sink {
  /** Comes before the first bytes, and again if the pack has to be started anew. */
  begin(header: PackHeader): void;
}

export interface PackRequest extends PackQuery {
  revision: string;
  receiver: PackReceiver;
}

/** The new commit; or else the files that conflict, or what else is wrong. */
export interface Merged {
  revision?: string;
  conflicts?: string[];
  problem?: string;
}

/** Work on commits that are on no branch. Every revision is a full id. */
export interface Proposals {
  /** Whether the clone has a commit, with all that it needs. */
  has(revision: string): Promise<boolean>;
  /** A commit that the server has under `ref`, or gives by its id; nothing if it does neither. */
  fetchHead(revision: string, ref: string): Promise<Commit | undefined>;
  /** What `head` has and `base` lacks, newest first, along first parents. */
  commitsOf(head: Commit, base: string): Promise<Commit[]>;
  merge(base: string, head: string, message: string): Promise<Merged>;
  /** Without a patch, the new commit changes nothing. */
  apply(base: string, patch: AsyncIterable<Buffer> | undefined, message: string): Promise<Merged>;
  /** The files in which `to` differs from `from`, or from where it left that; nothing if they are not related. */
  files(from: string, to: string, since: 'base' | 'fork point'): Promise<string[] | undefined>;
  /** The first of `candidates` that one of `heads` reaches. */
  firstKnown(candidates: readonly string[], heads: readonly string[]): Promise<string | undefined>;
  diff(base: string, revision: string, sink: Sink): Promise<void>;
  /** What `revision` adds to `base`, for `unpack` in another clone. */
  pack(base: string, revision: string, sink: Sink): Promise<void>;
  unpack(pack: AsyncIterable<Buffer>): Promise<void>;
}

/** A remote repository as of its last refresh. Every configuration with the same URL and credentials shares one. */
export interface Repository {
  /**
   * Brings it up to date with the remote as it was at `notBefore` (a `Date.now()`) or later. Callers share a fetch that
   * is recent enough, and its failure too.
   */
  refresh(notBefore: number): Promise<void>;
  /** The branches that match, in the order of the globs with the default branch first; with no globs, that alone. */
  branches(globs?: readonly string[]): Promise<Branch[]>;
  /** Git's tags, each with its commit. */
  tags(): Promise<readonly Branch[]>;
  /** Looks up an id, its abbreviation, a tag or a branch. A revision that no branch or tag reaches is `undefined`. */
  resolve(revision: string): Promise<Commit | undefined>;
  /** Newest first, along first parents. */
  history(query: HistoryQuery): Promise<Commit[]>;
  /** A file of a revision, by its path from the root of the branch; `undefined` if there is none. */
  readFile(revision: string, path: string, branch?: string): Promise<Buffer | undefined>;
  /** Streams a git pack of a revision. False if the clone does not have it, or is not git's. */
  pack(request: PackRequest): Promise<boolean>;
  /** For git only. */
  withProposals<T>(work: (proposals: Proposals) => Promise<T>): Promise<T>;
}

/** Why a repository cannot be used, in words for a condition. It never holds credentials. */
export class SourceError extends Error {
  override readonly name = 'SourceError';

  constructor(
    readonly reason: 'SourceUnreachable' | 'SourceInvalid' | 'SourceNotAllowed',
    message: string,
  ) {
    super(message);
  }
}
