import { distinct, type Comment, type Forge, type PullRequest } from './forge.js';
import { Comments, commentsBy, GitHubLike, mayWrite, pullRequestOf, Pulls, User } from './github-like.js';

const PAGE = 100;

export const GITHUB_HEADERS = { accept: 'application/vnd.github+json' };

export class GitHub extends GitHubLike implements Forge {
  protected async ownLogin(signal: AbortSignal): Promise<string> {
    return (await this.api.get('/user', User, signal)).login;
  }

  async pullRequests(signal: AbortSignal): Promise<PullRequest[]> {
    // Oldest first, so that a new one changes only the last page.
    const path = `${this.path}/pulls?state=open&sort=created&direction=asc&per_page=${PAGE}`;
    return distinct((await this.api.list(path, PAGE, Pulls, signal)).map(pullRequestOf));
  }

  async isFromWriter({ number, author }: PullRequest, signal: AbortSignal): Promise<boolean> {
    const owner = (await this.pull(number, signal))?.head.repo?.owner?.login;
    return owner === author && mayWrite(await this.permission(author, signal));
  }

  async ownComments(number: number, signal: AbortSignal): Promise<Comment[]> {
    const comments = await this.api.list(
      `${this.path}/issues/${number}/comments?per_page=${PAGE}`,
      PAGE,
      Comments,
      signal,
    );
    return comments.length > 0 ? commentsBy(await this.ownLogin(signal), comments) : [];
  }
}
