import t from 'tap';
import { Clock, HOUR } from '../support/clock.js';
import { serve } from '../support/master.js';
import { Peer } from '../support/peer.js';
import { gitRepository } from '../support/repository.js';
import { basic, configuration, login, plainRecipe, platform, sourceOf } from '../support/resources.js';

async function setUp(t, resources, { time, flags } = {}) {
  const clock = new Clock(time);
  const prepare = (master) => (master.env = clock.env);
  const master = await serve(t, [platform(), plainRecipe(), ...resources], { flags, prepare });
  await master.ready('buildconfigurations/main', 'Ready');
  const servedTo = async () => Date.parse((await master.api('buildconfigurations/main')).status.lastScheduleTime);
  const served = (time) => master.until('the schedule', async () => (await servedTo()) >= time);
  return { clock, master, peer: new Peer(master), servedTo, served };
}

await t.test('polls and stabilizeWait go on, whichever way the clock jumps', async (t) => {
  const repository = gitRepository();
  const first = repository.commit();
  const { clock, master } = await setUp(t, [configuration({ source: sourceOf(repository), stabilizeWait: '300ms' })]);
  await master.build(({ spec }) => spec.revision === first);
  for (const jump of [-HOUR, 48 * HOUR, -100 * HOUR]) {
    await clock.jump(jump);
    const revision = repository.commit();
    const { status } = await master.build(({ spec }) => spec.revision === revision);
    t.ok(Math.abs(Date.parse(status.queuedAt) - clock.now()) < HOUR / 2, 'it is queued, by the new clock');
  }
});

await t.test('a jump forward neither times out nor loses a healthy build, nor expires its slave', async (t) => {
  const resources = [configuration({ timeout: '1h' }), plainRecipe(['one', 'two'])];
  const { clock, master, peer } = await setUp(t, resources);
  await master.force();
  const { build } = await peer.take();
  const { metadata } = await master.until('the Slave', () => master.api('slaves/peer'));
  await clock.jump(1000 * HOUR);
  // These have the controllers look at the build and the slave again.
  await master.apply(configuration({ timeout: '2h' }), platform('other'));
  await master.until('the new platform', async () => (await master.api('slaves/peer')).status.platforms.length === 2);
  await master.ready('buildconfigurations/main', 'Ready');
  await master.ready('slaves/peer', 'Online');
  await peer.result('one');
  await master.restart('SIGTERM');
  await master.apply(configuration({ timeout: '3h' }));
  await master.ready('buildconfigurations/main', 'Ready');
  await peer.result('two');
  t.match((await master.ended(build)).status, { phase: 'Succeeded', attempt: 1 });
  t.equal((await master.api('slaves/peer')).metadata.uid, metadata.uid);
});

await t.test('after a jump back, a timeout, a silence and a held poll still end', async (t) => {
  const resources = [configuration(), configuration({ timeout: '1s' }, 'brief')];
  const { clock, master, peer } = await setUp(t, resources, { flags: ['--slave-timeout', '3s'] });
  await master.ready('buildconfigurations/brief', 'Ready');
  await master.force();
  await peer.take();
  const brief = await master.force('brief');
  await peer.take();
  const held = new Peer(master, { name: 'idle' }).poll({ prefer: 'wait=1' });
  await master.until('the Slave', () => master.api('slaves/idle'));
  await clock.jump(-HOUR);
  t.equal((await held).status, 204);
  t.equal((await master.ended(brief)).status.reason, 'TimedOut');
  t.ok(await master.build(({ status }) => status.losses === 1));
  t.ok(await master.ready('slaves/peer', 'Silent'));
});

await t.test('after a jump back, failed logins lock nobody out', async (t) => {
  const { clock, master } = await setUp(t, [configuration(), login('admin'), login('viewer')]);
  for (const guess of 'abcd') await master.request('builds', { headers: basic('viewer', guess) });
  await clock.jump(-HOUR);
  t.equal((await master.request('builds', { headers: basic('viewer') })).status, 200);
});

await t.test('the repeated and the skipped hour each give one build', async (t) => {
  const nightly = configuration({ schedule: '30 2 * * *', timeZone: 'Europe/Berlin' });
  const { clock, master, peer, servedTo, served } = await setUp(t, [nightly], { time: '2026-10-24T22:00:00Z' });
  // The second 2:10, when the first 2:30 has been missed.
  await clock.set('2026-10-25T01:10:00Z');
  await peer.run();
  await served(Date.parse('2026-10-25T01:10:00Z'));
  const before = await servedTo();
  await clock.set('2026-10-25T01:31:00Z');
  t.equal((await peer.poll({ prefer: 'wait=2' })).status, 204);
  t.equal(await servedTo(), before, 'nothing is written meanwhile');
  for (const time of ['2027-03-27T12:00:00Z', '2027-03-28T01:30:00Z']) {
    await clock.set(time);
    await peer.run();
    await served(Date.parse(time));
  }
  t.equal((await master.builds()).length, 3);
});

await t.test('with no slave one scheduled build waits, and a jump back stops no schedule', async (t) => {
  const repository = gitRepository();
  repository.commit();
  const often = { schedule: '* * * * * *' };
  const resources = [configuration(often), configuration({ ...often, source: sourceOf(repository) }, 'sourced')];
  const { clock, master, peer, servedTo, served } = await setUp(t, resources);
  await served((await servedTo()) + 3000);
  const scheduled = () => master.builds(({ spec }) => spec.trigger === 'schedule');
  t.same((await scheduled()).map(({ spec }) => spec.configuration).sort(), ['main', 'sourced']);
  await clock.jump(-HOUR);
  await master.until('the jump to be noticed', async () => (await servedTo()) <= clock.now());
  await peer.run();
  t.ok(await master.until('the next', async () => (await scheduled()).length === 3));
});
