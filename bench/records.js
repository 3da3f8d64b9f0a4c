/** How the end of a build grows with its tests and with the history before it, and what that history takes on disk. */
import assert from 'node:assert/strict';
import { readdirSync, statSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { serve } from '../test/support/master.js';
import { takeJob } from '../test/support/project.js';
import { configuration, plainRecipe, platform, sourceOf } from '../test/support/resources.js';
import { send } from './client.js';
import { figure, inTurns, median, peakMemory, poll, range, scoped, spread, timed, verdict } from './measure.js';
import { registration } from './polls.js';
import { pushableRepository } from './seeded-history.js';

/** One test in a hundred fails all along, and each build breaks one more and fixes the one before. */
function reportOf(size, round) {
  const test = (index) =>
    `<test fixture="suite${index % 500}" name="test${index}" duration="0.01" status="${index % 100 === 0 || index === 1 + (round % 50) ? 'failure' : 'success'}"/>`;
  return `<report category="test">${range(size).map(test).join('')}</report>`;
}

async function start(scope, builds) {
  const commits = range(builds).map(() => ({}));
  const { repository, push } = pushableRepository(commits);
  push(commits[0]);
  const source = sourceOf(repository, { branches: ['main'], pollInterval: '50ms' });
  const master = await serve(scope, [platform(), plainRecipe(), configuration({ source })]);
  const folder = path.join(master.data, 'blobs/default/configurations/main');
  const files = () => readdirSync(`${folder}/history`).map((name) => statSync(`${folder}/history/${name}`));
  const body = registration('bystander').replace('</slave>', '<only>nothing</only></slave>');
  const bystander = async () =>
    assert.equal((await send(`${master.url}/builds`, { method: 'POST', body })).status, 204);
  await bystander();
  let round = 0;

  async function next(size) {
    push(commits[round]);
    const report = reportOf(size, round++);
    const job = await master.until('a build', () => takeJob(master, 'slave'));
    return () => job.run(() => ['failure', report]);
  }

  /** The time until the slave is answered, and until the history has been written too. */
  async function measure(size) {
    const end = await next(size);
    const written = () => files()[0]?.mtimeMs;
    const before = round > 1 ? written() : 0;
    let [done, slowest, ended] = [false, 0, 0];
    const polling = (async () => {
      for (; !done; await sleep(20)) slowest = Math.max(slowest, await timed(bystander));
    })();
    const recorded = await timed(async () => {
      ended = await timed(end);
      await poll(() => readdirSync(folder).includes('history') && written() > before);
    }).finally(() => (done = true));
    await polling;
    // The leader goes on to look at the earlier builds again.
    await sleep(300 + recorded / 4);
    return { ended, recorded, slowest };
  }

  async function check(size) {
    const { items } = await master.api('builds?order=newest&limit=1');
    const { verdicts, total } = items[0].status.reports.test;
    assert.deepEqual([total, verdicts.new, verdicts.fixed, verdicts.stillFailing], [size, 1, 1, size / 100]);
  }
  const disk = () => (files()[0].size + statSync(`${folder}/commits.json`).size) / 2 ** 20;
  return { next, measure, check, disk, memory: () => peakMemory(master.program.child.pid) };
}

function rowsOf(results, labels) {
  return Object.entries(labels).map(([key, [label, atMost]]) => {
    const [more, less] = results.map((each) => each.map((result) => result[key]));
    return [
      label,
      spread(more, 'ms'),
      spread(less, 'ms'),
      ...(atMost ? verdict(median(more) / median(less), { atMost }) : ['', '']),
    ];
  });
}

const plainRow = (label, systems, valueOf) => [
  label,
  ...systems.map((system) => `${figure(valueOf(system))} MiB`),
  '',
  '',
];

function moreTests({ quick, runs }) {
  return scoped(async (scope) => {
    const sizes = quick ? [1000, 100] : [200_000, 20_000];
    const systems = [];
    for (const size of sizes) {
      systems.push({ ...(await start(scope, runs + 1)), size });
      await systems.at(-1).measure(size);
    }
    const results = await inTurns(runs, systems, ({ measure, size }) => measure(size));
    for (const { check, size } of systems) await check(size);
    return [
      ...rowsOf(results, {
        ended: [`Ending a build of ${figure(sizes[0])} tests that have a history, against a tenth`, 12],
        recorded: ['The same, until its history is written', 12],
        slowest: ['The same: the slowest poll of another slave'],
      }),
      plainRow("The same: the master's peak memory", systems, ({ memory }) => memory()),
      plainRow('The same: the history on disk', systems, ({ disk }) => disk()),
    ];
  });
}

function moreBuilds({ quick, runs }) {
  return scoped(async (scope) => {
    const [counts, size, times] = quick ? [[10, 2], 100, 1] : [[1000, 100], 2000, 5 * runs];
    const systems = [];
    for (const count of counts) {
      systems.push(await start(scope, count + times));
      for (let left = count; left > 0; left--) await (await systems.at(-1).next(size))();
    }
    await sleep(1000);
    const results = await inTurns(times, systems, ({ measure }) => measure(size));
    for (const { check } of systems) await check(size);
    return [
      ...rowsOf(results, {
        ended: [`Ending a build of ${figure(size)} tests after ${figure(counts[0])} builds, against a tenth`, 1.5],
        recorded: ['The same, until its history is written', 1.5],
      }),
      plainRow('The same: the history on disk', systems, ({ disk }) => disk()),
    ];
  });
}

export const testHistory = async (options) => [...(await moreTests(options)), ...(await moreBuilds(options))];
