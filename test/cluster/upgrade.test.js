// The chart of the last release is upgraded to this one. CRDs belong to the whole cluster, so this runs alone, before
// the chart is installed for the other tests, and removes them when it ends.
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { recordOf } from '../support/backups.js';
import { start } from '../support/master.js';
import { needsRelease, release } from '../support/release.js';
import { scratch } from '../support/repository.js';
import { platform } from '../support/resources.js';
import { heldProject, testedProject } from '../support/upgrade.js';
import { until } from '../support/wait.js';
import { HOLD, Project, QUICK } from './support/builds.js';
import { Namespace, run, unique } from './support/cluster.js';
import { apiOf, applyAll, builtIn } from './support/history.js';
import { masterOf, masterPods, VALUES } from './support/installation.js';
import { servedRepository } from './support/outside.js';

const crds = async () => (await run('kubectl', ['get', 'crds', '-o', 'name'])).match(/^.*\.bitten\.dev$/gm) ?? [];
const needsNoCrds = (await crds()).length > 0 ? { skip: "needs a cluster without Bitten's CRDs" } : {};

t.test('an upgrade of the chart', { ...needsNoCrds, ...needsRelease() }, async (t) => {
  const released = release();
  const namespace = await Namespace.create(unique('upgrade'), t);
  t.teardown(async () => {
    await namespace.helm('uninstall', 'bitten', '--ignore-not-found');
    await run('kubectl', ['delete', ...(await crds())]);
  });
  const helm = (verb, chart, ...more) => namespace.helm(verb, 'bitten', chart, '--wait', '--timeout', '4m', ...more);
  await helm('install', released.chart, ...VALUES, '--set', 'image.tag=released,slaveImage.tag=released');
  const master = await masterOf(namespace);
  const api = apiOf(master, namespace);

  const [repository, go] = [await servedRepository(t), path.join(scratch(), 'go')];
  const first = repository.commit({ state: 'fine' });
  await applyAll(
    namespace,
    platform('any', { name: 'worker' }),
    ...testedProject(repository.url, 'main'),
    ...heldProject('held', go),
  );
  const login = ['-u', 'slave', '-p', master.passwords.slave];
  start(t, [released.slave, '--name', 'worker', '--work-dir', scratch(), '--interval', '1', ...login, master.url], {
    no_proxy: '*',
  });
  const pods = await Project.create(t, { namespace, steps: [QUICK, HOLD, { id: 'last', run: 'echo done' }] });
  const onPod = await pods.build();
  await builtIn(api, first);
  const broken = repository.commit({ state: 'broken' });
  await builtIn(api, broken);
  await namespace.create('Build', 'on-slave', { configuration: 'held' });
  await until('the slave to begin', async () => /before/.test(await master.log('on-slave')));
  const pod = await pods.holding(onPod);
  const waiting = repository.commit({ state: 'still broken' });
  await until(
    'a build that waits',
    async () => (await api('builds')).items.filter(({ status }) => status).length === 5,
  );
  const before = await recordOf(api);

  t.match(
    await helm('upgrade', './helm', '--reuse-values', '--dry-run=server'),
    /--limit=cacheSize=4Gi/,
    'the old values will do',
  );
  await helm('upgrade', './helm', ...VALUES);
  await until('the new master', () => api('caches'));
  t.notMatch((await masterPods(namespace))[0].spec.containers[0].image, 'released');
  t.same((await masterOf(namespace)).passwords, master.passwords);
  t.has(await recordOf(api), before, 'nothing is lost');

  writeFileSync(go, '');
  await pods.finish(pod);
  t.match(await pods.ended(onPod), { phase: 'Succeeded', attempt: 1, slave: { pod } });
  t.match(await pods.ended('on-slave'), { phase: 'Succeeded', attempt: 1, slave: { name: 'worker' } });
  for (const build of [onPod, 'on-slave'])
    t.same((await master.log(build)).match(/\b(before|after|done)$/gm), ['before', 'after', 'done']);
  t.match((await builtIn(api, waiting)).status, {
    number: 5,
    reports: { test: { items: [{ verdict: 'still failing', since: broken }] } },
  });

  await namespace.patch('Recipe', pods.name, { spec: { steps: [{ ...QUICK, always: true }] } });
  await until('the recipe', async () => (await namespace.get('Recipe', pods.name)).status.steps === 1);
  const fresh = await pods.ended(await pods.build());
  t.match(
    fresh,
    { phase: 'Succeeded', recipe: { needs: ['always'] } },
    "the CRDs and the pods' slave are the new ones",
  );
  t.ok(fresh.number > 5);
  t.equal((await api('builds')).items.length, 6, 'nothing is built twice');
});
