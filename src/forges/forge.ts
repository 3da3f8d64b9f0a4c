/** What the master asks of GitHub, GitLab and Gitea alike. */
import type { Phase } from '../api/build.js';

export interface PullRequest {
  number: number;
  title: string;
  /** Its page. */
  url: string;
  /** The login of whoever opened it. */
  author: string;
  /** The full id of its newest commit. */
  head: string;
  /** The name of the target branch. */
  base: string;
  /** The head is in another repository, or in one that has been deleted. */
  fork: boolean;
}

export interface CommitStatus {
  phase: Phase;
  context: string;
  description: string;
  url?: string;
  branch?: string;
  tag?: string;
  /** The number of the pull request whose head gets it. */
  pullRequest?: number;
}

export interface Comment {
  id: number;
  body: string;
}

export interface Annotation {
  /** From the repository's root. */
  path: string;
  line: number;
  /** Default: `line`. */
  lastLine?: number;
  level: 'notice' | 'warning' | 'failure';
  title: string;
  message: string;
}

export interface CheckRun {
  /** The same for every attempt to post it. */
  id: string;
  name: string;
  title: string;
  /** Markdown. */
  summary: string;
  url?: string;
  annotations: Annotation[];
}

/** Each call throws a ForgeError if the forge is away, refuses, or has asked us to wait. */
export interface Forge {
  /** All that are open, drafts too. */
  pullRequests(signal: AbortSignal): Promise<PullRequest[]>;
  /** A list that is read in pages can miss one that is open. With `head`, it must also have that head still. */
  isOpen(number: number, signal: AbortSignal, head?: string): Promise<boolean>;
  /** Whether whoever opened it owns the fork, and may write to the repository. */
  isFromWriter(pullRequest: PullRequest, signal: AbortSignal): Promise<boolean>;
  setStatus(revision: string, status: CommitStatus, signal: AbortSignal): Promise<void>;
  /** The comments on a pull request that our own account wrote, oldest first. */
  ownComments(number: number, signal: AbortSignal): Promise<Comment[]>;
  /** Replaces the comment `id`, or adds one. */
  writeComment(number: number, comment: { id?: number; body: string }, signal: AbortSignal): Promise<void>;
  /** Only a GitHub App can. Posting one again adds nothing. */
  annotate?: (revision: string, run: CheckRun, signal: AbortSignal) => Promise<void>;
}

export class ForgeError extends Error {
  constructor(
    message: string,
    /** The milliseconds that the forge has asked us to wait. */
    readonly retryAfter?: number,
    /** The HTTP status, if it answered and did not ask us to wait. */
    readonly status?: number,
  ) {
    super(message);
  }
}

/** Whether asking again cannot help. Not 401, 403 or 404: a better token or URL fixes those while the retries last. */
export const isHopeless = (status?: number): boolean => [400, 410, 413, 422].includes(status ?? 0);

/** For `catch`: gives nothing if the forge answered with one of these. */
export const ignoring =
  (...statuses: number[]) =>
  (error: unknown): undefined => {
    if (error instanceof ForgeError && statuses.includes(error.status ?? 0)) return undefined;
    throw error;
  };

/** One can be on two pages of a list that changes while it is read. */
export const distinct = (pullRequests: PullRequest[]): PullRequest[] => [
  ...new Map(pullRequests.map((each) => [each.number, each])).values(),
];
