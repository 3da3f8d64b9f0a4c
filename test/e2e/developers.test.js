import { renameSync } from 'node:fs';
import t from 'tap';
import { onKubernetes, serve } from '../support/master.js';
import { open } from '../support/pages.js';
import { Peer } from '../support/peer.js';
import { buildHead, pushHead } from '../support/proposals.js';
import { gitRepository } from '../support/repository.js';
import { basic, configuration, login, plainRecipe, platform, secret, sourceOf } from '../support/resources.js';

const repo = gitRepository();
const [old, head] = [repo.commit(), repo.commit()];
const aside = (ref) => {
  repo.git('checkout', '-q', '--detach', old);
  const revision = repo.commit();
  repo.git('update-ref', ref, revision);
  repo.git('checkout', '-q', 'main');
  return revision;
};
const [stable, unwatched, tagged] = ['heads/stable', 'heads/topic', 'tags/v1'].map((ref) => aside(`refs/${ref}`));
aside('refs/tags/mine');
repo.git('branch', 'release', head);
const forked = pushHead(repo, 1, { file: 'x' }, { fork: true });

const source = sourceOf(repo, { branches: ['main', 'stable'], tags: ['v*'], pollInterval: '0' });
const env = [{ name: 'KEY', valueFrom: { secretKeyRef: { name: 'deploy', key: 'key' } }, if: { branches: ['main'] } }];
const master = await serve(t, [
  ...[login('admin'), login('viewer'), login('slave'), login('developer', 'dev'), secret('deploy', { key: 'value' })],
  ...[platform('any', {}, { allowUntrusted: true }), plainRecipe()],
  configuration({ source, env, variables: { mode: 'debug' }, matrix: { cc: ['gcc'] } }),
  configuration({}, 'plain'),
]);
await master.ready('buildconfigurations/main', 'Ready');

async function post(user, route, json = {}) {
  const response = await master.request(route, { json, headers: basic(user) });
  const body = await response.json();
  return { code: response.status, message: body.message, name: (body.items?.[0] ?? body).metadata?.name };
}
const force = (user, json, name = 'main') => post(user, `buildconfigurations/${name}/builds`, json);
const page = (user, path, form) => open(master, path, { form, headers: basic(user) });

/** On the resource, in an Event or else the log, in the explanation, and on the page. */
async function isRecorded(t, kind, name, action, user) {
  const { metadata } = await master.api(`${kind}s/${name}`);
  t.equal(metadata.annotations[`bitten.dev/${action.toLowerCase()}-by`], user, `${action} by ${user}`);
  const { findings } = await master.api(`${kind}s/${name}/explain`);
  t.ok(findings.some(({ message }) => message === `was ${action.toLowerCase()} by ${user}`));
  await master.until('the page', async () =>
    (await page('viewer', `/${kind}/${name}`)).text.includes(`${action} by ${user}`),
  );
  const events = () =>
    onKubernetes ? master.kubectl(['get', 'events', '--field-selector', `involvedObject.name=${name}`]) : master.output;
  await master.until('an Event', () =>
    events()
      .split('\n')
      .some((line) => line.includes(name) && line.includes(`${action} by ${user}`)),
  );
}

await t.test('a developer builds what is watched, and steers no Secrets; nor by repeating an admin', async (t) => {
  const [code, variables] = [/no branch or tag that \w+ watches/, /variables of a build that gets Secrets/];
  for (const [json, refusal, name] of [
    [{}],
    [{ revision: old }],
    [{ revision: stable.slice(0, 10) }],
    [{ variables: { cc: 'gcc', mode: 'debug' } }],
    [{ branch: 'stable', variables: { mode: 'release' } }],
    [{ variables: { mode: 'release' } }, undefined, 'plain'],
    [{ revision: unwatched }, code],
    [{ branch: 'main', revision: unwatched }, code],
    [{ revision: 'topic' }, code],
    [{ revision: 'mine' }, code],
    [{ branch: 'topic' }, code],
    [{ branch: 'release', revision: head }, code],
    [{ revision: 'anything' }, code, 'plain'],
    [{ variables: { mode: 'release' } }, variables],
    [{ variables: { cc: 'other' } }, variables],
  ]) {
    const [expected, what] = [refusal ? { code: 403, message: refusal } : { code: 201 }, JSON.stringify(json)];
    t.match(await force('dev', json, name), expected, what);
    const admins = await force('admin', json, name);
    await post('admin', `builds/${admins.name}/cancel`);
    t.match(await post('dev', `builds/${admins.name}/rebuild`), expected, `repeating ${what}`);
    t.equal((await page('dev', `/build/${admins.name}`)).text.includes('Rebuild'), !refusal, 'and so says the button');
  }
  for (const revision of ['v1', tagged]) t.match(await force('dev', { revision }), { code: 201 }, 'a watched tag');
  t.equal((await page('dev', '/configuration/main/force', { branch: 'topic' })).status, 403);
  t.notMatch((await page('dev', '/configuration/main')).markup, 'name="variables"');
  t.match((await page('dev', '/configuration/plain')).markup, 'name="variables"');
  t.match(await force('viewer', {}), { code: 403, message: /it takes a developer or an admin/ });
});

await t.test('who did what is recorded, through the API and the pages alike', async (t) => {
  const nameIn = ({ headers }) => headers.get('location').split('/').at(-1);
  const viaApi = async (route) => (await post('dev', route)).name;
  const viaPage = async (route) =>
    nameIn(
      await page('dev', route.replace(/^builds/, '/build').replace(/^buildc(.*)s(\/\w+)\/builds/, '/c$1$2/force'), {}),
    );
  for (const ask of [viaApi, viaPage]) {
    const name = await ask('buildconfigurations/plain/builds');
    await ask(`builds/${name}/cancel`);
    await post('admin', `builds/${name}/cancel`);
    await isRecorded(t, 'build', name, 'Forced', 'dev');
    await isRecorded(t, 'build', name, 'Cancelled', 'dev');
    await isRecorded(t, 'build', await ask(`builds/${name}/rebuild`), 'Repeated', 'dev');
  }
  const { name } = (await buildHead(master, 1, forked, { fork: true })).metadata;
  t.match(await post('viewer', `builds/${name}/approve`), { code: 403 });
  await post('dev', `builds/${name}/approve`);
  await isRecorded(t, 'build', name, 'Approved', 'dev');
  const tried = await post('dev', 'buildconfigurations/main/try', { revision: head, patch: '' });
  await isRecorded(t, 'build', tried.name, 'Tried', 'dev');
});

await t.test('a developer is no slave, and pauses none', async (t) => {
  const poll = await fetch(`${master.url}/builds`, { method: 'POST', body: '<slave/>', headers: basic('dev') });
  t.same([poll.status, await poll.text()], [403, 'dev is a developer, and cannot build']);
  await new Peer(master, { headers: basic('slave') }).take();
  await master.ready('slaves/peer', 'Online');
  t.match(await post('dev', 'slaves/peer/pause'), { code: 403, message: /it takes an admin/ });
  t.equal((await page('dev', '/slave/peer/pause', {})).status, 403);
  t.notMatch((await page('dev', '/slave/peer')).markup, 'method="post"');
  await page('admin', '/slave/peer/pause', {});
  await isRecorded(t, 'slave', 'peer', 'Paused', 'admin');
  await post('admin', 'slaves/peer/resume');
  await isRecorded(t, 'slave', 'peer', 'Resumed', 'admin');
  t.notOk((await master.api('slaves/peer')).metadata.annotations['bitten.dev/paused-by']);
});

await t.test('while the repository is away, a developer gets nothing that would be looked up later', async (t) => {
  renameSync(repo.dir, `${repo.dir}-away`);
  t.teardown(() => renameSync(`${repo.dir}-away`, repo.dir));
  for (const json of [{ branch: 'new' }, { revision: 'topic' }, { revision: unwatched }, { revision: 'f'.repeat(40) }])
    t.match(await force('dev', json), { code: 403, message: /repository cannot be read/ }, JSON.stringify(json));
  t.match(await force('dev', { variables: { mode: 'release' } }), { code: 403 });
  t.match(await force('dev', { revision: old }), { code: 201 }, 'the clone knows that this is on main');
});
