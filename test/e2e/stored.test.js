// What earlier releases stored. Never change a fixture to make this pass: users have the same data.
import { cpSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { onKubernetes, serve } from '../support/master.js';
import { Peer, testReport } from '../support/peer.js';

const FIXTURES = path.join(import.meta.dirname, '../fixtures/stored');

/** What that release would have left on a cluster: the blobs, and the resources with their status. */
function restoreCluster(master, items) {
  renameSync(path.join(master.data, 'blobs/default'), path.join(master.data, 'blobs', master.namespace));
  const send = (verb, list) =>
    master.kubectl([...verb, '-f', '-'], JSON.stringify({ apiVersion: 'v1', kind: 'List', items: list }));
  const drafts = items.map(({ metadata: { name, labels }, ...rest }) => ({ ...rest, metadata: { name, labels } }));
  send(['apply', '--server-side'], drafts);
  const withStatus = drafts.filter(({ status }) => status);
  send(['apply', '--server-side', '--subresource=status'], withStatus);
}

const read = (format, name) => JSON.parse(readFileSync(path.join(FIXTURES, format, `${name}.json`), 'utf8'));

const open = (t, format) =>
  serve(t, onKubernetes ? [] : read(format, 'manifests'), {
    prepare(master) {
      cpSync(path.join(FIXTURES, format, 'data'), master.data, { recursive: true });
      if (onKubernetes) restoreCluster(master, read(format, 'resources').items);
    },
  });

for (const format of readdirSync(FIXTURES)) {
  await t.test(format, async (t) => {
    const { items } = read(format, 'resources');
    const master = await open(t, format);

    const builds = await master.builds();
    t.same(
      builds.map(({ status }) => `${status.number} ${status.phase}`),
      ['2 Succeeded', '3 Failed', '4 Running', '5 Pending'],
    );
    for (const { kind, metadata, spec, status } of items.filter(({ kind }) => kind !== 'ConfigMap')) {
      const found = await master.api(`${kind.toLowerCase()}s/${metadata.name}`);
      t.has(found.spec ?? {}, spec ?? {}, `${kind} ${metadata.name}`);
      if (!status.finishedAt) continue;
      // The digest changes when a later release has more to say of the build, such as which lint problems are new.
      const result = Object.fromEntries(Object.entries(status).filter(([field]) => field !== 'judgement'));
      t.has(found.status, result, 'with its whole result');
    }
    for (const [route, answer] of Object.entries(read(format, 'answers')))
      t[typeof answer === 'string' ? 'equal' : 'has'](await master.api(route), answer, route);

    // A claim is bound to its namespace, and on a cluster the test has one of its own.
    if (!onKubernetes) {
      const peer = new Peer(master, { headers: { 'bitten-claim': 'stored' } });
      peer.location = `${master.url}/builds/4`;
      await peer.send('POST', `${peer.location}/log/?step=1&offset=10`, 'iand continued\n');
      await peer.result('test', 'success', testReport({ 'unit.parse': 'success' }));
      const goneOn = { phase: 'Succeeded', reports: { test: { fixed: ['unit.parse'] } } };
      t.match(
        (await master.ended(4)).status,
        goneOn,
        'the running build goes on, and is judged by the stored verdicts',
      );
      t.equal(await master.api('builds/4/log?step=1'), 'streamed\nand continued\n');
    }
    t.equal((await new Peer(master).take()).build, '5', 'the pending build starts');
  });

  await t.test(`${format}: its builds count as history`, async (t) => {
    const master = await open(t, format);
    const peer = new Peer(master);
    await peer.take();
    await peer.result('make');
    await peer.result('test', 'failure', testReport({ 'unit.parse': 'failure', 'unit.print': 'failure' }));
    const since = (await master.api('builds/3')).spec.revision;
    t.match((await master.ended(5)).status.reports.test.items, [
      { name: 'print', verdict: 'new' },
      { name: 'parse', verdict: 'still failing', since },
    ]);
    const [parse] = (await master.api('buildconfigurations/main/tests?id=unit.parse')).items;
    t.match(parse, { failures: 2, since, history: [{ number: 5 }, { number: 3 }, { number: 2 }] });
  });
}
