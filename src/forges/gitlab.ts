import { Type, type Static } from '@sinclair/typebox';
import type { Phase } from '../api/build.js';
import type { Api } from './api.js';
import {
  distinct,
  ForgeError,
  ignoring,
  type Comment,
  type CommitStatus,
  type Forge,
  type PullRequest,
} from './forge.js';
import { nullable } from './github-like.js';

const PAGE = 100;
const DEVELOPER = 30;
/** A status with a longer one is refused. */
const LONGEST_URL = 255;
const STATES: Record<Phase, string> = {
  Pending: 'pending',
  Running: 'running',
  Succeeded: 'success',
  Failed: 'failed',
  Errored: 'failed',
  Cancelled: 'canceled',
};

const User = Type.Object({ id: Type.Number(), username: Type.String() });
const MergeRequest = Type.Object({
  iid: Type.Integer(),
  state: Type.String(),
  title: Type.String(),
  web_url: Type.String(),
  author: nullable(User),
  sha: nullable(Type.String()),
  source_branch: Type.String(),
  target_branch: Type.String(),
  source_project_id: nullable(Type.Number()),
  target_project_id: Type.Number(),
});
const MergeRequests = Type.Array(MergeRequest);
const Project = Type.Object({ namespace: Type.Object({ kind: Type.String(), full_path: Type.String() }) });
const Member = Type.Object({
  access_level: Type.Number(),
  state: Type.String(),
  membership_state: Type.Optional(Type.String()),
});
const Notes = Type.Array(Type.Object({ id: Type.Number(), body: Type.String(), author: nullable(User) }));

/** One whose branch has no commit yet has no head. */
function pullRequestsOf(request: Static<typeof MergeRequest>): PullRequest[] {
  const { iid: number, title, web_url: url, author, sha: head, target_branch: base } = request;
  const fork = request.source_project_id !== request.target_project_id;
  return head ? [{ number, title, url, author: author?.username ?? '', head, base, fork }] : [];
}

export class GitLab implements Forge {
  readonly #path: string;

  constructor(
    private readonly api: Api,
    repository: string,
  ) {
    this.#path = `/projects/${encodeURIComponent(repository)}`;
  }

  #request(number: number, signal: AbortSignal): Promise<Static<typeof MergeRequest> | undefined> {
    return this.api.get(`${this.#path}/merge_requests/${number}`, MergeRequest, signal).catch(ignoring(404));
  }

  async pullRequests(signal: AbortSignal): Promise<PullRequest[]> {
    const path = `${this.#path}/merge_requests?state=opened&order_by=created_at&sort=asc&per_page=${PAGE}`;
    return distinct((await this.api.list(path, PAGE, MergeRequests, signal)).flatMap(pullRequestsOf));
  }

  /** It is locked while GitLab tries to merge it, which may fail. */
  async isOpen(number: number, signal: AbortSignal, head?: string): Promise<boolean> {
    const { state = '', sha } = (await this.#request(number, signal)) ?? {};
    return ['opened', 'locked'].includes(state) && (!head || sha === head);
  }

  async isFromWriter({ number }: PullRequest, signal: AbortSignal): Promise<boolean> {
    const { author, source_project_id: source } = (await this.#request(number, signal)) ?? {};
    if (!author || !source) return false;
    const fork = await this.api.get(`/projects/${source}`, Project, signal).catch(ignoring(403, 404));
    if (fork?.namespace.kind !== 'user' || fork.namespace.full_path !== author.username) return false;
    const member = await this.api.get(`${this.#path}/members/all/${author.id}`, Member, signal).catch(ignoring(404));
    // `state` is the account's. A membership that awaits approval has a role, but no rights yet.
    return (
      member?.state === 'active' &&
      (member.membership_state ?? 'active') === 'active' &&
      member.access_level >= DEVELOPER
    );
  }

  /** A status belongs to the pipeline of a ref, and a merge request shows that of its source branch. */
  async setStatus(revision: string, status: CommitStatus, signal: AbortSignal): Promise<void> {
    const { phase, context, description, url, branch, tag, pullRequest } = status;
    const link = url && url.length <= LONGEST_URL ? url : undefined;
    const post = async (project: string, ref: string | undefined): Promise<true> => {
      const body = { state: STATES[phase], name: context, description, target_url: link, ref };
      await this.api.write('POST', `${project}/statuses/${revision}`, body, signal).catch((error: unknown) => {
        // Its way of saying that the status is pending or running already.
        if (!(error instanceof ForgeError && error.message.includes('Cannot transition status'))) throw error;
      });
      return true;
    };
    if (pullRequest === undefined) return void (await post(this.#path, branch ?? tag));
    const request = await this.#request(pullRequest, signal);
    const source = request?.source_project_id;
    if (source && source === request.target_project_id) return void (await post(this.#path, request.source_branch));
    // The token seldom has a role in a fork. The same branch name in the target could be its main's, so that is no way out.
    if (source && (await post(`/projects/${source}`, request.source_branch).catch(ignoring(403, 404)))) return;
    await post(this.#path, `refs/merge-requests/${pullRequest}/head`);
  }

  async ownComments(number: number, signal: AbortSignal): Promise<Comment[]> {
    const path = `${this.#path}/merge_requests/${number}/notes?order_by=created_at&sort=asc&per_page=${PAGE}`;
    const notes = await this.api.list(path, PAGE, Notes, signal);
    const self = notes.length > 0 ? await this.api.get('/user', User, signal) : undefined;
    return notes.filter(({ author }) => author && author.id === self?.id).map(({ id, body }) => ({ id, body }));
  }

  writeComment(number: number, { id, body }: { id?: number; body: string }, signal: AbortSignal): Promise<void> {
    const notes = `${this.#path}/merge_requests/${number}/notes`;
    return id === undefined
      ? this.api.write('POST', notes, { body }, signal)
      : this.api.write('PUT', `${notes}/${id}`, { body }, signal);
  }
}
