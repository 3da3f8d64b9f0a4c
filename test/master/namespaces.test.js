/** One namespace against another. `bitten serve` has only one, so the master runs in this process. */
import pino from 'pino';
import t from 'tap';
import { startMaster } from '#src/app/start.js';
import { Matcher } from '#src/master/dispatch/matching.js';
import { DEFAULT_LIMITS } from '#src/master/limits.js';
import { Memo } from '#src/master/memo.js';
import { DiskBlobs } from '#src/store/disk-blobs.js';
import { EmbeddedStore } from '#src/store/embedded-store.js';
import { Peer } from '../support/peer.js';
import { scratch } from '../support/repository.js';
import { basic, login, platform } from '../support/resources.js';
import { until } from '../support/wait.js';

const within = (namespace, resource) => ({ ...resource, metadata: { ...resource.metadata, namespace } });

async function start(t) {
  const store = await EmbeddedStore.open(scratch());
  const { stringData, ...secret } = login('slave');
  const data = { username: btoa(stringData.username), password: btoa(stringData.password) };
  for (const namespace of ['a', 'b'])
    for (const resource of [platform(), { ...secret, data }]) await store.create(within(namespace, resource));
  const settings = {
    ...{ namespace: 'a', serves: () => true, dataDir: scratch(), host: '127.0.0.1', port: 0, basePath: '' },
    ...{ slaveTimeout: 600_000, allowUrls: [], limits: { ...DEFAULT_LIMITS, slaves: 2 } },
  };
  const blobs = await DiskBlobs.open(scratch());
  const running = await startMaster({ settings, store, blobs, log: pino({ enabled: false }) });
  t.teardown(() => running.stop().then(() => store.close()));
  const poll = async (namespace, name, headers) => {
    const peer = new Peer(running, { name, base: `${running.url}/ns/${namespace}`, headers: basic('slave') });
    return (await peer.poll(headers)).status;
  };
  return { ...running, poll };
}

await t.test('each has its own limit of slaves', async (t) => {
  const { poll, master } = await start(t);
  t.equal(await poll('a', 'one'), 204);
  await until('the Slave', () => master.cache.get('Slave', 'a/one')?.status);
  t.same([await poll('a', 'two'), await poll('a', 'three'), await poll('b', 'one')], [204, 403, 204]);
});

await t.test('wrong passwords for one lock nobody at that address out of another', async (t) => {
  const { poll, master } = await start(t);
  const guess = (namespace) => master.auth.checkPassword(namespace, 'slave', 'wrong', '127.0.0.1');
  for (let count = 0; count < 3; count++) await guess('a');
  let heard = 0;
  for (let count = 0; count < 7; count++) void guess('a').then(() => heard++);
  t.equal(await poll('b', 'one'), 204);
  t.ok(heard < 7, 'it has not waited behind them');
});

await t.test("one's slow rules take turns with another's", async (t) => {
  const matcher = new Matcher(50);
  const done = [];
  const match = (namespace, length) =>
    matcher
      .match([within(namespace, platform('slow', { name: '(a+)+x' }))], new Map([['name', 'a'.repeat(length)]]))
      .then(() => done.push(namespace));
  await Promise.all([...[60, 61, 62, 63, 64, 65, 66, 67].map((length) => match('a', length)), match('b', 60)]);
  t.equal(done.at(-1), 'a', done.join(''));
});

await t.test('one that floods a memo pushes out only its own', async (t) => {
  const memo = new Memo(10);
  memo.set('quiet', 'key', 'kept');
  for (let key = 0; key < 100; key++) memo.set('busy', String(key), key);
  t.strictSame([memo.get('quiet', 'key'), memo.get('busy', '0'), memo.get('busy', '99')], ['kept', undefined, 99]);
});
