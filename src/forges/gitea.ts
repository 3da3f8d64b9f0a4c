/** Gitea, and Forgejo, which has the same API. */
import { Type, type Static } from '@sinclair/typebox';
import { distinct, ForgeError, ignoring, type Comment, type Forge, type PullRequest } from './forge.js';
import { Comments, commentsBy, GitHubLike, mayWrite, pullRequestOf, Pulls, User, type Pull } from './github-like.js';

const PAGE = 50;
const Users = Type.Array(User);

/**
 * Any reader can open a pull request by pushing to `refs/for/BRANCH`. Its head is then in the repository itself, but on
 * no branch, so it is taken for a fork's.
 */
const isOnNoBranch = ({ head }: Static<typeof Pull>): boolean => !head.label || head.ref.startsWith('refs/pull/');

export class Gitea extends GitHubLike implements Forge {
  async pullRequests(signal: AbortSignal): Promise<PullRequest[]> {
    const pulls = await this.api.list(`${this.path}/pulls?state=open&sort=oldest&limit=${PAGE}`, PAGE, Pulls, signal);
    return distinct(
      pulls
        .filter(({ head }) => head.sha)
        .map((pull) => ({ ...pullRequestOf(pull), ...(isOnNoBranch(pull) && { fork: true }) })),
    );
  }

  async isFromWriter({ number, author }: PullRequest, signal: AbortSignal): Promise<boolean> {
    const pull = await this.pull(number, signal);
    if (!pull || (pullRequestOf(pull).fork ? pull.head.repo?.owner?.login !== author : !isOnNoBranch(pull)))
      return false;
    try {
      return mayWrite(await this.permission(author, signal));
    } catch (error) {
      // Only the repository's admins may ask.
      ignoring(403)(error);
      return this.#isAssignee(author, signal);
    }
  }

  /** A person's repository has just its writers as assignees. An organisation's also has the teams that only read. */
  async #isAssignee(login: string, signal: AbortSignal): Promise<boolean> {
    const teams = await this.api.get(`${this.path}/teams`, Type.Unknown(), signal).catch((error: unknown) => {
      if (error instanceof ForgeError && error.status === 405) return 'none';
      return ignoring(403, 404)(error);
    });
    if (teams !== 'none') return false;
    return (await this.api.get(`${this.path}/assignees`, Users, signal)).some((user) => user.login === login);
  }

  async ownComments(number: number, signal: AbortSignal): Promise<Comment[]> {
    // This list has no pages.
    const comments = await this.api.get(`${this.path}/issues/${number}/comments`, Comments, signal);
    return comments.length > 0 ? commentsBy((await this.api.get('/user', User, signal)).login, comments) : [];
  }
}
