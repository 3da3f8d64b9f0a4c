/** Ten times the builds, finished or pending. They are copies of real ones, written into the store of a stopped master. */
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { EmbeddedStore } from '#src/store/embedded-store.js';
import { Peer, testReport } from '../test/support/peer.js';
import { configuration } from '../test/support/resources.js';
import { startBitten } from './bitten.js';
import { send, text } from './client.js';
import { figure, inTurns, median, peakMemory, range, scoped, spread, timed, verdict } from './measure.js';
import { metric, registration } from './polls.js';

const NAMES = range(10).map((index) => `c${index}`);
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

/** Leaves the master stopped. */
async function prepare(scope, stage, count) {
  const resources = NAMES.map((name) =>
    configuration({ recipe: { name: 'job' }, retention: { builds: 100_000 } }, name),
  );
  const { master, force } = await startBitten(scope, { job: [['true']] }, { slaves: 0, resources });
  const peer = new Peer(master);
  await peer.poll();
  await master.ready('slaves/peer', 'Online');
  for (const name of NAMES) {
    await force(name);
    if (stage === 'stored') await peer.take().then(() => peer.result('s0', 'success', TESTS));
  }
  const models = await master.builds();
  await master.stop();
  await multiply(master.data, models, count);
  return { master, force, count };
}

async function startup({ master }) {
  await master.start();
  await master.stop();
  return master.startupTime;
}

/** A copy claims its model's verdicts, so the master first corrects the newest of them. */
async function caughtUp(master) {
  const writes = async () =>
    /^bitten_store_calls_total.*updateStatus.*"Build".*/m.exec(await text(`${master.url}/metrics`))?.[0];
  for (let before = null, now; (now = await writes()) !== before; before = now) await sleep(2000);
}

const page = ({ master }) => timed(async () => assert.match(await text(`${master.url}/`), /c9/));

async function claim({ master, force }, run) {
  await force(NAMES[run % NAMES.length]);
  const request = { method: 'POST', headers: { 'bitten-claim': `claim-${run}` } };
  let answer;
  const time = await timed(
    async () => (answer = await send(`${master.url}/builds`, { ...request, body: registration('peer') })),
  );
  assert.equal(answer.status, 201);
  await text(`${answer.headers.location}/steps/`, { ...request, body: '<result step="s0" status="success"/>' });
  await sleep(20);
  return time;
}

/** Each figure for a tenth of the builds, and for all. */
async function measure(scope, stage, most, { runs }) {
  const both = [await prepare(scope, stage, most / 10), await prepare(scope, stage, most)];
  const figures = { startup: await inTurns(runs, both, startup) };
  for (const { master, count } of both) {
    await master.start();
    assert.equal(await metric(master, 'queue_depth'), stage === 'pending' ? count : 0);
  }
  await sleep(most / 3);
  for (const { master } of both) await caughtUp(master);
  figures.page = await inTurns(10 * runs, both, page);
  figures.claim = await inTurns(10 * runs, both, claim);
  return { ...figures, memory: both.map(({ master }) => [peakMemory(master.program.child.pid)]) };
}

export async function longHistory(options) {
  const count = options.quick ? 200 : 10_000;
  const rows = [];
  for (const stage of ['stored', 'pending']) {
    const figures = await scoped((scope) => measure(scope, stage, count, options));
    const row = (label, key, unit, atMost) => {
      const [few, many] = figures[key];
      return [
        label,
        spread(many, unit),
        spread(few, unit),
        ...(atMost ? verdict(median(many) / median(few), { atMost }) : ['', '']),
      ];
    };
    rows.push(
      row(`${figure(count)} ${stage} builds, against a tenth: a claim`, 'claim', 'ms', 1.5),
      row('The same: the front page', 'page', 'ms', 1.5),
      row('The same: start-up', 'startup', 'ms', 10),
      row("The same: the master's peak memory", 'memory', 'MiB'),
    );
  }
  return rows;
}
