// Needs Gitea. The way of docs/pull-requests.md, in an organisation, with the least rights that docs/forges.md names.
import { writeFileSync } from 'node:fs';
import t from 'tap';
import { BOT_SCOPES, giteaServer, needsGitea } from '../support/gitea.js';
import { serve } from '../support/master.js';
import { scratch } from '../support/repository.js';
import { configuration, platform, recipe, secret } from '../support/resources.js';

const ODD = '@alice #1 <img src=x> **bold** [a](http://example.org) ``` :tada: closes #1';
const reports = ['coverage', 'lint'].map((name) => ({ format: 'bitten', file: `${name}.xml` }));
/** Each `.t` file is a test, and a script. */
const STEPS = [
  { id: 'measure', checkout: {}, run: 'true', reports },
  {
    id: 'test',
    tests: ['*.t'],
    run: `n=0; while read -r f; do n=$((n + 1)); if sh "$f"; then echo "ok $n - $f"; else echo "not ok $n - $f"; fi
          done < "$BITTEN_TESTS" > r.tap; echo 1..$n >> r.tap; ! grep -q "^not" r.tap`,
    reports: [{ format: 'tap', file: 'r.tap' }],
  },
  { id: 'package', run: 'sh package.sh' },
];
const measures = (hits, ...problems) => ({
  'coverage.xml': `<report category="coverage"><coverage file="a b.js"><line_hits>${hits}</line_hits></coverage></report>`,
  'lint.xml': `<report category="lint">${problems.map((msg) => `<problem file="a b.js" line="2" msg="${msg.replaceAll('<', '&lt;')}"/>`).join('')}</report>`,
});

t.test('a required check', needsGitea(), async (t) => {
  const gitea = await giteaServer(t);
  const { alice } = gitea;
  const [bot, carol] = [await gitea.createUser('bitten', BOT_SCOPES), await gitea.createUser('carol')];
  await alice.api('POST', '/orgs', { username: 'acme' });
  await alice.api('POST', '/orgs/acme/repos', { name: 'widget', private: true, default_branch: 'main' });
  const widget = alice.repository('acme/widget');
  for (const user of [bot, carol]) await widget.addCollaborator(user);
  const tree = widget.clone();
  const first = tree.commit({ 'a b.js': 'one\n', 'a.t': '', 'b.t': '', 'package.sh': '', ...measures('1') });
  tree.push();
  const protection = { rule_name: 'main', enable_status_check: true, status_check_contexts: ['bitten/main'] };
  await widget.api('POST', '/branch_protections', protection);
  const notes = scratch();
  const watching = (more) =>
    configuration({
      source: { url: widget.url, secretRef: { name: 'forge' }, pollInterval: '500ms', paths: ['!docs'] },
      forge: { type: 'gitea', secretRef: { name: 'forge' } },
      pullRequests: { branches: ['*'] },
      env: [{ name: 'NOTES', value: notes }],
      ...more,
    });
  const login = secret('forge', { token: bot.token, username: 'bitten', password: bot.token });
  const resources = [platform('any', {}, { allowUntrusted: true }), recipe(STEPS), login, watching()];
  const master = await serve(t, resources, { slaves: 2 });
  const { metadata } = await master.built(first);

  const push = (branch, files, { from = first, clone = tree } = {}) => {
    clone.git('checkout', '-q', '--detach', from);
    const head = clone.commit(files);
    clone.push(`HEAD:refs/heads/${branch}`);
    return head;
  };
  const shows = (head, state) =>
    master.until(`${head} to show ${state}`, async () => (await widget.statuses(head))['bitten/main'] === state);
  const commentOn = async (number) =>
    (await master.until('a comment', async () => (await widget.comments(number))[0])).body;
  const asCarol = carol.repository(widget.name);
  const REFUSED = /required status checks/;

  await t.test("the pages' links lead to the forge", async (t) => {
    const page = async (route) => (await fetch(`${master.url}/ns/default/build/${metadata.name}${route}`)).text();
    const html = (await page('')) + (await page('/source?file=a%20b.js&line=1'));
    const links = new Set([...html.matchAll(/href="(http[^"]+)"/g)].map(([, link]) => link));
    t.same(
      [...links],
      [`commit/${first}`, `src/commit/${first}/a%20b.js#L1`].map((end) => `${gitea.url}/acme/widget/${end}`),
    );
    await widget.api('PATCH', '', { private: false });
    for (const link of links) t.equal((await fetch(link, { redirect: 'manual' })).status, 200, link);
    await widget.api('PATCH', '', { private: true });
  });

  await t.test('a failed step blocks the merge, and the comment has all that was measured, as text', async (t) => {
    const fails = `cat <<'END'\nerror: ${ODD}\n  \`\`\`\n  </code></pre><h1>@alice</h1>\nEND\nexit 1`;
    const head = push('work', { 'a b.js': 'one\ntwo\nthree\n', 'package.sh': fails, ...measures('1 1 0', ODD) });
    const { number } = await asCarol.openPullRequest('work');
    await shows(head, 'failure');
    t.match(await asCarol.merge(number), REFUSED);
    const html = await widget.render(await commentOn(number));
    t.match(
      html,
      /1 failed step[^]*package[^]*it is new here[^]*<pre[^]*>error: @alice #1 &lt;img[^]*&lt;h1&gt;[^]*<\/pre>/,
    );
    t.match(html, /Patch coverage[^]*50%: 1 of 2 changed lines ran[^]*1 new lint problem[^]*a b\.js:2[^]*Builds/);
    t.notMatch(html, /<(a|img|h1)\b|<strong>bold|🎉/);
  });

  await t.test('a target that was never built is not taken to pass', async (t) => {
    const lower = push('lower', { 'a.t': 'false' });
    push('upper', { 'other.js': '' }, { from: lower });
    const body = await commentOn((await widget.openPullRequest('upper', { base: 'lower' })).number);
    t.match(body, '1 failure for which `lower` has no result');
    t.notMatch(body, /\bnew\b/);
  });

  await t.test('a failed shard is red while the other still runs', async (t) => {
    await master.apply(watching({ shards: 2 }));
    const head = push('split', { 'a.t': 'false', 'b.t': 'until test -e "$NOTES/go"; do sleep 0.1; done' });
    const { number } = await widget.openPullRequest('split');
    await shows(head, 'failure');
    const whole = await master.build(({ spec }) => spec.revision === head && !spec.shard);
    t.equal(whole.status.phase, 'Running');
    writeFileSync(`${notes}/go`, '');
    t.match(await commentOn(number), /1 new failure\*\*\s+- `a\.t`/);
    await master.apply(watching());
  });

  await t.test(
    "a fork's pull request can be merged once it has passed, and one with nothing to build at once",
    async (t) => {
      const head = push('main', { 'c.t': '' }, { clone: (await carol.fork(widget)).clone() });
      const { number } = await asCarol.openPullRequest('carol:main');
      const waiting = await master.build(({ status }) => status.reason === 'AwaitingApproval');
      await shows(head, 'pending');
      t.match(await asCarol.merge(number), REFUSED);
      await master.api(`builds/${waiting.metadata.name}/approve`, { json: {} });
      await shows(head, 'success');
      t.equal(await asCarol.merge(number), 'merged');

      const words = push('words', { 'docs/a': '' });
      const { number: other } = await asCarol.openPullRequest('words');
      await shows(words, 'success');
      t.equal(await asCarol.merge(other), 'merged');
    },
  );

  await t.test("a repository's admin can tell that a fork is a writer's", async (t) => {
    await widget.addCollaborator(bot, 'admin');
    const head = push('next', { 'd.t': '' }, { clone: carol.repository('carol/widget').clone() });
    await asCarol.openPullRequest('carol:next');
    t.match((await master.built(head)).spec.pullRequest, { fork: true, fromWriter: true });
  });
});
