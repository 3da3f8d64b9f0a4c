// Two operators as processes, so that a test chooses which of them gets each request.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import t from 'tap';
import { Peer, testReport } from '../support/peer.js';
import { scratch } from '../support/repository.js';
import { basic, configuration, login, plainRecipe, platform } from '../support/resources.js';
import { needsS3, s3Server } from '../support/s3.js';
import { until } from '../support/wait.js';
import { Namespace, unique } from './support/cluster.js';
import { relay } from './support/relay.js';

process.env.BITTEN_TEST_STORE = 'kubernetes';
const { serve } = await import('../support/master.js');

const PROJECT = [platform(), plainRecipe(['one', 'two']), configuration()];
const keyed = (master, { headers, ...options } = {}) =>
  new Peer(master, {
    ...options,
    headers: { 'bitten-features': 'log, cancel', 'bitten-claim': randomUUID(), ...headers },
  });
const finish = async (peer) => (await peer.result('one')) && peer.result('two');

/** The first of the two leads. */
async function pair(t, { flags = ['--blobs', scratch()], env } = {}) {
  const leader = await serve(t, PROJECT, { flags });
  await leader.ready('buildconfigurations/main', 'Ready');
  return [leader, await leader.replica(env)];
}

/** Sends the peer's further requests about its build to this master. */
function via(master, peer) {
  peer.location = master.url + new URL(peer.location).pathname;
  return peer;
}

/** Each request goes to the master that did not get the one before. */
async function alternates(t, masters) {
  let turn = 0;
  const next = () => masters[turn++ % 2];
  const { metadata } = await next().force();
  const peer = keyed(next());
  const { form_token: token } = await peer.take();
  const stream = async (step, offset, text) => {
    const { location } = via(next(), peer);
    return (await peer.send('POST', `${location}/log/?step=${step}&offset=${offset}`, text)).headers['bitten-log-size'];
  };
  const read = (route) => next().api(`builds/${metadata.name}/${route}`);

  t.match((await peer.send('GET', via(next(), peer).location)).text, /id="two"/);
  t.same([await stream(0, 0, 'ia\n'), await stream(0, 0, 'ia\nib\n'), await stream(0, 6, 'ic\n')], ['3', '6', '9']);
  t.equal(await read('log?step=0'), 'a\nb\nc\n', 'the log is live on the other');
  t.match(await peer.send('POST', `${via(next(), peer).location}/keepalive/`), {
    headers: { 'bitten-build': 'continue' },
  });
  t.equal((await via(next(), peer).upload(token, 'app', 'content')).status, 201);
  for (let copy = 0; copy < 2; copy++)
    t.equal((await via(next(), peer).result('one', 'success', testReport({ 'a.x': 'success' }))).status, 201);
  t.equal(await stream(1, 0, 'id\n'), '3');
  const held = peer.send('POST', `${via(next(), peer).location}/keepalive/`, '', { prefer: 'wait=100' });
  await via(next(), peer).result('two', 'failure', testReport({ 'a.y': 'failure' }));
  t.match(await held, { headers: { 'bitten-build': 'ended' } }, 'a keepalive hears of an end that the other wrote');

  t.match((await next().ended({ metadata })).status, { phase: 'Failed', attempt: 1, reports: { test: { total: 2 } } });
  t.equal(await read('log'), '==> one\na\nb\nc\n==> two\nd\n');
  t.equal(await read('attachments/app'), 'content');
  t.equal((await read('reports/test')).items.length, 2);
}

t.setTimeout(600_000);
t.jobs = 2;
// tap keeps a test's state in its options, so no two tests may share them.
const slow = () => ({ timeout: 500_000 });

// It waits 45 seconds for the watch's deadline, so the others run beside it.
t.test('a replica whose watches have gone silent', slow(), async (t) => {
  const wire = await relay(t);
  const [leader, deaf] = await pair(t, { env: { KUBECONFIG: wire.kubeconfig } });
  wire.silence();
  wire.restore();
  await leader.force();
  const peer = keyed(leader);
  const { build } = await peer.take();
  t.match(await finish(via(deaf, peer)), { status: 201 }, 'takes the results of a build that it has not heard of');
  t.equal((await leader.ended(build)).status.phase, 'Succeeded');

  await leader.force();
  await until('a new listing', async () => (await keyed(deaf).poll()).status === 201, 150);
  t.match(deaf.output, /Listing again/, 'notices, and gives out builds again');
});

t.test('on a shared directory', slow(), async (t) => {
  const masters = await pair(t);
  const [leader, follower] = masters;
  const waitingPolls = (master, count) =>
    until('the polls to be held', async () =>
      (await (await fetch(`${master.url}/metrics`)).text()).includes(`waiting_polls ${count}\n`),
    );
  await t.test('the requests of a build alternate between the replicas', (t) => alternates(t, masters));

  await t.test('of forty slaves on both, one gets the build', async (t) => {
    const peers = Array.from({ length: 40 }, (_, index) => keyed(masters[index % 2]));
    const { metadata } = await leader.force();
    await follower.until('the build', async () =>
      /queue_depth.* 1\n/.test(await (await fetch(`${follower.url}/metrics`)).text()),
    );
    const statuses = (await Promise.all(peers.map((peer) => peer.poll()))).map(({ status }) => status);
    t.same(statuses.toSorted(), [201, ...Array(39).fill(204)]);
    await finish(peers[statuses.indexOf(201)]);
    t.match((await leader.ended({ metadata })).status, { phase: 'Succeeded', attempt: 1 });
  });

  /** A build for each of two systems, and a slave of that system waiting on each replica, when both become free to go. */
  async function race(name, spec, headers) {
    const systems = ['Left', 'Right'];
    const platforms = systems.map((os) => platform(os.toLowerCase(), { os }));
    const both = configuration({ recipe: { name }, platforms: ['left', 'right'], ...spec }, name);
    await leader.apply(...platforms, both);
    await until('two builds', () => leader.force(name));
    const peers = masters.map((master, index) => keyed(master, { os: systems[index], headers }));
    const polls = peers.map((peer) => peer.poll({ prefer: 'wait=100' }).then((answer) => ({ peer, ...answer })));
    await Promise.all(masters.map((master) => waitingPolls(master, 1)));
    await leader.apply(plainRecipe(['one', 'two'], name));
    return polls;
  }

  await t.test('maxConcurrent holds when both replicas give out the last place at once', async (t) => {
    let [running, most] = [0, 0];
    const work = async (answer) => {
      let { peer, status } = await answer;
      while (status !== 201) {
        peer.headers['bitten-claim'] = randomUUID();
        ({ status } = await peer.poll({ prefer: 'wait=100' }));
      }
      most = Math.max(most, ++running);
      await peer.result('one');
      running--;
      await peer.result('two');
    };
    await Promise.all((await race('limited', { maxConcurrent: 1 })).map(work));
    t.equal(most, 1);
  });

  await t.test(
    'when copies of a poll win a build on each replica, the one that the slave ignores is free again',
    async (t) => {
      const [{ peer }] = await Promise.all(await race('twice', {}, { 'bitten-claim': randomUUID() }));
      const phases = async () =>
        (await leader.builds(({ spec }) => spec.configuration === 'twice')).map(({ status }) => status.phase);
      await until('a build to be free', async () => {
        await peer.send('POST', `${peer.location}/keepalive/`);
        return (await phases()).includes('Pending');
      });
      await finish(peer);
      t.same((await phases()).sort(), ['Pending', 'Succeeded']);
      await leader.apply(configuration({ active: false }, 'twice'));
    },
  );

  await t.test('reconcilers stop with the lease, while both go on serving', async (t) => {
    const space = new Namespace(leader.namespace);
    await leader.force();
    const peer = keyed(follower);
    const { build } = await peer.take();
    await space.patch('Lease', 'bitten', { spec: { holderIdentity: 'another', leaseDurationSeconds: 600 } });
    await until('the leader to stop', () => /No longer leading\b(?![^]* Leading)/.test(leader.output));
    const unadmitted = await leader.force();
    t.equal(unadmitted.status, undefined, 'nobody admits a new build');
    await finish(via(leader, peer));
    t.equal((await follower.ended(build)).status.phase, 'Succeeded');
    await space.patch('Lease', 'bitten', { spec: { holderIdentity: '' } });
    await leader.build(({ metadata }) => metadata.name === unadmitted.metadata.name);
  });

  await t.test('shutdown answers a held request, and finishes one that is half sent', async (t) => {
    const peer = keyed(leader);
    const { build } = await peer.take();
    const idle = keyed(leader).poll({ prefer: 'wait=100' });
    const half = request(`${peer.location}/steps/`, {
      method: 'POST',
      headers: { ...peer.headers, expect: '100-continue' },
    });
    await once(half, 'continue');
    half.write('<result step="one" status="success"><log><message level="info">');
    await waitingPolls(leader, 1);
    const exited = leader.stop();
    t.equal((await idle).status, 204);
    const [response] = await once(half.end('kept</message></log></result>'), 'response');
    t.equal(response.resume().statusCode, 201);
    t.equal(await exited, 0);
    await via(follower, peer).result('two');
    t.match(await follower.api(`builds/${build}/log`), /kept/);
    t.ok((await follower.build(({ status }) => status.number === Number(build))).status.finishedAt);
  });
});

t.test('on S3, the requests of a build alternate between the replicas', { ...slow(), ...needsS3() }, async (t) => {
  const s3 = await s3Server(t);
  Object.assign(process.env, s3.environment);
  await alternates(t, await pair(t, s3));
});

t.test("one namespace's logins, cookies and tokens are nothing in another", slow(), async (t) => {
  const other = await Namespace.create(unique('other'), t);
  const theirs = [...PROJECT, login('slave', 'slave', 'theirs'), login('admin', 'admin', 'theirs')];
  await other.apply(JSON.stringify({ apiVersion: 'v1', kind: 'List', items: theirs }));
  await other.create('Build', 'private', { configuration: 'main' });
  // Its pod is never scheduled, and is there for its token.
  const warm = platform(
    'warm',
    {},
    { pod: { warmPods: 1, template: { spec: { nodeSelector: { no: 'node' }, containers: [{ name: 'slave' }] } } } },
  );
  const master = await serve(t, [...PROJECT, warm, login('slave'), login('admin')], { flags: ['-n', other.name] });
  const base = `${master.url}/ns/${other.name}`;
  const owner = keyed(master, { base, headers: basic('slave', 'theirs') });
  const { build } = await owner.take();

  const ours = new Peer(master, { headers: basic('slave') });
  await ours.send('GET', '/login');
  const pod = await until('a pod', async () => (await new Namespace(master.namespace).list('Pod'))[0]);
  const token = pod.spec.containers[0].env.find(({ name }) => name === 'BITTEN_TOKEN').value;
  const credentials = {
    'a password': basic('slave'),
    "an admin's password": basic('admin'),
    'a cookie': { cookie: [...ours.cookies.values()].join('; ') },
    "a pod's token": { authorization: `Bearer ${token}` },
  };
  const api = `${master.url}/api/v1/namespaces/${other.name}/builds`;
  for (const [name, given] of Object.entries(credentials)) {
    const stranger = new Peer(master, { base, headers: { ...owner.headers, authorization: '', ...given } });
    t.equal((await stranger.send('GET', `${master.url}/builds`)).status, 200, `${name} is good at home`);
    stranger.location = owner.location;
    const answers = [
      await stranger.poll(),
      await stranger.result('one', 'failure'),
      await stranger.send('POST', `${api}/private/cancel`),
    ];
    t.same(
      answers.map(({ status }) => status),
      [401, 401, 401],
      `${name} is not there`,
    );
  }
  const sameNumber = new Peer(master, { headers: { ...owner.headers, ...basic('slave') } });
  t.equal((await sameNumber.send('DELETE', `/builds/${build}`)).status, 404);
  await finish(owner);
  t.match((await other.get('Build', 'private')).status, { phase: 'Succeeded', attempt: 1 });
});
