// Whose fault it is: what is Failed, what is tried again, and what is Errored.
import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { serve } from '../support/master.js';
import { Peer } from '../support/peer.js';
import { gitRepository, scratch } from '../support/repository.js';
import { configuration, plainRecipe, platform, recipe, sourceOf } from '../support/resources.js';
import { runRecipe } from '../support/slave-process.js';

// Most of the time goes into the pauses between attempts.
t.jobs = 4;

const PLUGIN = path.join(
  scratch({
    'plugin.mjs': `export default { namespace: 'urn:test', commands: { reach: { run(_, { properties, log }) {
      log('info', 'reaching');
      if (properties.has('cut')) throw Object.assign(new Error('the server is away'), { name: 'InfrastructureError' });
    } } } };`,
  }),
  'plugin.mjs',
);
const REACHING = `<build xmlns:t="urn:test" xmlns:sh="http://bitten.edgewall.org/tools/sh">
  <step id="one" onerror="ignore"><t:reach/><sh:exec executable="echo" args="went on"/></step>
  <step id="two"><sh:exec executable="true"/></step></build>`;
const [SOUND, CUT_OFF] = [
  ['--plugin', PLUGIN],
  ['--plugin', PLUGIN, '--property', 'cut=yes'],
];

const statusOf = async (master, build) => (await master.api(`builds/${build.metadata?.name ?? build}`)).status;
const released = (master) =>
  new Peer(master, { headers: { 'bitten-features': 'log, cancel, env, commands', 'bitten-claim': randomUUID() } });
const logged = (master, { metadata }, line) =>
  master.until(line, async () => (await master.api(`builds/${metadata.name}/log`)).includes(line));

t.test('trouble is tried again on the only slave, and in the end is Errored and blames nobody', async (t) => {
  const repository = gitRepository();
  const good = repository.commit();
  const master = await serve(t, [platform(), recipe(REACHING), configuration({ source: sourceOf(repository) })]);
  const sound = master.slave(SOUND);
  await master.built(good);
  await sound.stop();
  master.slave(CUT_OFF);
  const build = await master.built(repository.commit());
  t.match(build.status, {
    ...{ phase: 'Errored', reason: 'InfrastructureFailed', attempt: 3, losses: 3, steps: { length: 1 } },
    message: /Step one met trouble on worker: <reach>: the server is away\. Gave up after 3 attempts/,
  });
  t.same([build.status.culprit, build.status.causes], [undefined, undefined]);
  const log = await master.api(`builds/${build.metadata.name}/log`);
  t.match(log, /reaching/);
  t.notMatch(log, /went on/);
  t.ok(await master.ready('slaves/worker', 'Online'), 'with no other slave to compare it with, it does not rest');
});

t.test('in a local run, trouble just fails', async (t) => {
  const { status, output } = await runRecipe(t, REACHING.replace(' onerror="ignore"', ''), { args: CUT_OFF });
  t.match({ status, output }, { status: 1, output: /FAILED +one[^]*the server is away/ });
});

t.test('the next attempt waits, and goes to another slave', async (t) => {
  const master = await serve(t, [platform(), plainRecipe(), configuration()]);
  const [first, other] = ['first', 'other'].map((name) => new Peer(master, { name }));
  await other.poll();
  await master.ready('slaves/other', 'Online');
  const [build, behind] = [await master.force(), await master.force()];
  await first.take();
  await first.result('one', 'failure', '<error kind="infrastructure">no route</error>');
  t.match(await statusOf(master, build), { phase: 'Pending', pause: 3, message: /no route.*attempt 2 of 3/ });
  t.equal((await other.run()).metadata.name, behind.metadata.name, 'meanwhile the queue moves');
  // The slave that lost it always asks first.
  await master.until(
    'the retry',
    async () => (await first.poll()).status === 201 || (await other.poll()).status === 201,
  );
  t.match(await statusOf(master, build), { attempt: 2, slave: { name: 'other' } });
});

t.test('a build that cannot be started uses its attempts, and blocks nothing', async (t) => {
  const master = await serve(t, [platform(), plainRecipe(), configuration({ variables: { dir: 'short' } })]);
  const [bad, good] = [await master.force('main', { variables: { dir: 'x'.repeat(300) } }), await master.force()];
  master.slave(['--build-dir', '${dir}', '--interval', '300']);
  t.equal((await master.ended(good)).status.phase, 'Succeeded');
  const { status } = await master.ended(bad);
  t.match(status, { phase: 'Errored', reason: 'CannotStart', attempt: 3, message: /ENAMETOOLONG/ });
  t.ok((await statusOf(master, good)).finishedAt < status.finishedAt);
});

t.test("an older slave's bare DELETE does not go round for ever", async (t) => {
  const master = await serve(t, [platform(), plainRecipe(), configuration()]);
  const [bad, good] = [await master.force(), await master.force()];
  const taken = [];
  while (taken.length < 7) {
    const peer = released(master);
    const isBad = (await peer.take()).build === String(bad.status.number);
    await (isBad ? peer.send('DELETE', peer.location) : peer.result('one'));
    taken.push(isBad ? ((await statusOf(master, bad)).losses ?? 0) : 'good');
  }
  t.same(taken, [0, 0, 'good', 0, 1, 2, 3]);
  t.match(await statusOf(master, bad), { phase: 'Errored', reason: 'CannotStart', message: /handed back/ });
  t.equal((await statusOf(master, good)).phase, 'Succeeded');
});

t.test('a dry run and a clean shutdown use no attempt', async (t) => {
  const steps = [{ id: 'one', run: 'echo begun; [ -n "$QUICK" ] || sleep 600' }];
  const master = await serve(t, [platform(), recipe(steps), configuration()]);
  const build = await master.force();
  t.equal(await master.slave(['--dry-run'], { QUICK: '1' }).exited, 0);
  const slave = master.slave();
  await logged(master, build, 'begun');
  await slave.stop();
  const { phase, attempt, losses, returns, pause } = await statusOf(master, build);
  t.same([phase, attempt, losses, returns, pause], ['Pending', 2, undefined, undefined, undefined]);
});

t.test('timeout fails the build of a healthy slave, and not that of a dead one', async (t) => {
  const stop = path.join(scratch(), 'stop');
  t.teardown(() => writeFileSync(stop, ''));
  // A killed slave leaves its step running.
  const steps = [
    { id: 'one', run: `echo begun; while [ -d ${path.dirname(stop)} -a ! -e ${stop} ]; do sleep 0.2; done` },
  ];
  const master = await serve(t, [platform(), recipe(steps), configuration({ timeout: '1h' })]);
  const build = await master.force();
  const doomed = master.slave();
  await logged(master, build, 'begun');
  doomed.child.kill('SIGKILL');
  await master.apply(configuration({ timeout: '4s' }));
  await master.build(({ status }) => status.losses === 1 || status.finishedAt);
  master.slave();
  t.match((await master.ended(build)).status, {
    ...{ phase: 'Failed', reason: 'TimedOut', attempt: 2 },
    setbacks: [{ reason: 'SlaveLost' }],
  });
});

t.test("after timeout, the original slave's next keepalive or its silence decides", async (t) => {
  const resources = [platform(), plainRecipe(), configuration({ timeout: '2s' })];
  const master = await serve(t, resources, { flags: ['--slave-timeout', '6s'] });
  const build = await master.force();
  const peer = new Peer(master);
  const keepAlive = () => peer.send('POST', `${peer.location}/keepalive/`);
  await peer.take();
  await keepAlive();
  await peer.take();
  await master.until('the end', async () => (await keepAlive()).headers['bitten-build'] === 'ended');
  t.match(await statusOf(master, build), { phase: 'Failed', reason: 'TimedOut', attempt: 2, losses: 1 });
});

t.test('a late result is dropped, also when the same cookie has the next attempt', async (t) => {
  const master = await serve(t, [platform(), plainRecipe(['one', 'two']), configuration()]);
  const build = await master.force();
  const peer = new Peer(master);
  await peer.take();
  const late = Object.assign(new Peer(master), { cookies: peer.cookies, location: peer.location });
  await peer.send('DELETE', peer.location);
  await peer.take();
  t.equal(Number(peer.location.split('/').at(-1)), build.status.number);
  for (const step of ['one', 'two'])
    t.match(await late.result(step, 'failure'), { status: 201, headers: { 'bitten-build': 'ended' } });
  t.equal((await late.send('DELETE', late.location)).status, 204);
  for (const step of ['one', 'two']) await peer.result(step);
  t.match(await statusOf(master, build), { phase: 'Succeeded', attempt: 2 });
});

t.test("older slaves' trouble is known by its wording, and a log's words count for nothing", async (t) => {
  const master = await serve(t, [platform(), plainRecipe(), configuration()]);
  for (const [peer, content, phase] of [
    [released(master), '<error kind="other">&lt;checkout&gt;: git fetch failed with status 128</error>', 'Pending'],
    [new Peer(master), '<error>[Errno 28] No space left on device</error>', 'Pending'],
    [new Peer(master), '<log><message>[Errno 28] No space left on device</message></log>', 'Failed'],
  ]) {
    const build = await master.force();
    await peer.take();
    await peer.result('one', 'failure', content);
    t.equal((await statusOf(master, build)).phase, phase, content);
    await master.request(`builds/${build.metadata.name}/cancel`, { method: 'POST' });
  }
});

t.test("a dependency's attachment that the blob store has lost is no failure of the code", async (t) => {
  const resources = [
    ...[platform(), recipe([{ id: 'one', run: 'echo a >app', attach: ['app'] }], 'lib')],
    configuration({ recipe: { name: 'lib' } }, 'lib'),
    recipe(
      '<build xmlns:b="http://bitten.edgewall.org/tools/bitten"><step id="one"><b:download from="lib" file="app"/></step></build>',
    ),
    configuration({ dependsOn: ['lib'] }),
  ];
  const master = await serve(t, resources, { slaves: 1 });
  const { status } = await master.ended(await master.force('lib'));
  const folder = path.join(master.data, 'blobs', master.namespace, `builds/${status.number}/1/attachments`);
  const content = path.join(
    folder,
    readdirSync(folder).find((name) => name.endsWith('.data')),
  );
  const aside = path.join(master.dir, 'aside');
  renameSync(content, aside);
  const build = await master.force();
  await master.build(({ status }) => status.losses === 1);
  renameSync(aside, content);
  t.match((await master.ended(build)).status, { phase: 'Succeeded', setbacks: [{ reason: 'StorageFailed' }] });
});

t.test('a blob store that cannot be written never makes a build time out as Failed', async (t) => {
  const steps = [{ id: 'one', run: 'echo words' }];
  const master = await serve(t, [platform(), recipe(steps), configuration({ timeout: '5s' })]);
  const build = await master.force();
  const folder = path.join(master.data, 'blobs', master.namespace, `builds/${build.status.number}`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(path.join(folder, '1'), 'in the way of the first attempt');
  master.slave();
  t.match((await master.ended(build)).status, { phase: 'Succeeded', setbacks: [{ reason: 'StorageFailed' }] });
});
