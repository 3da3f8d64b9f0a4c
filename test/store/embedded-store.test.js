import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { open } from 'lmdb';
import t from 'tap';
import { EmbeddedStore } from '#src/store/embedded-store.js';
import { scratch } from '../support/repository.js';
import { storeContract } from '../support/store-contract.js';

const metadata = { name: 'kept', namespace: 'default' };

await t.test('the contract', async (t) => {
  const store = await EmbeddedStore.open(scratch());
  t.teardown(() => store.close());
  await storeContract(t, store, 'default');
});

await t.test('comes back with its resources and goes on counting versions, but writes no Secret down', async (t) => {
  const dir = scratch();
  const first = await EmbeddedStore.open(dir);
  await first.create({ apiVersion: 'v1', kind: 'Secret', metadata, data: { key: 'aHVudGVyMg==' } });
  const created = await first.create({ apiVersion: 'bitten.dev/v1', kind: 'Recipe', metadata, spec: { xml: 'x' } });
  await first.close();
  t.notOk(readFileSync(path.join(dir, 'resources.mdb')).includes('aHVudGVyMg=='));

  const second = await EmbeddedStore.open(dir);
  t.teardown(() => second.close());
  t.same(await second.get('Recipe', 'default', 'kept'), created);
  const updated = await second.updateStatus({ ...created, status: {} });
  t.ok(Number(updated.metadata.resourceVersion) > Number(created.metadata.resourceVersion));
});

await t.test('refuses a directory that another master uses, until that one is killed', async (t) => {
  const dir = scratch();
  const script = `import('#src/store/embedded-store.js').then((m) => m.EmbeddedStore.open(process.argv[1]))
    .then(() => { setTimeout(() => console.log('open'), 200); setInterval(() => {}, 1000); })`;
  const other = spawn(process.execPath, ['-e', script, dir], { stdio: ['ignore', 'pipe', 'inherit'] });
  t.teardown(() => other.kill('SIGKILL'));
  await once(other.stdout, 'data');
  await t.rejects(EmbeddedStore.open(dir), { message: new RegExp(`another master \\(process ${other.pid}\\b`) });
  other.kill('SIGKILL');
  await once(other, 'exit');
  await (await EmbeddedStore.open(dir)).close();
});

await t.test('refuses the format of a later release', async (t) => {
  const dir = scratch();
  const database = open({ path: path.join(dir, 'resources.mdb'), encoding: 'string' });
  await database.put(['.format'], '2');
  await database.close();
  await t.rejects(EmbeddedStore.open(dir), { message: /resources\.mdb: a newer release wrote it in format 2/ });
});
