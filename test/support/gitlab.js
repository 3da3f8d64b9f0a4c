/**
 * The part of GitLab's API that the master uses, as its documentation describes it. It refuses an attribute or a value
 * that is not documented, and keeps statuses as GitLab does: as jobs, in a pipeline for each project, commit and ref.
 */
import { createHash } from 'node:crypto';
import { createServer } from 'node:http';
import { listen } from './servers.js';

export const TOKEN = 'glpat-t0ken';
export const BOT = { id: 1, username: 'bot', state: 'active' };
const DEVELOPER = 30;
const PAGING = { page: /^[1-9]\d*$/, per_page: /^([1-9]\d?|100)$/ };
const ORDER = { order_by: /^(created|updated)_at$/, sort: /^(asc|desc)$/ };
const SHORT = /^.{1,255}$/su;
const STATUS = {
  ...{ state: /^(pending|running|success|failed|canceled|skipped)$/, target_url: /^(?=https?:).{1,255}$/ },
  ...{ ref: SHORT, name: SHORT, description: SHORT },
};
const NOTE = { body: /^.{1,1000000}$/s };

const refusal = (status, message) => Object.assign(new Error(message), { status });
function found(thing, what) {
  if (!thing) throw refusal(404, `404 ${what} Not Found`);
  return thing;
}

class GitLab {
  /** `role` is the token's. */
  projects = [{ id: 10, path_with_namespace: 'acme/tools/widget', kind: 'group', role: DEVELOPER }];
  requests = [];
  /** By the user's id. */
  members = {};
  /** Those with `hidden` are left out of their pages. */
  notes = [];
  /** A finished one is never changed; a later one of its name hides it. */
  jobs = [];
  /** Each change of a job, with the sum of its pipeline at that moment. */
  log = [];
  quickActions = [];
  calls = [];
  /** May answer in GitLab's place, with `[status, body, headers]`. */
  intercept = () => undefined;

  /** Opens a merge request, or changes it. */
  propose(iid, fields) {
    const known = this.requests.find((each) => each.iid === iid);
    if (known) return Object.assign(known, fields);
    return this.requests.push({
      ...{ id: 1000 + iid, iid, title: `Change ${iid}`, state: 'opened', author: { id: 2, username: 'ada' } },
      ...{ source_project_id: 10, target_project_id: 10, source_branch: `change-${iid}`, target_branch: 'main' },
      ...{ sha: 'a'.repeat(40), web_url: `${this.origin}/acme/tools/widget/-/merge_requests/${iid}`, ...fields },
    });
  }

  /** The state of each job that a pipeline shows. */
  pipeline(sha, ref, project = 10) {
    const own = this.jobs.filter((job) => job.project === project && job.sha === sha && job.ref === ref);
    return Object.fromEntries(own.map(({ name, state }) => [name, state]));
  }

  #setStatus({ id: project, role = 0 }, sha, { state, name, ref, ...rest }) {
    if (role < DEVELOPER) throw refusal(403, '403 Forbidden');
    found(ref, 'References for commit');
    const isSame = (job) => job.project === project && job.sha === sha && job.ref === ref && job.name === name;
    const open = this.jobs.find((job) => isSame(job) && ['pending', 'running'].includes(job.state));
    if (open && (state === 'pending' || state === open.state))
      throw refusal(
        400,
        `Cannot transition status via :${state === 'pending' ? 'enqueue' : 'run'} from :${open.state}`,
      );
    const job = { project, sha, ref, name, state, ...rest };
    if (open) Object.assign(open, job);
    else this.jobs.push(job);
    const isGreen = Object.values(this.pipeline(sha, ref, project)).every((each) => each === 'success');
    this.log.push({ ...job, isGreen });
    return job;
  }

  #write(note, body) {
    this.quickActions.push(...(body.replaceAll('\r', '').match(/^\/\w+/gm) ?? []));
    return Object.assign(note, { body: body.trimEnd() });
  }

  /** The attributes that a route takes, and its answer. */
  routeOf(method, path) {
    if (path === '/user') return [{}, () => BOT];
    const [, id, rest] = /^\/projects\/([^/]+)(.*)$/.exec(path) ?? [];
    const isNamed = (each) => [String(each.id), each.path_with_namespace].includes(decodeURIComponent(id));
    const project = found(this.projects.find(isNamed), 'Project');
    const [, , key, , last] = rest.split('/');
    const request = () =>
      found(project.id === 10 && this.requests.find(({ iid }) => iid === Number(key)), 'Merge request');
    const notes = () => this.notes.filter(({ noteable_iid }) => noteable_iid === request().iid);
    const namespace = { kind: project.kind, full_path: project.path_with_namespace.replace(/\/[^/]+$/, '') };
    const add = () => {
      const note = { id: this.notes.length + 1, noteable_iid: request().iid, author: BOT };
      return (this.notes.push(note), note);
    };
    const routes = {
      'GET ': [{}, () => ({ id: project.id, namespace })],
      'GET /merge_requests': [
        { ...PAGING, ...ORDER, state: /^(opened|closed|locked|merged|all)$/ },
        ({ state = 'all' }) => this.requests.filter((each) => ['all', each.state].includes(state)),
      ],
      'GET /merge_requests/N': [{}, request],
      'GET /merge_requests/N/notes': [{ ...PAGING, ...ORDER }, notes],
      'POST /merge_requests/N/notes': [NOTE, ({ body }) => this.#write(add(), body)],
      'PUT /merge_requests/N/notes/N': [
        NOTE,
        ({ body }) =>
          this.#write(
            found(
              notes().find((each) => each.id === Number(last) && each.author === BOT),
              'Note',
            ),
            body,
          ),
      ],
      'GET /members/all/N': [{}, () => found(this.members[rest.split('/').at(-1)], 'Member')],
      'POST /statuses/N': [STATUS, (fields) => this.#setStatus(project, key, fields)],
    };
    return found(routes[`${method} ${rest.replace(/\/[\da-f]+(?=\/|$)/g, '/N')}`], 'Route');
  }
}

function pageOf(all, { page = 1, per_page: size = 20, sort = 'desc' }, url) {
  const items = (sort === 'asc' ? all : all.toReversed()).slice((page - 1) * size, page * size);
  const linkTo = (number, rel) => `<${url.href.replace(/&page=\d+|$/, `&page=${number}`)}>; rel="${rel}"`;
  const links = [...(all.length > page * size ? [linkTo(Number(page) + 1, 'next')] : []), linkTo(1, 'first')];
  return [200, items.filter(({ hidden }) => !hidden), { link: links.join(', ') }];
}

function answer(gitlab, { method, headers }, url, text) {
  if (headers['private-token'] !== TOKEN) throw refusal(401, '401 Unauthorized');
  const [allowed, act] = gitlab.routeOf(method, found(/^\/api\/v4(.*)/.exec(url.pathname), 'Route')[1]);
  const isJson = headers['content-type'] === 'application/json';
  const fields = { ...Object.fromEntries(url.searchParams), ...(isJson && JSON.parse(text)) };
  for (const [name, value] of Object.entries(fields))
    if (!allowed[name]?.test(value)) throw refusal(400, `${name} does not have a valid value`);
  const value = act(fields);
  return Array.isArray(value) ? pageOf(value, fields, url) : [method === 'POST' ? 201 : 200, value];
}

/** `forge` is what a configuration needs, with `TOKEN` in the Secret `forge`. */
export async function gitlabServer(t) {
  const gitlab = new GitLab();
  const server = createServer(async (request, response) => {
    const url = new URL(request.url, gitlab.origin);
    const text = Buffer.concat(await request.toArray().catch(() => [])).toString();
    let reply;
    try {
      reply = gitlab.intercept(request) ?? answer(gitlab, request, url, text);
    } catch ({ status = 500, message }) {
      reply = [status, { message }];
    }
    const [given, value, headers] = reply;
    const body = typeof value === 'string' ? value : JSON.stringify(value);
    const etag = `W/"${createHash('md5').update(body).digest('hex')}"`;
    const status = given === 200 && request.headers['if-none-match'] === etag ? 304 : given;
    gitlab.calls.push({ method: request.method, path: url.pathname, status });
    response.writeHead(status, { etag, ...headers }).end(status === 304 ? undefined : body);
  });
  gitlab.origin = `http://127.0.0.1:${await listen(t, server)}`;
  const [url, repository] = [`${gitlab.origin}/api/v4`, 'acme/tools/widget'];
  gitlab.forge = { type: 'gitlab', url, repository, secretRef: { name: 'forge' } };
  return gitlab;
}
