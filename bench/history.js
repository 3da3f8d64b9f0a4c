/** Ten times the builds, finished or pending. They are copies of real ones, written into the store of a stopped master. */
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { EmbeddedStore } from '#src/store/embedded-store.js';
import { Peer, testReport } from '../test/support/peer.js';
import { configuration } from '../test/support/resources.js';
import { startBitten } from './bitten.js';
import { send, text } from './client.js';
import { figure, median, peakMemory, range, repeat, scoped, spread, timed, verdict } from './measure.js';
import { metric, registration } from './polls.js';

const CONFIGURATIONS = 10;
const TESTS = testReport(Object.fromEntries(range(200).map((index) => [`suite.test${index}`, 'success'])));

async function multiply(directory, models, count) {
  const store = await EmbeddedStore.open(directory);
  const copy = async (index) => {
    const { metadata, status, ...rest } = models[index % models.length];
    const created = await store.create({ ...rest, metadata: { ...metadata, name: `copy-${index}` } });
    await store.updateStatus({ ...created, status: { ...status, number: 1000 + index } });
  };
  for (let done = models.length; done < count; done += 500) {
    await Promise.all(range(Math.min(500, count - done)).map((index) => copy(done + index)));
  }
  await store.close();
}

function measure(stage, count, { runs }) {
  const names = range(CONFIGURATIONS).map((index) => `c${index}`);
  const resources = names.map((name) =>
    configuration({ recipe: { name: 'job' }, retention: { builds: 100_000 } }, name),
  );
  return scoped(async (scope) => {
    const { master, force } = await startBitten(scope, { job: [['true']] }, { slaves: 0, resources });
    const peer = new Peer(master);
    await peer.poll();
    await master.ready('slaves/peer', 'Online');
    for (const name of names) {
      await force(name);
      if (stage === 'stored') await peer.take().then(() => peer.result('s0', 'success', TESTS));
    }
    const models = await master.builds();
    await master.stop();
    await multiply(master.data, models, count);

    const startup = await repeat(runs, async (run) => {
      if (run > 0) await master.stop();
      await master.start();
      return master.startupTime;
    });
    assert.equal(await metric(master, 'queue_depth'), stage === 'pending' ? count : 0);
    await sleep(count / 5);
    const page = await repeat(10 * runs, () => timed(async () => assert.match(await text(`${master.url}/`), /c9/)));
    const claim = await repeat(10 * runs, async (run) => {
      await force(names[run % CONFIGURATIONS]);
      const headers = { 'bitten-claim': `claim-${run}` };
      let answer;
      const time = await timed(
        async () =>
          (answer = await send(`${master.url}/builds`, { method: 'POST', headers, body: registration('peer') })),
      );
      assert.equal(answer.status, 201);
      await text(`${answer.headers.location}/steps/`, {
        method: 'POST',
        headers,
        body: '<result step="s0" status="success"/>',
      });
      await sleep(20);
      return time;
    });
    return { startup, page, claim, memory: [peakMemory(master.program.child.pid)] };
  });
}

export async function longHistory(options) {
  const count = options.quick ? 200 : 10_000;
  const rows = [];
  for (const stage of ['stored', 'pending']) {
    const [few, many] = [await measure(stage, count / 10, options), await measure(stage, count, options)];
    const row = (label, key, unit, atMost) => [
      label,
      spread(many[key], unit),
      spread(few[key], unit),
      ...(atMost ? verdict(median(many[key]) / median(few[key]), { atMost }) : ['', '']),
    ];
    rows.push(
      row(`${figure(count)} ${stage} builds, against a tenth: a claim`, 'claim', 'ms', 1.5),
      row('The same: the front page', 'page', 'ms', 1.5),
      row('The same: start-up', 'startup', 'ms', 10),
      row("The same: the master's peak memory", 'memory', 'MiB'),
    );
  }
  return rows;
}
