// `bitten serve` of the last release is replaced by this one, on the same data and port.
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { backUp, recordOf, restore } from '../support/backups.js';
import { postbox, settled } from '../support/inboxes.js';
import { serve, start } from '../support/master.js';
import { needsRelease, release } from '../support/release.js';
import { gitRepository, scratch } from '../support/repository.js';
import { login, platform, slave } from '../support/resources.js';
import { heldProject, testedProject } from '../support/upgrade.js';

t.test('an upgrade of bitten serve', needsRelease(), async (t) => {
  const released = release();
  const [repository, hook, go] = [gitRepository(), await postbox(t), path.join(scratch(), 'go')];
  const first = repository.commit({ state: 'fine' });
  const manifests = [
    ...[login('admin'), login('slave'), platform(), slave('idle', { paused: true })],
    ...testedProject(repository.dir, 'main', { notify: [{ when: 'always', webhook: { url: hook.url } }] }),
    ...heldProject('held', go, { env: [{ name: 'MODE', value: 'test' }] }),
  ];
  const master = await serve(t, manifests, { prepare: (it) => (it.bitten = released.bitten) });
  const api = (route) => master.api(route);
  const options = [
    '--name',
    'worker',
    '--work-dir',
    scratch(),
    '--interval',
    '1',
    '-u',
    'slave',
    '-p',
    'slave-password',
  ];
  const worker = start(t, [released.slave, ...options, master.url]);

  await settled(master, await master.built(first));
  const broken = repository.commit({ state: 'broken' });
  await settled(master, await master.built(broken));
  const running = await master.force('held');
  await master.until('the log', async () => /before/.test(await api(`builds/${running.status.number}/log`)));
  const next = repository.commit({ state: 'still broken' });
  await master.build(({ spec }) => spec.revision === next);
  const before = await recordOf(api);
  t.equal((await master.request('caches')).status, 404, 'it is the release that runs');

  master.bitten = undefined;
  await master.restart('SIGTERM');

  await t.test('nothing is lost, and the builds that ran or waited end', async (t) => {
    t.equal((await master.request('caches')).status, 200, 'it is this one that runs');
    t.has(await recordOf(api), before);
    t.match(await api('slaves/idle'), { spec: { paused: true } });
    writeFileSync(go, '');
    t.match((await master.ended(running)).status, { phase: 'Succeeded', attempt: 1 });
    t.same((await api('builds/3/log')).match(/\b(before|after|done)$/gm), ['before', 'after', 'done']);
    const waited = await master.built(next);
    t.match(waited.status, { number: 4, reports: { test: { items: [{ verdict: 'still failing', since: broken }] } } });
    await settled(master, waited);
    const fixed = await master.built(repository.commit({ state: 'fine' }));
    t.match(fixed.status, { number: 5, phase: 'Succeeded', reports: { test: { fixed: [/adds/] } } });
    await settled(master, fixed);
    t.same([(await master.builds()).length, hook.posts.length], [5, 4], 'nothing is built or told twice');
    t.equal(worker.child.exitCode, null);
  });

  await t.test('the released command line works', async (t) => {
    async function bitten(line, status, output) {
      const program = start(t, [
        released.bitten,
        ...line.split(' '),
        '--url',
        master.url,
        '-u',
        'admin',
        '-p',
        'admin-password',
      ]);
      t.match({ status: await program.exited, output: program.output }, { status, output }, line);
    }
    await bitten('builds', 0, /^5 +main.*Succeeded/m);
    await bitten('logs 2', 0, /testing broken/);
    await bitten('build main --wait', 0, /Succeeded/i);
    await bitten('rebuild 2 --wait', 1, /adds/);
    await bitten('pause worker', 0, /worker/);
    await bitten('slaves', 0, /worker +Paused/);
    const { number } = (await master.force()).status;
    await bitten(`explain ${number}`, 0, /paused/i);
    await bitten(`cancel ${number}`, 0, /cancelled/i);
    await bitten('resume worker', 0, /worker/);
    await settled(master, await master.ended(number));
  });

  await t.test('what the release stored can be backed up and restored', async (t) => {
    const other = await serve(t, manifests);
    await restore(t, other, await backUp(t, master));
    t.same(await recordOf((route) => other.api(route)), await recordOf(api));
  });
});
