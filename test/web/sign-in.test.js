import { readdirSync, statSync } from 'node:fs';
import { request } from 'node:http';
import path from 'node:path';
import t from 'tap';
import { clientsOf, startClient, XDG_CONFIG_HOME } from '../support/client.js';
import { Clock, HOUR } from '../support/clock.js';
import { serve } from '../support/master.js';
import { listen, startProvider, Visitor } from '../support/provider.js';
import { promptOf } from '../support/replicas-sign-in.js';
import { scratch } from '../support/repository.js';
import { basic, configuration, login, platform, recipe } from '../support/resources.js';
import { until } from '../support/wait.js';

const many = Array.from({ length: 300 }, (_, index) => `cn=${'long-'.repeat(20)}${index}`);
const accounts = {
  1: { preferred_username: 'ada', groups: [...many, 'ci-admins', 'staff'] },
  2: { email: 'bob@example.org', groups: 'engineers', inIdToken: true },
  3: { groups: ['ci-admins-old'] },
  4: {},
  5: { groups: ['team'] },
};
const provider = await startProvider(t, accounts);
const clock = new Clock();
const roles = ['viewer=staff', 'developer=engineers', 'other/admin=team', 'admin=ci-admins'];
const flags = [...provider.flags, '--base-path', '/ci', '--slaves', '1', ...roles.flatMap((it) => ['--oidc-role', it])];
const steps = [{ id: 'look', run: 'test -z "$BITTEN_OIDC_CLIENT_SECRET"' }];
const master = await serve(t, [platform(), recipe(steps), configuration()], {
  flags,
  prepare: (master) => (master.env = { ...provider.env, ...clock.env }),
});
const root = `${master.url}/ci`;
const api = `${root}/api/v1/namespaces/default`;
const { start, bitten } = clientsOf(t, { url: root });
const [ada, bob] = [new Visitor(), new Visitor()];

/** By what it is let do. */
async function roleOf(visitor) {
  const paths = [['builds'], ['builds/none/cancel', {}], ['slaves/none/pause', {}]];
  const answers = await Promise.all(paths.map(([route, form]) => visitor.fetch(`${api}/${route}`, { form })));
  return ['none', 'viewer', 'developer', 'admin'][answers.filter(({ status }) => [200, 404].includes(status)).length];
}

await t.test('a master with a provider is never open, and needs it only for signing in', async (t) => {
  t.equal(await roleOf(ada), 'none');
  t.equal((await ada.fetch(`${root}/builds`, { form: {} })).status, 401);
  t.match(await ada.fetch(`${root}/oidc/login`), { status: 502, text: /cannot be used[^]*name="password"/ });
  provider.open(root);
  t.match(await ada.signIn(root, 1, '/history?a=b'), { status: 303, location: `${root}/history?a=b` });
  provider.down = true;
  const { location } = await ada.fetch(`${root}/configuration/main/force`, { form: {} });
  const build = await until('its own slave to build', async () => {
    const current = JSON.parse((await ada.fetch(`${api}/builds/${path.basename(location)}`)).text);
    return current.status?.finishedAt && current;
  });
  t.match(build, { metadata: { annotations: { 'bitten.dev/forced-by': 'ada' } }, status: { phase: 'Succeeded' } });
  await master.apply(login('admin', 'ada'));
  t.equal((await master.request('builds', { headers: basic('ada') })).status, 200);
  provider.down = false;
});

await t.test('groups give roles, from userinfo or the ID token', async (t) => {
  t.equal(await roleOf(ada), 'admin');
  t.ok(ada.cookies.get('127.0.0.1 trac_auth').pair.length < 200, 'with 300 groups the cookie is small');
  await bob.signIn(root, 2);
  t.equal(await roleOf(bob), 'developer');
  t.match((await bob.fetch(`${root}/`)).text, 'bob@example.org');
  for (const [account, text] of [
    [3, /knows you as 3, but none of your groups/],
    [4, /named no group/],
    ['stranger', /access_denied/],
  ]) {
    const visitor = new Visitor();
    t.match(await visitor.signIn(root, account), { status: 403, text });
    t.equal(await roleOf(visitor), 'none');
  }
  const team = new Visitor();
  t.equal((await team.signIn(root, 5)).location, `${root}/ns/other/`);
  t.match(await team.fetch(`${api}/builds`), { status: 403, text: /no role in the namespace default, only in other/ });
});

await t.test('a sign-in ends where it began, once, and on this master', async (t) => {
  const visitor = new Visitor();
  const [first, second] = [
    await visitor.callbackFor(`${root}/oidc/login`, 2),
    await visitor.callbackFor(`${root}/oidc/login`, 2),
  ];
  t.match(await new Visitor().fetch(first), { status: 400, text: /did not begin in this browser/ });
  t.equal((await visitor.fetch(first)).status, 303, 'although another tab has begun since');
  t.equal((await visitor.fetch(first)).status, 400);
  t.equal((await visitor.fetch(second.replace(/code=./, 'code=!'))).status, 403);
  for (const next of ['//example.org', '/\\example.org', 'https://example.org', '/\t/example.org'])
    t.equal((await visitor.signIn(root, 2, next)).location, `${root}/`, next);
});

await t.test('a sign-in is not the password login of the same name', async (t) => {
  const before = ada.cookies.get('127.0.0.1 trac_auth');
  await ada.fetch(`${root}/login`);
  t.equal(ada.cookies.get('127.0.0.1 trac_auth'), before);
  t.match(await ada.fetch(`${root}/builds`, { form: {} }), { status: 403, text: /A slave needs a password/ });
});

await t.test('bitten login', async (t) => {
  t.match((await bitten('slaves')).stderr, /needs a login.*bitten login/);
  const command = start('login');
  const { url, code } = await promptOf(command);
  t.equal((await new Visitor().fetch(url, { form: {} })).status, 401);
  t.match((await bob.fetch(url)).text, code);
  t.equal((await bob.fetch(url, { form: {}, headers: { origin: 'https://example.org' } })).status, 403);
  await bob.fetch(url, { form: {} });
  t.match(await command.done, { status: 0, stdout: /as bob@example.org, until/ });
  const folder = path.join(XDG_CONFIG_HOME, 'bitten/tokens');
  t.same(
    readdirSync(folder).map((name) => statSync(path.join(folder, name)).mode & 0o777),
    [0o600],
  );
  t.match((await bitten('pause local')).stderr, /A developer cannot/);
  t.match((await bitten(`slaves --url ${master.url}`)).stderr, /needs a login/, 'no other address gets the token');

  const env = { BITTEN_TOKEN: (await bitten('login --print -u ada -p ada-password')).stdout };
  t.match(await bitten('pause local', { env }), { status: 0 });
  await master.apply(login('admin', 'ada', 'changed'));
  t.match((await bitten('slaves', { env })).stderr, /BITTEN_TOKEN is no longer valid/);
});

await t.test('a role goes at once with its mapping, and with its group when the sign-in ends', async (t) => {
  flags.splice(-2);
  await master.restart();
  t.same([await roleOf(ada), await roleOf(bob)], ['viewer', 'developer']);
  accounts[1].groups = [];
  await ada.signIn(root, 1);
  t.equal(await roleOf(ada), 'none');
  await clock.jump(7 * HOUR);
  t.equal(await roleOf(bob), 'developer');
  t.match(
    (await bob.fetch(`${root}/cli/login?request=${'0'.repeat(32)}`)).location,
    '/ci/oidc/login',
    'a token needs a new one',
  );
  await clock.jump(HOUR);
  t.match(await bob.fetch(`${root}/`), { status: 401, text: /has expired/ });
  t.match(await bitten('slaves'), { status: 1, stderr: /Your token for \S+ has expired: run bitten login/ });
  t.match((await bitten('logout')).stdout, /Logged out/);
  t.same(readdirSync(path.join(XDG_CONFIG_HOME, 'bitten/tokens')), []);
});

await t.test("the provider is reached through the environment's proxy, and a wrong secret is named", async (t) => {
  const asked = [];
  const proxy = await listen(t, (incoming, response) => {
    const { url, method, headers } = incoming;
    asked.push(new URL(url).pathname);
    const relay = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    incoming.pipe(request(url, { method, headers, agent: false }, relay));
  });
  master.env = { BITTEN_OIDC_CLIENT_SECRET: 'wrong', http_proxy: proxy, no_proxy: '127.0.0.1' };
  await master.restart();
  t.match(await bob.signIn(root, 2), { status: 502, text: /invalid_client/ });
  t.same(asked, ['/.well-known/openid-configuration', '/token']);
});

await t.test('mistaken flags stop the master', async (t) => {
  const dir = scratch({ 'project.yaml': JSON.stringify(platform()) });
  for (const [line, stderr] of [
    ['--oidc-issuer http://example.org', /http is taken only on loopback/],
    ['--oidc-role admin=staff', /need --oidc-issuer/],
    [provider.flags.join(' '), /needs the client's secret in BITTEN_OIDC_CLIENT_SECRET/],
  ]) {
    const args = ['serve', '-f', `${dir}/project.yaml`, '--data', `${dir}/data`, '--listen', '127.0.0.1:0'];
    t.match(await startClient(t, [...args, ...line.split(' ')]).done, { status: 1, stderr });
  }
});
