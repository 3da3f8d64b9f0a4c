import { until } from './wait.js';

/** What both stores must do. `store` serves `namespace`, which holds none of our kinds yet. */
export async function storeContract(t, store, namespace) {
  const draft = (kind, name, spec) => ({ apiVersion: 'bitten.dev/v1', kind, metadata: { name, namespace }, spec });
  const recipe = (name, xml = '<build/>') => draft('Recipe', name, { xml });

  await t.test('creates and gets', async (t) => {
    const created = await store.create({ ...recipe('one', 'é "x"\n'), status: { steps: 3 } });
    t.match(created.metadata, { uid: /./, resourceVersion: /^\d+$/, generation: 1, creationTimestamp: /Z$/ });
    t.equal(created.status, undefined, 'a status cannot be set by creating');
    t.same(await store.get('Recipe', namespace, 'one'), created);
    t.equal(await store.get('Recipe', namespace, 'absent'), undefined);
    await t.rejects(store.create(recipe('one')), { code: 'AlreadyExists' });
  });

  await t.test("fills in the schema's defaults and refuses what it forbids", async (t) => {
    const { spec } = await store.create(
      draft('BuildConfiguration', 'c', { source: { url: 'x' }, recipe: { name: 'r' } }),
    );
    t.match(spec, { active: true, buildAll: false, source: { type: 'git', pollInterval: '60s' } });
    for (const wrong of [
      draft('Recipe', 'neither', {}),
      draft('Recipe', 'both', { xml: 'x', steps: [{ id: 'a' }] }),
      draft('BuildConfiguration', 'slow', { recipe: { name: 'r' }, timeout: 'soon' }),
      recipe('Not_A_Name'),
    ]) {
      await t.rejects(store.create(wrong), { code: 'Invalid' }, wrong.metadata.name);
    }
    const build = await store.create(draft('Build', 'b', { configuration: 'c' }));
    const filled = await store.update({ ...build, spec: { ...build.spec, revision: 'abc' } });
    await t.rejects(store.update({ ...filled, spec: { ...filled.spec, revision: 'def' } }), { code: 'Invalid' });
  });

  await t.test('keeps spec and status apart', async (t) => {
    const created = await store.create(recipe('apart'));
    const first = await store.updateStatus({ ...created, spec: { xml: 'ignored' }, status: { steps: 1 } });
    t.match(first, { spec: { xml: '<build/>' }, status: { steps: 1 }, metadata: { generation: 1 } });
    const second = await store.update({ ...first, spec: { xml: 'new' }, status: { steps: 9 } });
    t.match(second, { spec: { xml: 'new' }, status: { steps: 1 }, metadata: { generation: 2 } });
    const third = await store.update({ ...second, metadata: { ...second.metadata, labels: { a: 'b' } } });
    t.equal(third.metadata.generation, 2);
    t.ok(BigInt(third.metadata.resourceVersion) > BigInt(second.metadata.resourceVersion));
  });

  await t.test('prunes a status to its schema, and refuses one that breaks it', async (t) => {
    const time = '2020-01-02T03:04:05.678Z';
    const least = { number: 1, phase: 'Running' };
    const step = { id: 'a', status: 'running', startedAt: time };
    const slave = { name: 's', owner: 'o', properties: { any: 'name' } };
    const ready = { type: 'Ready', status: 'True', reason: 'Fine', message: '', lastTransitionTime: time };
    const stored = await store.updateStatus({
      ...(await store.create(draft('Build', 'pruned', { configuration: 'c' }))),
      status: {
        ...least,
        unknown: 1,
        message: null,
        losses: NaN,
        steps: [{ ...step, unknown: {} }],
        slave: { ...slave, properties: { ...slave.properties, none: null } },
      },
    });
    t.strictSame(stored.status, { ...least, steps: [step], slave });
    for (const [what, wrong] of Object.entries({
      'a missing field': { phase: undefined },
      'a required field that is null': { number: null },
      'a wrong type': { message: 1 },
      'a fraction': { attempt: 1.5 },
      'less than the minimum': { attempt: -1 },
      'no such choice': { phase: 'Resting' },
      'no time': { startedAt: 'yesterday' },
      'no such day': { startedAt: '2021-02-30T00:00:00Z' },
      'a year of six digits': { startedAt: '+012020-01-02T03:04:05.678Z' },
      'null in a list': { authors: [null] },
      'a fault in an item': { steps: [{ id: 'a' }] },
      'a fault in a map': { dependencies: { a: 1 } },
      'a condition twice': { conditions: [ready, { ...ready, status: 'False' }] },
    })) {
      await t.rejects(store.updateStatus({ ...stored, status: { ...least, ...wrong } }), { code: 'Invalid' }, what);
    }
    t.strictSame(await store.get('Build', namespace, 'pruned'), stored);
  });

  await t.test('lets exactly one of many writers of a version win', async (t) => {
    const created = await store.create(recipe('contested'));
    const writes = Array.from({ length: 20 }, (_, steps) => store.updateStatus({ ...created, status: { steps } }));
    const results = await Promise.allSettled(writes);
    const won = results.filter((result) => result.status === 'fulfilled');
    t.equal(won.length, 1);
    t.equal(results.filter((result) => result.reason?.code === 'Conflict').length, 19);
    t.same((await store.get('Recipe', namespace, 'contested')).status, won[0].value.status);
    await t.rejects(store.update({ ...created, spec: { xml: 'late' } }), { code: 'Conflict' });
  });

  await t.test('deletes only the version that was read', async (t) => {
    const created = await store.create(recipe('doomed'));
    const updated = await store.updateStatus({ ...created, status: { steps: 1 } });
    await t.rejects(store.delete(created), { code: 'Conflict' });
    await store.delete(updated);
    await store.delete(updated);
    t.equal(await store.get('Recipe', namespace, 'doomed'), undefined);
    await t.rejects(store.updateStatus(updated), { code: 'NotFound' });
  });

  await t.test('lists by name, whole or in pages', async (t) => {
    for (const name of ['e', 'a', 'd', 'b', 'c']) await store.create(draft('TargetPlatform', name, {}));
    const names = (page) =>
      page.items.map((item) => `${item.kind}:${item.metadata.name}`.replace('TargetPlatform:', '')).join('');
    t.equal(names(await store.list('TargetPlatform', namespace)), 'abcde');
    const pages = [await store.list('TargetPlatform', namespace, { limit: 2 })];
    while (pages.at(-1).continue) {
      pages.push(await store.list('TargetPlatform', namespace, { limit: 2, continue: pages.at(-1).continue }));
    }
    t.same(pages.map(names), ['ab', 'cd', 'e']);
  });

  const record = async (kind, label) => {
    const seen = [];
    const note = (what) => (it) =>
      it.metadata.namespace === namespace && seen.push(`${what} ${it.kind} ${it.metadata.name}`);
    await store.watch(kind, { label, put: note('put'), remove: note('remove'), listed: () => seen.push('listed') });
    return seen;
  };

  await t.test('watches what is there and what changes, in order', async (t) => {
    await store.create(draft('Slave', 'early', {}));
    const seen = await record('Slave');
    t.same(seen, ['put Slave early', 'listed']);
    const late = await store.create(draft('Slave', 'late', {}));
    await store.delete(await store.update({ ...late, spec: { paused: true } }));
    await until('the changes', () => seen.length === 5);
    t.same(seen.slice(2), ['put Slave late', 'put Slave late', 'remove Slave late']);
  });

  await t.test('watches by label', async (t) => {
    const secret = (name, labels) => ({
      apiVersion: 'v1',
      kind: 'Secret',
      metadata: { name, namespace, labels },
      data: { a: 'Yg==' },
    });
    const seen = await record('Secret', 'example.org/watched');
    await store.create(secret('plain'));
    const labelled = await store.create(secret('labelled', { 'example.org/watched': 'yes' }));
    await store.update({ ...labelled, metadata: { ...labelled.metadata, labels: {} } });
    await until('the changes', () => seen.length === 3);
    t.same(seen, ['listed', 'put Secret labelled', 'remove Secret labelled']);
    t.same((await store.get('Secret', namespace, 'plain')).data, { a: 'Yg==' });
  });
}
