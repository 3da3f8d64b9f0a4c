import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { gitRepository, scratch } from './repository.js';
import { daemon, freePort } from './servers.js';
import { until } from './wait.js';

const TOOL = path.join(import.meta.dirname, '../tools/forge');
const PASSWORD = 'only-for-tests';

/** Those that docs/forges.md asks for. */
export const BOT_SCOPES = ['write:repository', 'write:issue', 'read:user'];

/** Like `needs`, for Gitea. */
export function needsGitea() {
  const missing = spawnSync(TOOL, ['built']).status !== 0 && 'Gitea, which `test/tools/forge build` builds';
  if (missing && process.env.CI) throw new Error(`CI must install ${missing}`);
  return missing ? { skip: `needs ${missing}` } : {};
}

async function call(url, authorization, method, body) {
  const headers = { authorization, 'content-type': 'application/json' };
  const response = await fetch(url, { method, headers, body: JSON.stringify(body) });
  const text = await response.text();
  if (!response.ok) throw new Error(`${method} ${url}: ${response.status} ${text}`);
  return text ? JSON.parse(text) : undefined;
}

/** A repository, as `user` works with it. `name` is OWNER/NAME. */
function repositoryOf(user, name) {
  const api = (method, route, body) => user.api(method, `/repos/${name}${route}`, body);
  const url = `${user.origin}/${name}.git`;
  const remote = url.replace('//', `//${user.name}:${user.token}@`);
  return {
    ...{ name, url, api },
    /** The URL with the user's login in it. */
    remote,
    /** A `gitRepository` with this one as `origin`, at its `main` if it has one. `push` forces, and by default HEAD. */
    clone() {
      const local = gitRepository();
      local.git('remote', 'add', 'origin', remote);
      local.git('fetch', '-q', 'origin');
      if (local.git('branch', '-r', '--list', 'origin/main')) local.git('reset', '-q', '--hard', 'origin/main');
      return { ...local, push: (...refs) => local.git('push', '-qf', 'origin', ...(refs.length ? refs : ['HEAD'])) };
    },
    /** `permission` is read, write or admin. */
    addCollaborator: (other, permission = 'write') => api('PUT', `/collaborators/${other.name}`, { permission }),
    addHook: (target, secret, events = ['push', 'pull_request']) =>
      api('POST', '/hooks', {
        type: 'gitea',
        active: true,
        events,
        config: { url: target, content_type: 'json', secret },
      }),
    /** `head` is a branch, or OWNER:BRANCH. Gitea learns of a pushed branch a moment later, hence the retries. */
    openPullRequest: (head, { by = user, base = 'main', title = `Merge ${head}` } = {}) =>
      until('the pull request', () => by.api('POST', `/repos/${name}/pulls`, { head, base, title }), 20),
    /** Such as `{ state: 'closed' }`, `{ base }` or `{ title }`. */
    editPullRequest: (number, change) => api('PATCH', `/pulls/${number}`, change),
    /** Every status that the commit was given, oldest first. Each has `context`, `status` and `description`. */
    async statusLog(revision) {
      const all = [];
      for (let page = 1; all.length === (page - 1) * 50; page++)
        all.push(...(await api('GET', `/statuses/${revision}?limit=50&page=${page}`)));
      return all.sort((a, b) => a.id - b.id);
    },
    /** The state that each context shows. */
    async statuses(revision) {
      return Object.fromEntries((await this.statusLog(revision)).map(({ context, status }) => [context, status]));
    },
    /** Gives the reason if the branch's protection refuses. Gitea checks a pushed pull request first, hence the retries. */
    merge: (number) =>
      until('an answer to the merge', () =>
        api('POST', `/pulls/${number}/merge`, { Do: 'merge' }).then(
          () => 'merged',
          (error) => /not all required status checks successful/i.exec(error.message)?.[0] ?? Promise.reject(error),
        ),
      ),
    /** Markdown as a comment shows it. */
    async render(text) {
      const body = JSON.stringify({ Text: text, Mode: 'comment', Context: `/${name}` });
      const headers = { authorization: `token ${user.token}`, 'content-type': 'application/json' };
      return (await fetch(`${user.origin}/api/v1/markdown`, { method: 'POST', headers, body })).text();
    },
    comments: (number) => api('GET', `/issues/${number}/comments`),
    comment: (number, body, by = user) => by.api('POST', `/repos/${name}/issues/${number}/comments`, { body }),
  };
}

async function userOf(origin, name, scopes = ['all']) {
  const basic = `Basic ${Buffer.from(`${name}:${PASSWORD}`).toString('base64')}`;
  const { sha1: token } = await call(`${origin}/api/v1/users/${name}/tokens`, basic, 'POST', { name: 'tests', scopes });
  const user = {
    ...{ name, token, origin },
    api: (method, route, body) => call(`${origin}/api/v1${route}`, `token ${token}`, method, body),
    /** Empty, and by default private. */
    async createRepository(repository, options) {
      const made = await user.api('POST', '/user/repos', {
        name: repository,
        private: true,
        default_branch: 'main',
        ...options,
      });
      return repositoryOf(user, made.full_name);
    },
    fork: async (repository) =>
      repositoryOf(user, (await user.api('POST', `/repos/${repository.name}/forks`, {})).full_name),
    /** A repository that exists, as this user works with it. */
    repository: (fullName) => repositoryOf(user, fullName),
  };
  return user;
}

/** An empty Gitea until the test ends. `alice` is its admin. */
export async function giteaServer(t, { queue = 'level' } = {}) {
  const port = await freePort();
  const { stop } = await daemon(t, port, TOOL, 'serve', scratch(), String(port), queue);
  const url = `http://127.0.0.1:${port}`;
  const alice = await userOf(url, 'alice');
  return {
    ...{ url, port, alice, stop },
    /** `scopes` are those of the user's token. */
    async createUser(name, scopes) {
      const login = { username: name, email: `${name}@example.org`, password: PASSWORD, must_change_password: false };
      await alice.api('POST', '/admin/users', login);
      return userOf(url, name, scopes);
    },
  };
}
