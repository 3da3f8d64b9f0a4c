import t from 'tap';
import { serve } from '../support/master.js';
import { Peer } from '../support/peer.js';
import { configuration, plainRecipe, platform, slave } from '../support/resources.js';

const namesOf = async (master) => (await master.api('slaves')).items.map(({ metadata }) => metadata.name).sort();
const poll = async (master, name) => (await new Peer(master, { name }).poll()).status;

await t.test('a Slave that is long gone expires, unless it is paused or only declared', async (t) => {
  const flags = ['--slave-timeout', '1s', '--slave-expiry', '2s'];
  const master = await serve(t, [platform(), slave('paused', { paused: true }), slave('declared', {})], { flags });
  for (const name of ['paused', 'gone']) await poll(master, name);
  await master.until('the Slave', () => master.api('slaves/gone'));
  await master.until('the expiry', async () => {
    await poll(master, 'here');
    return !(await namesOf(master)).includes('gone');
  });
  t.same(await namesOf(master), ['declared', 'here', 'paused']);
  await poll(master, 'gone');
  t.ok(await master.until('its return', () => master.api('slaves/gone')));
});

await t.test('at the limit, the slave that is silent longest and not paused makes room', async (t) => {
  const flags = ['--slave-timeout', '3s', '--limit', 'slaves=3'];
  const master = await serve(t, [platform(), slave('paused', { paused: true })], { flags });
  for (const name of ['paused', 'older', 'newer']) {
    await poll(master, name);
    await master.until('its status', async () => (await master.api(`slaves/${name}`)).status.lastSeen);
  }
  await master.ready('slaves/newer', 'Silent');
  t.equal(await poll(master, 'fresh'), 204);
  await master.until('the Slave', () => master.api('slaves/fresh'));
  t.same(await namesOf(master), ['fresh', 'newer', 'paused']);
  await poll(master, 'fresh');
  t.same((await Promise.all(['a', 'b', 'c'].map((name) => poll(master, name)))).sort(), [204, 403, 403]);
});

await t.test('while slow rules are tried on one slave, others are answered', async (t) => {
  const rules = Array.from({ length: 15 }, (_, index) => ({ property: 'name', pattern: `(a+)+${index}$` }));
  const master = await serve(t, [platform(), platform('slow', {}, { rules }), plainRecipe(), configuration()]);
  await master.ready('buildconfigurations/main', 'Ready');
  await master.ready('targetplatforms/slow', 'Valid');
  const name = 'a'.repeat(60);
  let answered = false;
  const slow = poll(master, name).finally(() => (answered = true));
  await master.force();
  t.equal((await new Peer(master).run()).status.phase, 'Succeeded');
  t.notOk(answered, 'a whole build has run meanwhile');
  await slow;
  const { findings } = await master.until('the Slave', async () => {
    await master.ready(`slaves/${name}`, 'Online');
    return master.api(`slaves/${name}/explain`);
  });
  t.equal(JSON.stringify(findings).match(/took longer than 200 ms/g).length, 15);
});
