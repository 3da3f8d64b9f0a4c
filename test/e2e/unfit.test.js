// Slaves that take no builds for a while. On Kubernetes, the slaves are served by the replica that does not lead.
import { rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { BITTEN, onKubernetes, serve, start } from '../support/master.js';
import { Peer } from '../support/peer.js';
import { scratch } from '../support/repository.js';
import { configuration, plainRecipe, platform } from '../support/resources.js';
import { scriptedMaster } from '../support/scripted-master.js';
import { runSlave, startSlave } from '../support/slave-process.js';
import { until } from '../support/wait.js';

t.jobs = 3;
const TOO_MUCH = ['--min-free', '1000000000'];

async function setUp(t) {
  const leader = await serve(t, [platform(), plainRecipe(), configuration()]);
  await leader.ready('buildconfigurations/main', 'Ready');
  return onKubernetes ? leader.replica() : leader;
}

async function saysWhy(t, master, name, why) {
  for (const args of [['slaves'], ['explain', name]]) {
    const client = start(t, [BITTEN, ...args], { BITTEN_URL: master.url, BITTEN_NAMESPACE: master.namespace });
    await client.exited;
    t.match(client.output, why, `bitten ${args[0]}`);
  }
  for (const page of ['/slaves', `/slave/${name}`]) t.match(await (await fetch(master.url + page)).text(), why, page);
}

t.test('a slave whose directory becomes unusable takes no builds, says why, and comes back', async (t) => {
  const master = await setUp(t);
  const work = path.join(scratch(), 'work');
  master.slave(['--work-dir', work]);
  await master.ready('slaves/worker', 'Online');
  await until('a file in place of the directory', () => {
    rmSync(work, { recursive: true });
    return writeFileSync(work, '') ?? true;
  });
  const why = /work directory .* cannot be written/;
  t.match(await master.ready('slaves/worker', 'Unfit'), { status: 'False', message: why });
  const build = await master.force();
  await master.build(({ status }) => /worker is unfit/.test(status.message));
  await saysWhy(t, master, 'worker', why);
  rmSync(work);
  t.match((await master.ended(build)).status, { phase: 'Succeeded', attempt: 1 });
  t.ok(await master.ready('slaves/worker', 'Online'));
});

t.test('--min-free', async (t) => {
  const master = await setUp(t);
  const build = await master.force();
  const slave = master.slave(TOO_MUCH);
  t.match(await master.ready('slaves/worker', 'Unfit'), { message: /less than 1000000000 MiB free/ });
  await slave.stop();
  t.match(await runSlave(t, ['--single', ...TOO_MUCH, master.url]), { status: 74, output: /cannot work: the disk/ });
  t.equal(await master.slave(['--no-loop']).exited, 0);
  t.match((await master.ended(build)).status, { attempt: 1 }, 'started anew with room, it is served at once');

  const older = await scriptedMaster(t, { intercept: () => [400] });
  startSlave(t, [...TOO_MUCH, older.url]);
  await until('two notices', () => older.requests.length > 1);
  t.match(older.requests.slice(0, 2), [{ body: /version="0"/ }, { body: /version="0"/ }], 'which older masters refuse');
});

t.test("a slave whose builds keep erroring while others' do not rests, says why, and comes back", async (t) => {
  const master = await setUp(t);
  const [bad, good] = ['bad', 'good'].map((name) => new Peer(master, { name }));
  const locations = [];
  while (locations.length < 3) {
    await master.force();
    await bad.take();
    locations.push(bad.location);
  }
  for (const location of locations)
    await Object.assign(bad, { location }).result('one', 'failure', '<error kind="infrastructure">no route</error>');
  for (let count = 0; count < 3; count++) await good.run();
  const why = /3 builds in a row went wrong on it and not on others.*no route/;
  t.match(await master.ready('slaves/bad', 'Resting'), { status: 'False', message: why });
  await master.force();
  t.equal((await bad.poll()).status, 204);
  await saysWhy(t, master, 'bad', why);
  t.equal((await bad.run()).status.phase, 'Succeeded');
  t.ok(await master.ready('slaves/bad', 'Online'));
});

t.test('trouble that all slaves share rests none', async (t) => {
  const master = await setUp(t);
  const [one, two] = ['one', 'two'].map((name) => new Peer(master, { name }));
  for (let count = 0; count < 3; count++) await master.force();
  for (const peer of [one, two]) {
    const locations = [];
    while (locations.length < 3) await peer.take().then(() => locations.push(peer.location));
    for (const location of locations)
      await Object.assign(peer, { location }).result('one', 'failure', '<error kind="infrastructure">no route</error>');
  }
  for (let count = 0; count < 3; count++) await two.run();
  await master.force();
  t.equal((await one.poll()).status, 201);
});
