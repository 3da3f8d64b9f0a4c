import { writeFileSync } from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { KubernetesStore } from '#operator/store.js';
import { Cache } from '#src/store/cache.js';
import { scratch } from '../support/repository.js';
import { storeContract } from '../support/store-contract.js';
import { until } from '../support/wait.js';
import { client, Namespace, run, unique } from './support/cluster.js';
import { relay } from './support/relay.js';

const log = { warn() {} };
const recipe = (namespace, name) => namespace.create('Recipe', name, { xml: '<build/>' });

function open(t, options) {
  const store = new KubernetesStore({ client, log, ...options });
  t.teardown(() => store.close());
  return store;
}

t.test('the contract', async (t) => {
  const { name } = await Namespace.create(unique('contract'), t);
  await storeContract(t, open(t, { scope: [name] }), name);
});

t.test('a list of namespaces, or all', async (t) => {
  const spaces = await Promise.all(['a', 'b', 'c'].map((name) => Namespace.create(unique(name), t)));
  const [a, b, c] = spaces.map(({ name }) => name);
  const some = open(t, { scope: [a, b] });
  const caches = [new Cache(), new Cache()];
  for (const space of spaces) await recipe(space, 'early');
  await Promise.all([caches[0].follow(some), caches[1].follow(open(t, { scope: 'all' }))]);
  for (const space of spaces.toReversed()) await recipe(space, 'late');
  const counts = (cache) => [a, b, c].map((name) => cache.all('Recipe', name).length).join();
  await until('the changes', () => counts(caches[0]) === '2,2,0' && counts(caches[1]) === '2,2,2');

  t.equal(await some.get('Recipe', c, 'early'), undefined, 'another namespace looks empty');
  t.same(await some.list('Recipe', c), { items: [] });
  await t.rejects(some.create({ kind: 'Recipe', metadata: { namespace: c, name: 'x' } }), { code: 'Forbidden' });
  for (const name of ['', '..', 'early/status'])
    t.equal(await some.get('Recipe', a, name), undefined, `name "${name}"`);
});

t.test('a listing of several pages, over one connection', async (t) => {
  const space = await Namespace.create(unique('pages'), t);
  const wire = await relay(t);
  const store = open(t, { client: wire.client, scope: [space.name] });
  for (let n = 0; n < 260; n++) {
    await store.create({
      apiVersion: 'v1',
      kind: 'ConfigMap',
      metadata: { namespace: space.name, name: `m${n}`, labels: { a: 'b' } },
    });
  }
  t.equal(wire.connections, 1);
  let listed;
  await store.watch('ConfigMap', { label: 'a', put() {}, remove() {}, listed: (uids) => (listed = uids.size) });
  t.equal(listed, 260);
});

t.test('a wire that goes silent', async (t) => {
  const [a, b] = await Promise.all(['a', 'b'].map((name) => Namespace.create(unique(name), t)));
  await Promise.all([recipe(a, 'stays'), recipe(b, 'goes')]);
  const wire = await relay(t, { timeout: 3000 });
  const store = open(t, { client: wire.client, scope: [a.name, b.name], watchSeconds: 2 });
  const cache = new Cache();
  await cache.follow(store);

  wire.silence();
  await Promise.all([recipe(a, 'comes'), b.delete('Recipe', 'goes')]);
  await t.rejects(store.get('Recipe', a.name, 'stays'), { code: 'Unavailable', message: /no answer in 3 s/ });
  wire.restore();
  const names = () => cache.all('Recipe').map(({ metadata }) => metadata.name);
  await until('the cache to catch up', () => names().sort().join() === 'comes,stays');
  t.pass('the watch noticed, and listed again');
});

t.test('an account with no rights, whose token is replaced', async (t) => {
  const space = await Namespace.create(unique('rights'), t);
  await space.kubectl('create', 'serviceaccount', 'nobody');
  const tokenFile = path.join(scratch({ token: 'expired' }), 'token');
  // As in a pod, the token is in a file. This way to it has no cache of the library's before it.
  const print = `printf '{"kind":"ExecCredential","status":{"token":"%s"}}' "$(cat ${tokenFile})"`;
  const wire = await relay(t, { user: { exec: { command: 'sh', args: ['-c', print] } } });
  const store = open(t, { client: wire.client, scope: [space.name] });
  await t.rejects(store.list('Build', space.name), { code: 'Unavailable', status: 401 });
  writeFileSync(tokenFile, await space.kubectl('create', 'token', 'nobody'));
  await t.rejects(store.list('Build', space.name), { code: 'Forbidden' });

  const operator = ['dist/src/cli/bitten.js', 'operator', '--namespace', space.name, '--data', scratch()];
  await t.rejects(
    run('env', [`KUBECONFIG=${wire.kubeconfig}`, process.execPath, ...operator, '--listen', '127.0.0.1:0']),
    {
      code: 1,
      message: /bitten: .*nobody" cannot list resource "recipes".*The chart's Role lists the rights/,
    },
  );
});
