import t from 'tap';
import { clientsOf } from '../support/client.js';
import { serve } from '../support/master.js';
import { Peer } from '../support/peer.js';
import { configuration, plainRecipe, platform, recipe, slave } from '../support/resources.js';

const linux = { platforms: ['linux'] };
const master = await serve(t, [
  platform('linux', { os: 'Linux' }),
  platform('mac', { os: 'Darwin' }, { pod: {} }),
  platform('spare', { name: 'Busy' }),
  plainRecipe(),
  recipe([{ id: 'one', run: 'true' }], 'modern'),
  configuration({ ...linux, maxConcurrent: 1 }),
  configuration({ ...linux, recipe: { name: 'modern' } }, 'modern'),
  configuration({ ...linux, env: [{ name: 'A', value: 'b' }] }, 'env'),
  configuration({ ...linux, recipe: { name: 'lost' } }, 'held'),
  configuration({ platforms: ['mac'] }, 'mac'),
  slave('ghost', {}),
]);
const { bitten } = clientsOf(t, master);
const explain = async (target) => (await bitten(`explain ${target}`)).stdout;
const findings = async (route) =>
  (await master.api(`${route}/explain`)).findings.map(({ subject, reason }) => `${subject}: ${reason}`);

const [busy, idle] = ['Busy.Box', 'idle'].map((name) => new Peer(master, { name }));
await Promise.all([idle, new Peer(master, { name: 'win\x9b2J', os: 'Windows' })].map((peer) => peer.poll()));
await master.force();
await busy.take();
for (const name of ['main', 'modern', 'env', 'held', 'mac']) await master.force(name);
await master.until('the slaves', async () => {
  const { items } = await master.api('slaves');
  return items.filter(({ status }) => status?.properties && status.conditions).length === 3;
});

await t.test('a pending build: maxConcurrent, and each slave with what stops it', async (t) => {
  const text = await explain('2');
  t.match(text, /^Build 2 is pending: It waits its turn/);
  t.match(text, 'configuration main has maxConcurrent 1, and is running build 1\n    Wait for one to end');
  t.match(text, 'slave Busy.Box is busy with build 1');
  t.match(text, 'slave idle can take it, and was last heard from');
  t.match(text, 'slave ghost is silent: it has never polled\n    Start bitten-slave');
  t.match(text, 'slave win2J fails the rules of linux: os must match Linux, but is "Windows"');
});

await t.test('a build that no slave can take, one that is held, and one that runs', async (t) => {
  t.match(await explain('3'), "slave idle is Bitten's original slave, which lacks commands of the recipe\n");
  t.match(await explain('build/4'), /Start a slave that can build for linux[^]*slave idle .* cannot take env\n/);
  t.match(await explain('5'), /The Recipe lost does not exist\nFix the configuration/);
  t.equal((await findings('builds/6'))[0], 'platform mac: NoPods');
  t.match(JSON.parse(await explain('1 -o json')), {
    kind: 'Build',
    summary: /^Build 1 is running on Busy.Box, in step/,
  });
});

await t.test('a slave: its platforms, and why each waiting build is not its own', async (t) => {
  t.match(await explain('idle'), /^Slave idle is idle: it cannot take any[^]*platform mac does not match: os must/);
  t.same((await findings('slaves/Busy.Box')).sort(), [
    'build 2 of main: MaxConcurrent',
    'build 3 of modern: OriginalSlave',
    'build 4 of env: OriginalSlave',
    'build 5 of held: ConfigurationNotReady',
    'platform linux: Matches',
    'platform mac: RuleFails',
    'platform spare: Unused',
  ]);
  t.match(await explain('slave win\x9b2J'), /^Slave win2J matches no platform\nChange a platform's rules/);
});

await t.test('a paused slave gets no build until it is resumed', async (t) => {
  t.same(await bitten('pause idle'), { status: 0, stdout: 'Slave idle is paused\n', stderr: '' });
  const { stdout } = await bitten('slaves');
  t.match(stdout, /^Busy\.Box +Busy +1 +Linux +x86_64 +\w+ +linux,spare$/m);
  t.match(stdout, /^idle +Paused /m);
  t.match(stdout, /^win2J +NoPlatform /m);
  await busy.result('one', 'failure', '<error>no disk</error>');
  t.match(await explain('1'), /^Build 1 has ended as Failed[^]*step one failed: no disk/);
  t.match(await explain('2'), 'slave idle is paused\n    Run: bitten resume idle');
  t.equal((await idle.poll()).status, 204);
  t.equal(JSON.parse((await bitten('resume idle --json')).stdout).spec.paused, false);
  t.equal((await idle.take()).build, '2');
});

await t.test('a slave that is limited to other configurations', async (t) => {
  master.slave(['--only', 'docs-*']);
  await master.ready('slaves/worker', 'Online');
  t.match(await explain('3'), 'slave worker builds only docs-*\n    Start it with --only modern as well');
});
