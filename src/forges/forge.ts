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
  /** The number of the pull request whose head gets it. */
  pullRequest?: number;
}

/** Each call throws a ForgeError if the forge is away, refuses, or has asked us to wait. */
export interface Forge {
  /** All that are open, drafts too. */
  pullRequests(signal: AbortSignal): Promise<PullRequest[]>;
  /** A list that is read in pages can miss one that is open. */
  isOpen(number: number, signal: AbortSignal): Promise<boolean>;
  /** Whether whoever opened it owns the fork, and may write to the repository. */
  isFromWriter(pullRequest: PullRequest, signal: AbortSignal): Promise<boolean>;
  setStatus(revision: string, status: CommitStatus, signal: AbortSignal): Promise<void>;
}

export class ForgeError extends Error {
  constructor(
    message: string,
    /** The milliseconds that the forge has asked us to wait. */
    readonly retryAfter?: number,
  ) {
    super(message);
  }
}
