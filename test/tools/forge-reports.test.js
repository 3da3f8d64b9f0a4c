// Needs Gitea. Statuses and comments, through real pull requests.
import t from 'tap';
import { BOT_SCOPES, giteaServer, needsGitea } from '../support/gitea.js';
import { serve } from '../support/master.js';
import { Peer } from '../support/peer.js';
import { configuration, plainRecipe, platform, secret } from '../support/resources.js';

const ODD = '@alice #1 `x` [a](http://example.org)';
const reportOf = (tests) =>
  `<report category="test">${Object.entries(tests)
    .map(([name, passes]) =>
      passes
        ? `<test fixture="s" name="${name}" status="success"/>`
        : `<test fixture="s" name="${name}" status="failure"><traceback>AssertionError: 1 is not 2\n\`\`\`\n/close\n@alice</traceback></test>`,
    )
    .join('')}</report>`;

t.test('a pull request is told what it broke', needsGitea(), async (t) => {
  const gitea = await giteaServer(t);
  const bot = await gitea.createUser('bot', BOT_SCOPES);
  const repository = await gitea.alice.createRepository('widget');
  await repository.addCollaborator(bot);
  const local = repository.clone();
  const base = local.commit();
  local.push();
  const master = await serve(t, [
    platform(),
    plainRecipe(),
    secret('forge', { token: bot.token }),
    configuration({
      source: { url: repository.remote, branches: ['main'], pollInterval: '500ms' },
      forge: { type: 'gitea', secretRef: { name: 'forge' } },
      notify: [{ commitStatus: { forge: 'gitea', secretRef: { name: 'forge' } } }],
      pullRequests: {},
    }),
  ]);
  const run = async (tests) => {
    const peer = new Peer(master, { headers: { 'bitten-features': 'source' } });
    await peer.run(() => [Object.values(tests).every(Boolean) ? 'success' : 'failure', reportOf(tests)]);
  };
  const shows = (revision, state) =>
    master.until(`the status ${state}`, async () => {
      const statuses = await repository.statuses(revision);
      return statuses['bitten/main'] === state && statuses['bitten/main/any'] === state;
    });
  await shows(base, 'pending');
  await run({ old: false, [ODD]: true });
  await shows(base, 'failure');

  local.git('checkout', '-qb', 'work');
  const head = local.commit();
  local.push();
  const { number } = await repository.openPullRequest('work');
  await repository.comment(number, '<!-- bitten:default/main -->\nNot ours');
  await shows(head, 'pending');
  await run({ old: false, [ODD]: false });
  await shows(head, 'failure');
  const own = async () => (await repository.comments(number)).filter(({ user }) => user.login === 'bot');
  const { id, body } = await master.until('the comment', async () => (await own())[0]);
  t.match(body, /1 new failure\*\*\s+- `` s\.@alice[^]*1 is not 2[^]*1 failure that `main` has too\*\*\s+- `s\.old`/);
  t.notMatch(body, /^\//m, 'no line is a quick action');
  const html = await repository.render(body);
  t.match(html, '<code');
  t.notMatch(html, '<a ', 'Gitea finds no mention, reference or link');

  local.git('checkout', '-q', '--detach');
  const dropped = local.commit();
  local.push('HEAD:work');
  await shows(dropped, 'pending');
  await master.stop('SIGKILL');
  const fixed = local.commit();
  local.push('HEAD:work');
  await master.start();
  await shows(dropped, 'error');
  await shows(fixed, 'pending');
  await run({ old: true, [ODD]: true });
  await shows(fixed, 'success');
  await master.until('the edit', async () => (await own())[0].body.includes('all is well'));
  t.match(await own(), { length: 1, 0: { id } });
  const failures = (await repository.statusLog(base)).filter(({ status }) => status === 'failure');
  t.equal(failures.length, 2, 'neither commitStatus nor the restart posted anything again');
});
