import t from 'tap';
import { BITTEN, start } from '../support/master.js';
import { scratch } from '../support/repository.js';
import { configuration, platform, recipe } from '../support/resources.js';
import { until } from '../support/wait.js';
import { QUICK } from './support/builds.js';
import { Namespace, run, unique } from './support/cluster.js';
import { relay } from './support/relay.js';

t.test('a served namespace is forbidden, comes back, and is deleted', async (t) => {
  const [own, team] = [await Namespace.create(unique('own'), t), await Namespace.create(unique('team'))];
  const values = ['--set', `crds.install=false,namespaces={${team.name}}`, '--show-only', 'templates/rbac.yaml'];
  const rights = await own.helm('template', 'bitten', './helm', ...values);
  const grant = () => run('kubectl', ['apply', '-f', '-'], rights);
  await grant();
  const token = (await own.kubectl('create', 'token', 'bitten')).trim();
  // In an IPv6-only cluster, this is the kind of address that the API server has.
  const wire = await relay(t, { user: { token }, host: '::1' });
  const flags = ['--namespace', `${own.name},${team.name}`, '--data', scratch(), '--listen', '127.0.0.1:0'];
  let operator, url;
  async function restart() {
    await operator?.stop();
    operator = start(t, [BITTEN, 'operator', ...flags, '--log-format', 'text'], { KUBECONFIG: wire.kubeconfig });
    await until('the operator to lead', () => operator.output.includes('Leading'), 120);
    url = /Listening.*?(http:\/\/[^/\s]+)/.exec(operator.output)[1];
  }
  const builds = ({ name }) => fetch(`${url}/api/v1/namespaces/${name}/builds`);
  const out = async () =>
    /^bitten_namespace_out\{namespace="(.*)"\} 1$/m.exec(await (await fetch(`${url}/metrics`)).text())?.[1];
  /** The leader gives a number to each build that it hears of. */
  async function admits(space) {
    const { metadata } = await space.create('Build', unique('b'), { configuration: 'main' });
    return until('a number', async () => (await space.get('Build', metadata.name)).status?.number);
  }
  const project = JSON.stringify({
    apiVersion: 'v1',
    kind: 'List',
    items: [platform(), recipe([QUICK]), configuration()],
  });
  await Promise.all([own, team].map((space) => space.apply(project)));
  await restart();
  await admits(team);
  const doomed = await team.create('Build', 'doomed', { configuration: 'main' });
  await admits(team);

  await team.kubectl('delete', 'rolebinding', '--all');
  // Rights are checked when a watch begins.
  wire.cut();
  t.equal(await until('the outage', out), team.name);
  t.match(operator.output, new RegExp(`A namespace is out.*${team.name}`));
  const refused = await builds(team);
  t.match([refused.status, await refused.text()], [503, /namespace is out/]);
  t.ok(await admits(own), 'the other is served');

  await team.delete('Build', doomed.metadata.name);
  await grant();
  await until('the outage to end', async () => !(await out()));
  await admits(team);
  t.equal((await (await builds(team)).json()).items.length, 3, 'it has its builds, less the one deleted meanwhile');

  await own.kubectl('delete', 'namespace', team.name);
  wire.cut();
  t.equal(await until('the outage', out), team.name);
  t.ok(await admits(own), 'the other is served');
  await restart();
  t.equal(await out(), team.name);
  t.ok(await admits(own), 'also by a master that starts without it');
});
