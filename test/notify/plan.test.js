import t from 'tap';
import { addressOf } from '#src/forges/address.js';
import { afterAttempt } from '#src/notify/controller.js';
import { entryOf, isDue, planOf } from '#src/notify/plan.js';

const buildOf = (status, spec = {}) => ({ spec, status: { notifications: [], attempt: 1, ...status } });
const webhook = { url: 'http://127.0.0.1/' };
const commitStatus = { forge: 'github' };

t.test('when', async (t) => {
  const notify = [{ webhook }, { when: 'change', webhook }, { when: 'always', webhook }, { commitStatus }];
  const told = (phase, before, more) =>
    planOf(buildOf({ phase, previous: before && { phase: before }, ...more }), notify).map(({ target }) =>
      Number(target[7]),
    );
  t.same(told('Succeeded'), [2, 3]);
  t.same(told('Succeeded', 'Succeeded'), [2, 3]);
  t.same(told('Succeeded', 'Failed'), [1, 2, 3]);
  t.same(told('Failed'), [0, 1, 2, 3]);
  t.same(told('Failed', 'Failed'), [0, 2, 3]);
  t.same(told('Errored', 'Succeeded'), [0, 1, 2, 3]);
  t.same(told('Cancelled', 'Succeeded'), [2, 3]);
  t.same(told('Cancelled', 'Succeeded', { attempt: undefined }), [2]);
  t.same(planOf(buildOf({ phase: 'Failed' }, { trigger: 'bisect' }), notify), []);
  t.equal(planOf(buildOf({ phase: 'Failed', notifications: undefined }), notify), undefined);
  t.equal(
    planOf(buildOf({ phase: 'Failed', notifications: [{ target: 'notify[0].webhook', state: 'sent' }] }), notify),
    undefined,
  );
});

t.test('a running build owes only the commit statuses whose result will follow', async (t) => {
  const notify = [{ when: 'always', webhook }, { commitStatus }, { when: 'failure', commitStatus }];
  t.equal(planOf(buildOf({ phase: 'Pending' }), notify), undefined);
  const notifications = planOf(buildOf({ phase: 'Running' }), notify);
  t.strictSame(notifications, [{ target: 'notify[1].commitStatus', state: 'pending', start: 'pending' }]);
  t.equal(planOf(buildOf({ phase: 'Running', notifications }), notify), undefined);
  t.equal(planOf(buildOf({ phase: 'Failed', notifications }), notify).length, 3);
});

t.test('only the culprit waits for the search', async (t) => {
  const notify = [{ mail: { to: ['team@example.org', 'culprit'] } }];
  const build = buildOf({ phase: 'Failed', bisection: { state: 'searching' } });
  const due = () =>
    build.status.notifications
      .filter((each) => isDue(build, each))
      .map(({ target }) => entryOf(target, build, notify).mail.to);
  build.status.notifications = planOf(build, notify);
  t.same(due(), [['team@example.org']]);
  build.status.bisection.state = 'found';
  t.same(due(), [['team@example.org'], ['culprit']]);
});

t.test('retries end after a day, and for the start of a build after three attempts', async (t) => {
  const build = buildOf({ finishedAt: new Date(0).toISOString() });
  const failure = { state: 'pending', message: 'Refused' };
  t.match(afterAttempt(build, { state: 'pending', attempts: 9 }, failure, 86_000_000), {
    state: 'pending',
    attempts: 10,
  });
  t.match(afterAttempt(build, { state: 'pending', attempts: 9 }, failure, 87_000_000), {
    state: 'failed',
    message: 'Refused',
  });
  t.match(afterAttempt(build, { state: 'pending', start: 'pending', attempts: 2 }, failure), {
    state: 'pending',
    start: 'failed',
  });
});

t.test('pull requests, tags, tries and shards', async (t) => {
  const notify = [{ webhook }, { when: 'change', webhook }, { pullRequests: true, webhook }, { commitStatus }];
  const told = (spec) =>
    planOf(buildOf({ phase: 'Failed', previous: { phase: 'Failed' } }, spec), notify).map(({ target }) =>
      Number(target[7]),
    );
  t.same(told({ pullRequest: { number: 1 } }), [2]);
  t.same(told({ tag: 'v1' }), [0, 1, 2, 3]);
  t.same(told({ try: {} }), []);
  t.same(told({ shard: {} }), []);
});

t.test("a forge's API is derived from the source", async (t) => {
  const cases = [
    ['github', 'git@github.com:acme/widget.git', 'https://api.github.com', 'acme/widget'],
    ['github', 'acme@acme.ghe.com:acme/widget.git', 'https://api.acme.ghe.com', 'acme/widget'],
    ['github', 'https://token@git.example/acme/widget/', 'https://git.example/api/v3', 'acme/widget'],
    ['gitlab', 'ssh://git@git.example:2222/a/b/widget.git', 'https://git.example/api/v4', 'a/b/widget'],
    ['gitea', 'http://git.example:3000/sub/acme/widget.git', 'http://git.example:3000/sub/api/v1', 'acme/widget'],
  ];
  for (const [type, source, root, repository] of cases) t.same(addressOf({ type }, source), { root, repository });
  t.throws(() => addressOf({ type: 'gitea' }, '/srv/widget'), /needs url and repository/);
});
