/** What Gitea has copied from GitHub's API. */
import { Type, type Static, type TNull, type TSchema, type TUnion } from '@sinclair/typebox';
import type { Phase } from '../api/build.js';
import type { Api } from './api.js';
import { ignoring, type Comment, type CommitStatus, type PullRequest } from './forge.js';

export const nullable = <T extends TSchema>(schema: T): TUnion<[T, TNull]> => Type.Union([schema, Type.Null()]);

export const User = Type.Object({ login: Type.String() });
const Repository = Type.Object({ id: Type.Number(), owner: Type.Optional(nullable(User)) });
const Side = Type.Object({
  label: Type.Optional(nullable(Type.String())),
  ref: Type.String(),
  sha: Type.String(),
  repo: Type.Optional(nullable(Repository)),
});
export const Pull = Type.Object({
  number: Type.Integer(),
  state: Type.String(),
  title: Type.String(),
  html_url: Type.String(),
  user: nullable(User),
  head: Side,
  base: Side,
});
export const Pulls = Type.Array(Pull);
export const Comments = Type.Array(
  Type.Object({ id: Type.Number(), body: Type.Optional(Type.String()), user: nullable(User) }),
);
export const Permission = Type.Object({ permission: Type.String() });

const STATES: Record<Phase, string> = {
  Pending: 'pending',
  Running: 'pending',
  Succeeded: 'success',
  Failed: 'failure',
  Errored: 'error',
  Cancelled: 'error',
};

export const pullRequestOf = ({ number, title, html_url, user, head, base }: Static<typeof Pull>): PullRequest => ({
  number,
  title,
  url: html_url,
  author: user?.login ?? '',
  head: head.sha,
  base: base.ref,
  fork: !head.repo || head.repo.id !== base.repo?.id,
});

export const commentsBy = (login: string, comments: Static<typeof Comments>): Comment[] =>
  comments.filter(({ user }) => user?.login === login).map(({ id, body = '' }) => ({ id, body }));

export const mayWrite = (answer?: Static<typeof Permission>): boolean =>
  ['write', 'admin', 'owner'].includes(answer?.permission ?? '');

export abstract class GitHubLike {
  constructor(
    protected readonly api: Api,
    /** The repository's. */
    protected readonly path: string,
  ) {}

  protected pull(number: number, signal: AbortSignal): Promise<Static<typeof Pull> | undefined> {
    return this.api.get(`${this.path}/pulls/${number}`, Pull, signal).catch(ignoring(404));
  }

  protected permission(login: string, signal: AbortSignal): Promise<Static<typeof Permission> | undefined> {
    const path = `${this.path}/collaborators/${encodeURIComponent(login)}/permission`;
    return this.api.get(path, Permission, signal).catch(ignoring(404));
  }

  async isOpen(number: number, signal: AbortSignal, head?: string): Promise<boolean> {
    const pull = await this.pull(number, signal);
    return pull?.state === 'open' && (!head || pull.head.sha === head);
  }

  setStatus(revision: string, { phase, context, description, url }: CommitStatus, signal: AbortSignal): Promise<void> {
    const body = { state: STATES[phase], context, description, target_url: url };
    return this.api.write('POST', `${this.path}/statuses/${revision}`, body, signal);
  }

  writeComment(number: number, { id, body }: { id?: number; body: string }, signal: AbortSignal): Promise<void> {
    return id === undefined
      ? this.api.write('POST', `${this.path}/issues/${number}/comments`, { body }, signal)
      : this.api.write('PATCH', `${this.path}/issues/comments/${id}`, { body }, signal);
  }
}
