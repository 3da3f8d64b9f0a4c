import { randomBytes, randomUUID } from 'node:crypto';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { createServer, request as httpRequest } from 'node:http';
import t from 'tap';
import { filesWith, gitIn } from '../support/checkout.js';
import { behindLogin, gitOverHttp } from '../support/git-server.js';
import { BITTEN_SLAVE, serve, start } from '../support/master.js';
import { Peer } from '../support/peer.js';
import { gitRepository, scratch } from '../support/repository.js';
import { configuration, login, platform, recipe, secret } from '../support/resources.js';
import { listen } from '../support/servers.js';

const LOGIN = { username: 'ada', password: 'only-for-the-master' };
const READER = { username: 'reader', password: `it's "$(for)" submodules` };
const RELEASED = 'log, cancel, env, commands, inline';

const repo = gitRepository();
const first = repo.commit({ f: 'first', old: '', large: randomBytes(300_000).toString('hex') });
repo.git('tag', '-am', 'Release', 'v1');
repo.git('checkout', '-qb', 'side');
repo.commit({ side: '' });
repo.git('checkout', '-qb', 'hidden');
const hidden = repo.commit({ f: 'hidden' });
repo.git('tag', '-am', 'Hidden', 'v9');
repo.git('checkout', '-q', 'main');
repo.commit({ f: 'second', old: null });
repo.git('merge', '-q', '--no-ff', 'side');
const head = repo.commit({ f: 'third' });
const url = `http://127.0.0.1:${await listen(t, createServer(behindLogin(LOGIN, gitOverHttp(repo.dir))))}/r.git`;

const steps = (checkout = {}, run = 'env > env.txt') => recipe([{ id: 'get', checkout, run }]);
const project = (source = {}) => [
  platform(),
  steps(),
  secret('master', LOGIN),
  configuration({ source: { url, secretRef: { name: 'master' }, pollInterval: '0', ...source } }),
];
const keyed = (master, features = `${RELEASED}, steps, source`) =>
  new Peer(master, { headers: { 'bitten-features': features, 'bitten-claim': randomUUID() } });

/** Runs the next build in a directory that is kept. */
async function buildIn(master, dir, build, env) {
  await master.slave(['--single', '-k', '--build-dir', dir], { HOME: scratch(), ...env }).exited;
  const { status } = await master.ended(build);
  return { ...status, log: await master.api(`builds/${status.number}/log`) };
}

t.test('the master serves a private repository', async (t) => {
  const master = await serve(t, project());
  const dir = scratch();
  t.match(await buildIn(master, dir, await master.build(() => true)), { phase: 'Succeeded', log: /from the master/ });
  t.same([gitIn(dir, 'remote', 'get-url', 'origin'), gitIn(dir, 'rev-parse', 'origin/main')], [url, head]);
  t.equal(gitIn(dir, 'describe'), repo.git('describe'));
  t.equal(gitIn(dir, 'log', '--format=%H'), repo.git('log', '--format=%H'));
  t.equal(gitIn(dir, 'tag'), 'v1');
  t.throws(() => gitIn(dir, 'cat-file', '-e', hidden), 'it has nothing of another branch');
  t.same(filesWith(LOGIN.password, dir), []);

  const fresh = scratch();
  for (const depth of [1, 3, 2, 0]) {
    await master.apply(steps({ depth }));
    await master.ready('recipes/main', 'Valid');
    const direct = scratch();
    gitIn(direct, 'clone', '-q', ...(depth ? [`--depth=${depth}`] : []), `file://${repo.dir}`, '.');
    t.match(await buildIn(master, fresh, await master.force()), { phase: 'Succeeded' });
    t.equal(gitIn(fresh, 'rev-list', 'HEAD'), gitIn(direct, 'rev-list', 'HEAD'), `depth ${depth} is as git's own`);
    t.doesNotThrow(() => gitIn(fresh, 'fsck'));
    if (depth === 1) t.throws(() => gitIn(fresh, 'cat-file', '-e', first));
  }
  const packs = readdirSync(`${fresh}/.git/objects/pack`).filter((name) => name.endsWith('.idx'));
  const large = repo.git('rev-parse', 'HEAD:large');
  const holders = packs.filter((name) =>
    gitIn(`${fresh}/.git/objects/pack`, 'verify-pack', '-v', name).includes(large),
  );
  t.equal(holders.length, 1, 'what the slave has is not sent again');

  await t.test('also when its clone is lost or damaged', async (t) => {
    const clones = `${master.data}/repositories`;
    const clone = `${clones}/${readdirSync(clones).find((name) => name.startsWith('git-'))}`;
    for (const lost of [`${clone}/objects/${large.slice(0, 2)}/${large.slice(2)}`, clone]) {
      const build = await master.force();
      await master.build(({ metadata }) => metadata.name === build.metadata.name);
      rmSync(lost, { recursive: true });
      t.match(await buildIn(master, scratch(), build), { phase: 'Succeeded' });
    }
  });
});

t.test('only to the slave that holds the build, while it does', async (t) => {
  const master = await serve(t, project());
  const [holder, other] = [keyed(master), keyed(master)];
  await holder.take();
  const ask = (peer, body = '{}') => peer.send('POST', `${holder.location}/source/`, body);
  t.match(await ask(holder), { status: 200, text: /^\{.*\}\nPACK/ });
  t.equal((await ask(other)).status, 409);
  for (const body of ['', 'null', '{"depth":-1}', '{"have":"--all"}', '{"shallow":["main"]}', '{"shallow":3}'])
    t.equal((await ask(holder, body)).status, 400, body);
  await holder.result('get');
  t.equal((await ask(holder)).status, 409);
});

t.test("through the slave's login, proxy and path prefix, and again when a transfer is cut off", async (t) => {
  const master = await serve(t, [...project(), login('slave'), login('admin')], { flags: ['--base-path', '/ci'] });
  const { port } = new URL(master.url);
  let [transfers, cuts] = [0, 1];
  const proxy = createServer((request, response) => {
    const target = new URL(request.url);
    if (target.hostname !== 'master.invalid') return response.writeHead(403).end();
    const { method, headers } = request;
    const onward = httpRequest(
      { host: '127.0.0.1', port, path: target.pathname + target.search, method, headers },
      (answer) => {
        response.writeHead(answer.statusCode, answer.headers);
        if (!/^\/ci\/.*\/source\/$/.test(target.pathname) || ++transfers > cuts) return answer.pipe(response);
        answer.once('data', (bytes) => response.write(bytes, () => (response.destroy(), answer.destroy())));
      },
    );
    request.pipe(onward.on('error', () => response.destroy()));
  });
  const env = { http_proxy: `http://127.0.0.1:${await listen(t, proxy)}`, no_proxy: '', HOME: scratch() };
  const args = ['--single', '-d', scratch(), '-u', 'slave', '-p', 'slave-password', 'http://master.invalid/ci'];
  await start(t, [BITTEN_SLAVE, ...args], env).exited;
  t.same([(await master.built(head)).status.phase, transfers], ['Succeeded', 2]);

  cuts = Infinity;
  await master.force();
  const slave = start(t, [BITTEN_SLAVE, ...args], env);
  await slave.exited;
  t.match(slave.output, /could not be had from the master: the transfer was cut off/);
});

t.test('a slave that can reach the source gets every branch from there', async (t) => {
  const master = await serve(t, project());
  const HOME = scratch({ '.netrc': `machine 127.0.0.1 login ${LOGIN.username} password ${LOGIN.password}\n` });
  const dir = scratch();
  t.match(await buildIn(master, dir, await master.build(() => true), { HOME }), { phase: 'Succeeded' });
  t.equal(gitIn(dir, 'rev-parse', 'origin/hidden'), hidden);
  await master.force();
  t.match(await keyed(master, RELEASED).take(), { revision: head }, 'the released slave is still given builds');
});

t.test('submodules use checkoutSecretRef', async (t) => {
  const outer = gitRepository();
  outer.commit({ '.gitmodules': '[submodule "lib"]\npath = lib\nurl = ../lib.git\n' });
  outer.git('update-index', '--add', '--cacheinfo', `160000,${head},lib`);
  outer.git('commit', '-qm', 'Add lib');
  const handlers = { lib: behindLogin(READER, gitOverHttp(repo.dir)), app: behindLogin(LOGIN, gitOverHttp(outer.dir)) };
  const port = await listen(
    t,
    createServer((request, response) => handlers[request.url.slice(1, 4)](request, response)),
  );
  const source = { url: `http://127.0.0.1:${port}/app.git`, checkoutSecretRef: { name: 'reader' } };
  const master = await serve(t, [
    ...project(source),
    steps({ submodules: true }, 'cat lib/f; env > env.txt; echo; cat "$LEAK"'),
  ]);
  t.match(await master.ready('buildconfigurations/main', 'SecretMissing'), {
    message: 'source.checkoutSecretRef needs the Secret reader, which does not exist',
  });
  await master.apply(secret('reader', READER));
  const older = keyed(master, `${RELEASED}, steps`);
  const explained = await master.until('the older slave to be named', async () => {
    if ((await older.poll()).status !== 204) t.fail('it was given the build');
    const text = JSON.stringify(await master.api('builds/1/explain'));
    return text.includes('OlderSlave') && text;
  });
  t.match(explained, 'cannot take source.checkoutSecretRef');

  const HOME = scratch({ '.gitconfig': '[credential]\nhelper = store\n' });
  const [dir, traces] = [scratch(), scratch()];
  const env = { HOME, LEAK: `${scratch({ leak: READER.password })}/leak`, GIT_TRACE: `${traces}/commands` };
  t.match(await buildIn(master, dir, 1, env), { phase: 'Succeeded', log: /third\n\*\*\*/ });
  t.match(readFileSync(env.GIT_TRACE, 'utf8'), 'lib.git');
  t.same(filesWith('$(for)', dir, HOME, traces), [], 'it is in no file, and on no command line');
});
