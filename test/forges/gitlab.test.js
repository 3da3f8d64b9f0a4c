import t from 'tap';
import { Forges } from '#src/forges/forges.js';
import { UrlPolicy } from '#src/sources/url-policy.js';
import { BOT, gitlabServer, TOKEN } from '../support/gitlab.js';

const { signal } = new AbortController();
const SHA = 'a'.repeat(40);

async function open(t) {
  const gitlab = await gitlabServer(t);
  const forges = new Forges({
    store: { get: async () => ({ data: { token: btoa(TOKEN) } }) },
    urlPolicy: new UrlPolicy({ allow: [], allowLocal: false }),
  });
  return { gitlab, forge: await forges.openAt('default', gitlab.forge) };
}

t.test('merge requests are listed in pages, and asked for conditionally', async (t) => {
  const { gitlab, forge } = await open(t);
  for (let iid = 1; iid <= 201; iid++) gitlab.propose(iid);
  gitlab.propose(2, { source_project_id: 11 });
  gitlab.propose(3, { source_project_id: null, author: null });
  gitlab.propose(4, { sha: null });
  gitlab.propose(5, { state: 'merged' });
  const listed = await forge.pullRequests(signal);
  const url = `${gitlab.origin}/acme/tools/widget/-/merge_requests/1`;
  t.same(listed[0], { number: 1, title: 'Change 1', url, author: 'ada', head: SHA, base: 'main', fork: false });
  t.match(listed.slice(1, 4), [{ fork: true }, { fork: true, author: /^$/ }, { number: 6 }]);
  t.equal(listed.length, 199);
  gitlab.calls.length = 0;
  gitlab.propose(202);
  t.equal((await forge.pullRequests(signal)).at(-1).number, 202);
  t.same(
    gitlab.calls.map(({ status }) => status),
    [304, 304, 200],
  );

  for (const [state, isOpen] of Object.entries({ opened: true, locked: true, closed: false, merged: false })) {
    gitlab.propose(1, { state });
    t.equal(await forge.isOpen(1, signal), isOpen, state);
  }
  t.equal(await forge.isOpen(999, signal), false, 'deleted');
  t.same([await forge.isOpen(2, signal, SHA), await forge.isOpen(2, signal, 'b'.repeat(40))], [true, false]);
});

t.test("only a developer's own fork needs no approval", async (t) => {
  const { gitlab, forge } = await open(t);
  gitlab.propose(1, { source_project_id: 11 });
  const own = { path_with_namespace: 'ada/widget', kind: 'user' };
  const developer = { access_level: 30, state: 'active' };
  for (const [name, fork, member, expected] of [
    ['a developer', own, developer, true],
    ['a maintainer', own, { ...developer, access_level: 40, membership_state: 'active' }, true],
    ['a reporter', own, { ...developer, access_level: 20 }, false],
    ['a blocked account', own, { ...developer, state: 'blocked' }, false],
    ['a membership that is not approved', own, { ...developer, membership_state: 'awaiting' }, false],
    ['no member', own, undefined, false],
    ["another's fork", { ...own, path_with_namespace: 'bob/widget' }, developer, false],
    ["a group's fork", { ...own, kind: 'group' }, developer, false],
    ['a fork that the token cannot see', { ...own, id: 12 }, developer, false],
  ]) {
    [gitlab.projects[1], gitlab.members[2]] = [{ id: 11, ...fork }, member];
    t.equal(await forge.isFromWriter({ number: 1, author: 'ada' }, signal), expected, name);
  }
});

t.test('a status takes any state after any other', async (t) => {
  const { gitlab, forge } = await open(t);
  const states = {
    Pending: 'pending',
    Running: 'running',
    Succeeded: 'success',
    Failed: 'failed',
    Errored: 'failed',
    Cancelled: 'canceled',
  };
  for (const first of Object.keys(states)) {
    for (const [second, state] of Object.entries(states)) {
      const context = `${first}, ${second}`;
      for (const phase of [first, second])
        await forge.setStatus(SHA, { phase, context, description: 'D', branch: 'main' }, signal);
      t.equal(gitlab.pipeline(SHA, 'main')[context], context === 'Running, Pending' ? 'running' : state, context);
    }
  }
  const status = { phase: 'Failed', context: 'c', description: 'D', tag: 'v1' };
  for (const length of [10, 300])
    await forge.setStatus(SHA, { ...status, url: `https://ci/${'x'.repeat(length)}` }, signal);
  t.same(
    gitlab.jobs.slice(-2).map(({ ref, target_url }) => [ref, target_url]),
    [
      ['v1', 'https://ci/xxxxxxxxxx'],
      ['v1', undefined],
    ],
    'a link that is too long costs no status',
  );
});

t.test("a merge request's status goes to its source branch, and never to a namesake of that", async (t) => {
  const { gitlab, forge } = await open(t);
  const fork = { id: 11, path_with_namespace: 'ada/widget', kind: 'user' };
  gitlab.projects.push(fork, { ...fork, id: 12, role: 30 });
  for (const [source, project, ref] of [
    [10, 10, 'main'],
    [12, 12, 'main'],
    [11, 10, 'refs/merge-requests/1/head'],
    [13, 10, 'refs/merge-requests/1/head'],
    [null, 10, 'refs/merge-requests/1/head'],
  ]) {
    gitlab.propose(1, { source_project_id: source, source_branch: 'main' });
    await forge.setStatus(SHA, { phase: 'Failed', context: 'c', description: 'D', pullRequest: 1 }, signal);
    t.match(gitlab.jobs.splice(0), { length: 1, 0: { project, ref } }, `from the project ${source}`);
  }
});

t.test('our note is found behind pages that GitLab has emptied', async (t) => {
  const { gitlab, forge } = await open(t);
  gitlab.propose(1);
  for (let id = 1; id <= 210; id++)
    gitlab.notes.push({ id, noteable_iid: 1, body: 'Text', author: { ...BOT, id: 2 }, hidden: id > 50 && id <= 200 });
  await forge.writeComment(1, { body: 'First' }, signal);
  await forge.writeComment(1, { id: 211, body: 'Second' }, signal);
  t.same(await forge.ownComments(1, signal), [{ id: 211, body: 'Second' }]);
});

t.test('rate limits are obeyed', async (t) => {
  const date = 'Tue, 05 Jan 2021 10:59:00 GMT';
  const spent = { date, 'ratelimit-remaining': '0', 'ratelimit-reset': String(Date.parse(date) / 1000 + 120) };
  for (const [name, reply, seconds] of [
    ['Retry-After', [429, 'Retry later', { ...spent, 'retry-after': '300' }], 300],
    ['a limit that has no headers', [429, { message: 'Too many requests' }], 60],
    ['the last request of a budget', [200, [], spent], 120],
  ]) {
    const { gitlab, forge } = await open(t);
    gitlab.intercept = () => reply;
    await forge.pullRequests(signal).catch(() => {});
    const { retryAfter } = await forge.isOpen(1, signal).catch((error) => error);
    t.same([Math.ceil(retryAfter / 60_000) * 60, gitlab.calls.length], [seconds, 1], name);
  }
});
