import path from 'node:path';
import t from 'tap';
import { recordOf } from '../support/backups.js';
import { startClient } from '../support/client.js';
import { BITTEN, serve, start } from '../support/master.js';
import { scratch } from '../support/repository.js';
import { platform } from '../support/resources.js';
import { testedProject } from '../support/upgrade.js';
import { until } from '../support/wait.js';
import { Namespace, unique } from './support/cluster.js';
import { apiOf, builtIn } from './support/history.js';
import { masterOf, VALUES } from './support/installation.js';
import { externalSlave, servedRepository } from './support/outside.js';

async function bitten(t, ...args) {
  const { status, stdout, stderr } = await startClient(t, [...args, '--json']).done;
  if (status !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

t.test('a backup is restored into an empty installation of the chart with two replicas', async (t) => {
  const namespace = await Namespace.create(unique('restore'), t);
  const values = ['--set', 'allowRestore=true,crds.install=false,replicas=2,persistence.accessMode=ReadWriteMany'];
  const installing = namespace.helm('install', 'bitten', './helm', '--wait', '--timeout', '4m', ...VALUES, ...values);
  const repository = await servedRepository(t);
  const first = repository.commit({ state: 'fine' });
  const old = await serve(t, [platform(), ...testedProject(repository.url, 'main')], { slaves: 1 });
  await old.built(first);
  const broken = repository.commit({ state: 'broken' });
  await old.built(broken);
  await old.worker.stop();
  const waiting = repository.commit({ state: 'still broken' });
  await old.build(({ spec }) => spec.revision === waiting);
  const before = await recordOf((route) => old.api(route));
  const file = path.join(scratch(), 'backup.tar.gz');
  await bitten(t, 'backup', file, '--url', old.url);
  await old.stop();

  await installing;
  const master = await masterOf(namespace);
  const api = apiOf(master, namespace);
  const login = ['--url', master.url, '-u', 'admin', '-p', master.passwords.admin];
  await until('the master', () => api('builds'));
  const created = ['Recipe/main', 'TargetPlatform/any', 'BuildConfiguration/main'];
  t.match(await bitten(t, 'restore', file, ...login), { builds: 3, requeued: 1, created });
  t.same(await recordOf(api), before);

  externalSlave(t, master, '--interval', '1');
  t.match((await builtIn(api, waiting)).status, {
    number: 3,
    reports: { test: { items: [{ verdict: 'still failing', since: broken }] } },
  });
  const { status } = await builtIn(api, repository.commit({ state: 'fine' }));
  t.match(status, { phase: 'Succeeded', reports: { test: { fixed: [/adds/] } } });
  t.ok(status.number > 3);
  const { uid } = (await namespace.get('BuildConfiguration', 'main')).metadata;
  const owners = (await namespace.list('Build')).map(({ metadata }) => metadata.ownerReferences[0].uid);
  t.same(owners, Array(4).fill(uid), 'nothing is built twice, and Kubernetes collects none');

  await t.test('and goes on to bitten serve', async (t) => {
    await bitten(t, 'backup', file, ...login);
    const dir = scratch({ 'none.yaml': '' });
    const flags = ['-f', path.join(dir, 'none.yaml'), '--data', path.join(dir, 'data'), '--listen', '127.0.0.1:0'];
    const program = start(t, [BITTEN, 'serve', ...flags]);
    const [url] = await until('the master to listen', () => /http:\/\/[^/\s]+/.exec(program.output));
    const local = { request: (_, route) => fetch(url + route) };
    await bitten(t, 'restore', file, '--url', url);
    t.same(await recordOf(apiOf(local, { name: 'default' })), await recordOf(api));
  });
});
