import { execFileSync } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import t from 'tap';
import { BITTEN, childEnvironment, serve } from '../support/master.js';
import { Peer } from '../support/peer.js';
import { buildHead, pushHead } from '../support/proposals.js';
import { gitRepository, scratch } from '../support/repository.js';
import { configuration, platform, recipe, sourceOf } from '../support/resources.js';

/** Runs the next build on a slave that ends when it has saved its caches. */
async function buildOn(master, { dir = scratch(), HOME = scratch(), args = [] } = {}) {
  const slave = master.slave(['--single', '--work-dir', dir, ...args], { HOME });
  await slave.exited;
  const { status } = await master.ended(/Building \S+\/(\d+):/.exec(slave.output)[1]);
  const log = await master.api(`builds/${status.number}/log`);
  return { phase: status.phase, log, output: slave.output };
}

const filesUnder = (dir, pattern) =>
  readdirSync(dir, { recursive: true })
    .filter((name) => pattern.test(name))
    .map((name) => `${dir}/${name}`);

t.test('a cache comes back as its step left it', async (t) => {
  const repo = gitRepository();
  repo.commit({ lock: 'one' });
  const install = `
    echo "found $(cat deps/state ~/.tool/state || true)"
    test ! -e deps/litter
    cmp -s lock deps/state || { mkdir -p deps ~/.tool; cp lock deps/state; cp lock ~/.tool/state; }
    echo rewritten > lock`;
  const steps = [
    { id: 'install', checkout: {}, cache: [{ paths: ['deps', '~/.tool'], key: ['lock'] }], run: install },
    { id: 'test', run: 'echo spoilt > deps/state; touch deps/litter' },
  ];
  const master = await serve(t, [platform(), recipe(steps), configuration({ source: sourceOf(repo) })]);
  const warm = { dir: scratch(), HOME: scratch() };
  const again = async (slave) => (await master.force(), buildOn(master, slave));
  t.match(await buildOn(master, warm), { phase: 'Succeeded', log: /no entry yet/, output: /Saved the cache/ });

  const hit = await again(warm);
  t.match(hit, { phase: 'Succeeded', log: /for this key of branch main, from this slave's store[^]*found oneone/ });
  t.notMatch(hit.output, /Saved|warning/i);
  const HOME = scratch({ '.tool/own': '' });
  t.match(await again({ HOME }), { phase: 'Succeeded', log: /from the master[^]*found oneone/ });
  t.same(readdirSync(`${HOME}/.tool`).sort(), ['own', 'state']);
  t.match(await again({ args: ['--property', 'machine=other'] }), { log: /no entry yet/ });

  repo.commit({ lock: 'two' });
  t.match(await buildOn(master, warm), { phase: 'Succeeded', log: /for another key[^]*found oneone/ });
  t.match(await again(), { phase: 'Succeeded', log: /for this key[^]*found twotwo/ });

  await t.test('a damaged entry gives a cold build, which replaces it', async (t) => {
    for (const file of filesUnder(`${master.data}/blobs/_caches`, /\.tgz$/))
      writeFileSync(file, readFileSync(file).subarray(0, 100));
    t.match(await again(), { phase: 'Succeeded', log: /not restored: its archive is damaged[^]*found *\n/ });
    t.match(await again(), { log: /found twotwo/ });
  });

  await t.test('a command and a page list and clear them', async (t) => {
    const bitten = (...args) =>
      execFileSync(process.execPath, [BITTEN, 'caches', ...args, '--url', master.url], {
        encoding: 'utf8',
        stdio: 'pipe',
        env: childEnvironment(),
      });
    t.equal(bitten('main').match(/main +branch main +any .* deps, ~\/\.tool/g).length, 3);
    t.throws(() => bitten('mian'), /no BuildConfiguration mian/);
    const [{ id }] = (await master.api('caches')).items;
    t.match(await (await fetch(`${master.url}/caches`)).text(), `name="id" value="${id}"`);
    await fetch(`${master.url}/caches/clear`, { method: 'POST', body: `id=${id}` });
    t.match(bitten('--clear'), /Cleared 2 entries/);
    t.match(await again(warm), { log: /no entry yet/ });
  });
});

t.test('only what has changed is compiled again, also in an older commit', async (t) => {
  const repo = gitRepository();
  const first = repo.commit({ a: 'a1', b: 'b1' });
  const make = `
    mkdir -p out
    for f in a b; do test out/$f -nt $f || { sleep 0.02; cp $f out/$f; made=$made$f; }; done
    git diff-index --quiet HEAD
    echo "made [$made] $(cat out/a out/b)"
    test -z "$BITTEN_AHEAD" || touch -d tomorrow out/a out/b`;
  const steps = [{ id: 'make', checkout: {}, cache: [{ paths: ['out'] }], run: make }];
  const project = (variables) => configuration({ source: sourceOf(repo), variables });
  const master = await serve(t, [platform(), recipe(steps), project()]);
  const warm = { dir: scratch() };
  const made = async (slave) => /made .*/.exec((await buildOn(master, slave)).log)?.[0];
  t.equal(await made(warm), 'made [ab] a1b1');
  repo.commit({ a: 'a2' }, { date: '2001-01-01T00:00:00Z' });
  t.equal(await made(warm), 'made [a] a2b1');
  t.equal(filesUnder(warm.dir, /archive$/).length, 1, 'the slave drops the entry that it has replaced');
  repo.commit({ b: 'b2' });
  t.equal(await made(), 'made [b] a2b2');
  await master.force('main', { revision: first });
  t.equal(await made(warm), 'made [ab] a1b1');

  await master.apply(project({ ahead: 'yes' }));
  await master.ready('buildconfigurations/main', 'Ready');
  await master.force();
  t.equal(await made(warm), 'made [ab] a2b2');
  repo.commit({ a: 'a3' });
  t.equal(await made(warm), 'made [ab] a3b2', 'an entry of a slave whose clock is ahead hides no change');
});

t.test('a fork reads what main has saved, and leaves nothing that main or another fork would use', async (t) => {
  const repo = gitRepository();
  repo.commit({ who: 'main' });
  const run = `
    echo "found $(cat deps/by ~/.tool/by litter | xargs), $(find .git/objects -type f -links +1 | wc -l) links"
    mkdir -p deps ~/.tool
    for file in deps/by ~/.tool/by litter; do echo "$(cat who)" > $file; done`;
  const steps = [{ id: 'one', checkout: {}, cache: [{ paths: ['deps', '~/.tool'] }], run }];
  const resources = [platform('any', {}, { allowUntrusted: true }), recipe(steps)];
  const master = await serve(t, [...resources, configuration({ source: sourceOf(repo) })]);
  master.slave(['-k', '--build-dir', 'kept'], { HOME: scratch() });
  const foundBy = async (build) =>
    /found (.*)/.exec(await master.api(`builds/${(await master.ended(build)).status.number}/log`))?.[1];
  async function fork(number) {
    const build = await buildHead(master, number, pushHead(repo, number, { who: `fork${number}` }, { fork: true }), {
      fork: true,
    });
    await master.api(`builds/${build.metadata.name}/approve`, { json: {} });
    return foundBy(build);
  }
  await master.ended(await master.build(() => true));
  t.equal(await fork(1), 'main main, 0 links');
  t.equal(await fork(2), 'main main, 0 links');
  t.equal(await fork(1), 'fork1 fork1, 0 links');
  t.match(await foundBy(await master.force()), /^main main main,/);
});

t.test('the master takes whole archives, from the slave of the build, up to its cap', async (t) => {
  const steps = [{ id: 'one', cache: [{ paths: ['deps'] }], run: 'true' }];
  const master = await serve(t, [platform(), recipe(steps), configuration()], { flags: ['--limit', 'cacheSize=250'] });
  const peerWith = (features) =>
    new Peer(master, { headers: { 'bitten-features': features, 'bitten-claim': randomUUID() } });
  const [peer, other] = [peerWith('commands, steps'), peerWith('commands, steps')];
  await master.force();
  await master.build(() => true);
  t.equal(
    (await peerWith('log, cancel, env, commands, inline').poll()).status,
    204,
    'the released slave has no caches',
  );
  await peer.take();
  const query = (key) => `name=${'0'.repeat(16)}&system=any&key=${key.repeat(16)}`;
  const save = async (key, { body = key.repeat(100), sent = body, by = peer } = {}) => {
    const digest = createHash('sha256').update(body).digest('hex');
    return (await by.send('POST', `${peer.location}/save-cache/?${query(key)}&paths=deps&digest=${digest}`, sent))
      .status;
  };
  const find = (key) => peer.send('GET', `${peer.location}/cache/?${query(key)}`);
  const keys = async () => (await master.api('caches')).items.map(({ key }) => key[0]).join('');

  t.same(await Promise.all([save('a'), save('a', { body: 'another' })]), [201, 201]);
  t.equal(await keys(), 'a', 'of two at once, one stays');
  t.same([await save('a'), await save('b'), await keys()], [201, 201, 'ba']);
  t.same(
    [await save('c', { sent: 'cut' }), await save('c', { by: other }), await save('c', { body: 'c'.repeat(251) })],
    [400, 409, 413],
  );
  t.equal(await save('/'), 400);
  await master.until('the use to be noted', async () => (await find('a')) && (await keys()) === 'ab');
  await peer.result('one');
  await master.ended(1);
  t.same([await save('c'), await keys()], [201, 'ca'], 'it may save after the end, and the least recently used goes');
  t.equal((await find('a')).status, 403);

  await master.force('main', { variables: { debug: 'yes' } });
  await other.take();
  peer.location = other.location;
  t.equal(await save('d', { by: other }), 403, 'a build with other variables only reads');
});
