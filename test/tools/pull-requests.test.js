// Needs Gitea. Pull requests and forks, with real hooks.
import t from 'tap';
import { BOT_SCOPES, giteaServer, needsGitea } from '../support/gitea.js';
import { serve } from '../support/master.js';
import { configuration, platform, recipe, secret } from '../support/resources.js';

/** A test fails if a file of its name is in `broken/`, and the build waits for as long as there is a file `wait`. */
const STEPS = [
  { id: 'get', checkout: {}, run: 'echo "key=[${KEY:+set}]"; while test -e wait; do sleep 1; done' },
  {
    id: 'test',
    run: `for name in adds divides rounds; do
            if test -e broken/$name; then echo "not ok - $name"; else echo "ok - $name"; fi
          done > r.tap; echo 1..3 >> r.tap; ! grep -q "^not" r.tap`,
    reports: [{ format: 'tap', file: 'r.tap' }],
  },
];

t.test('pull requests on a real Gitea', needsGitea(), async (t) => {
  const gitea = await giteaServer(t);
  const { alice } = gitea;
  const [bob, carol] = [await gitea.createUser('bob'), await gitea.createUser('carol')];
  const widget = await alice.createRepository('widget');
  await widget.addCollaborator(bob, 'read');
  await widget.addCollaborator(carol, 'write');
  const tree = widget.clone();
  const first = tree.commit({ 'app/a': '0\n' });
  tree.push('HEAD:refs/heads/main', 'HEAD:refs/heads/stable');
  const bot = await gitea.createUser('bot', BOT_SCOPES);
  await widget.addCollaborator(bot);
  const login = { token: bot.token, username: 'bot', password: bot.token, secret: 'hook', key: 'the-key' };
  const watching = (source, more) =>
    configuration({
      source: {
        url: widget.url,
        secretRef: { name: 'forge' },
        hookSecretRef: { name: 'forge' },
        branches: ['main', 'stable'],
        paths: ['!docs'],
        ...source,
      },
      forge: { type: 'gitea', secretRef: { name: 'forge' } },
      pullRequests: {},
      platforms: ['any', 'closed'],
      env: [{ name: 'KEY', valueFrom: { secretKeyRef: { name: 'forge', key: 'key' } } }],
      ...more,
    });
  const platforms = [platform('any', {}, { allowUntrusted: true }), platform('closed')];
  const master = await serve(
    t,
    [...platforms, recipe(STEPS), secret('forge', login), watching({ pollInterval: '0' })],
    { slaves: 4 },
  );
  await widget.addHook(`${master.url}/hooks/${master.namespace}/main`, 'hook');
  await master.built(first);

  const push = (clone, branch, files, from = first) => {
    clone.git('checkout', '-q', '--detach', from);
    const head = clone.commit(files);
    clone.push(`HEAD:refs/heads/${branch}`);
    return head;
  };
  const buildsOf = (number) => master.builds(({ spec }) => spec.pullRequest?.number === number);
  const buildOf = (head, check) =>
    master.build(
      ({ spec, status }) =>
        spec.pullRequest && spec.revision === head && spec.platform === 'any' && check(status, spec),
    );
  const shows = (head, state) =>
    master.until(`${head} to show ${state}`, async () => (await widget.statuses(head))['bitten/main'] === state);

  await t.test('by hooks alone: opening, pushing, a title, a target, closing and reopening', async (t) => {
    const slow = push(tree, 'topic', { wait: '' });
    const { number } = await widget.openPullRequest('topic', { title: 'WIP: a draft' });
    const running = await buildOf(slow, ({ phase }) => phase === 'Running');
    t.match(running.spec, {
      trigger: 'pullRequest',
      pullRequest: { number, base: 'main', fork: false, author: 'alice' },
    });
    await shows(slow, 'pending');
    const head = push(tree, 'topic', { 'app/b': '' });
    t.match((await master.ended(running)).status, { phase: 'Cancelled', reason: 'Superseded' });
    await shows(head, 'success');
    t.match(await master.api(`builds/${(await buildOf(head, () => true)).metadata.name}/log`), 'key=[set]');

    await widget.editPullRequest(number, { title: 'Ready' });
    const waits = push(tree, 'stable', { wait: '' });
    await master.build(({ spec }) => spec.revision === waits);
    await master.restart();
    await widget.editPullRequest(number, { base: 'stable' });
    const retargeted = await buildOf(head, ({ merge }) => merge?.base === waits);
    await shows(head, 'pending');
    for (const { metadata } of await master.builds(({ spec }) => spec.revision === waits))
      await master.api(`builds/${metadata.name}/cancel`, { json: {} });
    await widget.editPullRequest(number, { state: 'closed' });
    t.match((await master.ended(retargeted)).status, { reason: 'PullRequestClosed' });
    tree.push(`${first}:refs/heads/stable`);
    await widget.editPullRequest(number, { state: 'open' });
    await shows(head, 'success');
    t.equal((await buildsOf(number)).length, 4 * 2);
    t.same(await widget.comments(number), []);
  });

  await master.apply(watching({ pollInterval: '300ms' }));

  await t.test('one test is broken by the change, and another on main', async (t) => {
    const broken = push(tree, 'main', { 'broken/divides': '' });
    await shows(broken, 'failure');
    const head = push(tree, 'rounding', { 'broken/rounds': '' });
    const { number } = await widget.openPullRequest('rounding');
    await shows(head, 'failure');
    const { status } = await buildOf(head, ({ phase }) => phase === 'Failed');
    const verdicts = status.reports.test.items.flatMap(({ name, verdict }) => (verdict ? [[name, verdict]] : []));
    t.same(Object.fromEntries(verdicts), { rounds: 'new', divides: 'still failing' });
    const { body } = await master.until('a comment', async () => (await widget.comments(number))[0]);
    t.match(body, /rounds[^]*divides/);
    t.notMatch(body, 'adds');

    await master.apply(watching({ pollInterval: '300ms' }, { tolerate: ['existing'] }));
    await shows(push(tree, 'rounding', { 'app/c': '' }), 'success');
    await master.until(
      'the comment to change',
      async () => !(await widget.comments(number))[0].body.includes('rounds'),
    );
    t.equal((await widget.comments(number)).length, 1);
    await shows(push(tree, 'main', { 'broken/divides': null, 'app/a': '1\n' }, broken), 'success');
  });

  await t.test('a conflict, and a change that does not count', async (t) => {
    const [clash, words] = [push(tree, 'clash', { 'app/a': '2\n' }), push(tree, 'words', { 'docs/a': '' })];
    await widget.openPullRequest('clash');
    const { number } = await widget.openPullRequest('words');
    await shows(clash, 'failure');
    t.match((await widget.statusLog(clash)).at(-1).description, 'app/a');
    await shows(words, 'success');
    t.same([(await widget.statusLog(words)).length, await buildsOf(number)], [1, []]);
  });

  await t.test('two forks with a branch called main', async (t) => {
    const before = (await master.api('buildconfigurations/main')).status.platforms;
    const [bobs, carols] = [(await bob.fork(widget)).clone(), (await carol.fork(widget)).clone()];
    const [approved, carolsHead] = [push(bobs, 'main', { 'app/bob': '' }), push(carols, 'main', { 'broken/adds': '' })];
    const { number } = await widget.openPullRequest('bob:main', { by: bob });
    await widget.openPullRequest('carol:main', { by: carol });
    await shows(carolsHead, 'failure');
    const waiting = await buildOf(approved, ({ reason }) => reason === 'AwaitingApproval');
    await master.until('the status to ask for approval', async () =>
      (await widget.statusLog(approved)).some(
        ({ context, description }) => context === 'bitten/main' && description.startsWith('Awaiting approval'),
      ),
    );

    await master.api('slaves/worker/pause', { json: {} });
    await master.api(`builds/${waiting.metadata.name}/approve`, { json: {} });
    const swapped = push(bobs, 'main', { 'app/swapped': '' });
    const next = await buildOf(swapped, ({ reason }) => reason === 'AwaitingApproval');
    t.equal((await master.ended(waiting)).status.reason, 'Superseded');
    await master.api('slaves/worker/resume', { json: {} });
    await master.api(`builds/${next.metadata.name}/approve`, { json: {} });
    await shows(swapped, 'success');
    t.match(await master.api(`builds/${next.metadata.name}/log`), 'key=[]');
    t.same(
      (await buildsOf(number)).map(({ spec }) => spec.platform),
      ['any', 'any'],
    );
    t.match(
      (await widget.statusLog(swapped)).findLast(({ context }) => context === 'bitten/main').description,
      'Passed on any; a fork may not run on closed',
    );
    t.same((await master.api('buildconfigurations/main')).status.platforms, before);
  });

  await t.test("a reader's pull request without a fork is a fork's", async (t) => {
    const clone = bob.repository(widget.name).clone();
    const head = clone.commit({ 'app/pushed': '' });
    clone.git('push', '-q', 'origin', 'HEAD:refs/for/main/idea');
    t.match(await buildOf(head, () => true), {
      spec: { pullRequest: { fork: true } },
      status: { reason: 'AwaitingApproval' },
    });
  });

  await t.test('a forge that is away is told of, and ends nothing', async (t) => {
    const known = (await master.builds(({ status }) => status.reason === 'AwaitingApproval')).length;
    await gitea.stop();
    const trouble = async () => (await master.api('buildconfigurations/main')).status.pullRequests;
    await master.until('the problem', async () => (await trouble()).problem);
    t.same([(await trouble()).open, known], [7, 1]);
    t.equal((await master.builds(({ status }) => status.reason === 'AwaitingApproval')).length, 1);
  });
});
