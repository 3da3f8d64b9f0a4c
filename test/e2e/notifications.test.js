import t from 'tap';
import { mailbox, postbox, settled } from '../support/inboxes.js';
import { serve } from '../support/master.js';
import { Peer, testReport } from '../support/peer.js';
import { gitRepository } from '../support/repository.js';
import { configuration, plainRecipe, platform, secret, sourceOf } from '../support/resources.js';

const ODD_TEST = 'suite.<!channel> & *co*';
const failure = () => [
  'failure',
  `<error>make said 2</error>${testReport({ [ODD_TEST]: 'failure', 'suite.fine': 'success' })}`,
];
const notifying = (origin, notify, more) => [
  platform(),
  plainRecipe(),
  configuration({ source: sourceOf(origin, { branches: ['main'] }), notify, ...more }),
];

t.test('mail and webhooks', async (t) => {
  const origin = gitRepository();
  const sound = origin.commit();
  const [{ mails, port }, { posts, url }] = [await mailbox(t), await postbox(t)];
  const mail = {
    server: `smtp://127.0.0.1:${port}`,
    from: 'CI <ci@example.org>',
    to: ['authors', 'culprit'],
    secretRef: { name: 'smtp' },
  };
  const notify = [{ mail }, { when: 'change', webhook: { secretRef: { name: 'slack' } } }];
  const secrets = [
    secret('smtp', { username: 'ci', password: 'hunter2\n' }),
    secret('slack', { url: `${url}/T0/key\n` }),
  ];
  const master = await serve(t, [...notifying(origin, notify, { bisect: true }), ...secrets], {
    flags: ['--public-url', 'https://ci.example.org'],
  });
  const peer = new Peer(master);
  t.equal(await settled(master, await peer.run()), undefined, 'nothing is due for a pass');

  origin.git('checkout', '-qb', 'work');
  const culprit = origin.commit(undefined, {
    author: 'Bob <bob@example.org>',
    message: 'Break é\rBcc: spy@example.org',
  });
  origin.commit(undefined, { author: 'Eve <eve@example.org, spy@example.org>' });
  const head = origin.commit(undefined, { author: 'Cy <cy@example.org>' });
  origin.git('update-ref', 'refs/heads/main', head);
  const failed = await peer.run(failure);
  await master.until('the first notices', () => mails.length === 1 && posts.length === 1);
  t.match(mails[0], { user: 'ci', secure: true, headers: /^Subject: main #\d+ failed on any \(main \w{10}\)/m });
  t.same(mails[0].to, ['cy@example.org', 'bob@example.org']);
  t.notMatch(mails[0].headers, 'spy');
  t.match(mails[0].text, `Failed steps:\n  one\n    make said 2\n\nFailed tests:\n  ${ODD_TEST} (new)\n`);
  t.match(mails[0].text, 'by Bob: Break é');
  t.match(posts[0], {
    url: '/T0/key',
    body: { mrkdwn: false, build: { phase: 'Failed', revision: head, reports: { test: { failure: 1 } } } },
  });
  t.match(posts[0].body.text, '1 failed test: suite.&lt;!channel&gt; &amp; *co*');
  t.notMatch(posts[0].body.text, /[<>]/);
  const link = posts[0].body.build.url;
  t.match(link, /^https:\/\/ci\.example\.org\//);
  t.match(mails[0].text, link);

  const judge = (attributes) =>
    attributes.revision === sound ? ['success', testReport({ [ODD_TEST]: 'success' })] : failure();
  // The culprit fails, its parent passes, and it fails again.
  while ((await peer.run(judge)).spec.revision !== sound);
  t.equal((await peer.run(judge)).spec.revision, culprit);
  t.match(await settled(master, failed), { length: 3, ...Array(3).fill({ state: 'sent' }) });
  t.same(mails[1].to, ['bob@example.org']);
  t.match(mails[1].text, `Broken in:\n  ${culprit.slice(0, 10)} by Bob`);

  origin.git('checkout', '-q', 'main');
  origin.commit();
  await settled(master, await peer.run());
  t.match(posts[1].body.text, 'is fixed');
  t.same([mails.length, posts.length], [2, 2], 'bisecting builds told nobody');
});

t.test('deliveries are retried, survive a restart, are sent once, and hold nothing up', async (t) => {
  const origin = gitRepository();
  origin.commit();
  let healthy = false;
  const outside = await postbox(t);
  const answers = {
    '/steady': () => [200],
    '/flaky/key': () => (healthy ? [200] : [503, 'No /flaky/key here']),
    '/hanging': () => (healthy ? [200] : undefined),
    '/gone': () => [410, 'channel_is_archived'],
    '/moved': () => [307, '', { location: outside.url }],
  };
  const { posts, url } = await postbox(t, (post) => answers[post.url]());
  const { port, mails } = await mailbox(t);
  const notify = [
    ...['/steady', '/hanging', '/gone', '/moved'].map((path) => ({ webhook: { url: url + path } })),
    { webhook: { secretRef: { name: 'hook' } } },
    { mail: { server: `smtp://127.0.0.1:${port}`, from: 'ci@example.org', secretRef: { name: 'smtp' } } },
  ];
  const secrets = [
    secret('hook', { url: `${url}/flaky/key` }),
    secret('smtp', { username: 'ci', password: 'mistyped' }),
  ];
  const flags = ['--allow-url', url, '--allow-url', `127.0.0.1:${port}`];
  const master = await serve(t, [...notifying(origin, notify), ...secrets], { flags });
  const build = await new Peer(master).run(failure);
  const waiting = await master.until('failed attempts', async () => {
    const { notifications } = (await master.api(`builds/${build.metadata.name}`)).status;
    const [steady, , gone, moved, flaky, mail] = notifications;
    return (
      steady.state === 'sent' &&
      gone.attempts &&
      moved.attempts &&
      flaky.attempts >= 2 &&
      mail.attempts &&
      notifications
    );
  });
  t.match(waiting, [
    { target: 'notify[0].webhook', state: 'sent' },
    { state: 'pending' },
    { state: 'failed', attempts: 1, message: 'The server answered 410: channel_is_archived' },
    { state: 'failed', message: /allow-list/ },
    { state: 'pending', message: /^The server answered 503$/ },
    { state: 'pending', message: /535 Not \*\*\*/ },
  ]);
  await master.apply(secret('smtp', { username: 'ci', password: 'hunter2' }));
  await master.until(
    'the mail',
    async () => (await master.api(`builds/${build.metadata.name}`)).status.notifications[5].state === 'sent',
  );
  await master.stop('SIGKILL');
  healthy = true;
  await master.start();
  t.same(
    (await settled(master, build)).map(({ state }) => state),
    ['sent', 'sent', 'failed', 'failed', 'sent', 'sent'],
  );
  const received = (path) => posts.filter((post) => post.url === path);
  t.equal(received('/steady').length, 1);
  for (const path of ['/flaky/key', '/hanging']) t.equal(received(path).at(-1).status, 200);
  t.equal(new Set(received('/flaky/key').map(({ headers }) => headers['x-bitten-delivery'])).size, 1);
  t.same([mails.length, outside.posts.length], [1, 0]);
  t.equal(
    (await master.api(`builds/${build.metadata.name}`)).status.reports.test.items.length,
    2,
    'the report is still whole',
  );
});

t.test('commit statuses', async (t) => {
  const origin = gitRepository();
  const revision = origin.commit();
  const refused = new Set();
  const { posts, url } = await postbox(t, (post) => {
    if (refused.has(post.body.description?.split(':')[0])) return [502];
    return post.body.state === 'running'
      ? [400, '{"message":"Cannot transition status via :run from :running"}']
      : [201, '{}'];
  });
  const notify = ['github', 'gitlab', 'gitea'].map((forge) => ({
    commitStatus: { forge, url: `${url}/${forge}`, repository: 'acme/widget', secretRef: { name: 'forge' } },
  }));
  const master = await serve(t, [
    ...notifying(origin, notify, { matrix: { seed: ['1'] } }),
    secret('forge', { token: 't0ken\n' }),
  ]);
  const peer = new Peer(master);
  const { build } = await peer.take();
  await master.until('the start', () => posts.length === 3);
  await peer.result('one', ...failure());
  await settled(master, await master.ended(build));
  const sentTo = (forge) => posts.filter((post) => post.url.startsWith(`/${forge}/`));
  const both = (states, url, headers, body) => ({
    length: 2,
    ...states.map((state) => ({ url, headers, body: { state, description: /^#\d+: .{1,135}$/, ...body } })),
  });
  const context = 'bitten/main/any seed=1';
  t.match(
    sentTo('github'),
    both(
      ['pending', 'failure'],
      `/repos/acme/widget/statuses/${revision}`,
      { authorization: 'Bearer t0ken', 'user-agent': 'Bitten/' },
      { context },
    ),
  );
  t.match(
    sentTo('gitea'),
    both(
      ['pending', 'failure'],
      `/repos/acme/widget/statuses/${revision}`,
      { authorization: 'token t0ken' },
      { context },
    ),
  );
  t.match(
    sentTo('gitlab'),
    both(
      ['running', 'failed'],
      `/projects/acme%2Fwidget/statuses/${revision}`,
      { 'private-token': 't0ken' },
      { name: context, ref: 'main' },
    ),
  );

  await master.force();
  const late = (await peer.take()).build;
  refused.add(`#${late}`);
  await peer.result('one', ...failure());
  await master.force();
  await settled(master, await peer.run());
  t.match(await settled(master, await master.ended(late)), Array(3).fill({ state: 'skipped', message: /newer build/ }));
  t.equal(sentTo('github').findLast(({ status }) => status === 201).body.state, 'success');
});
