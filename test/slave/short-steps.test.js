// What the `inline` extension lets a slave leave out, and what it must still wait for.
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { scratch } from '../support/repository.js';
import { ALL_FEATURES, scriptedMaster } from '../support/scripted-master.js';
import { recipeOf, runSlave, shell, startSlave } from '../support/slave-process.js';
import { until } from '../support/wait.js';

const features = `${ALL_FEATURES}, inline`;
const GO_ON = [201, { 'bitten-build': 'continue' }];
const isResult = ({ line }) => line === 'POST /builds/1/steps/';

t.test('only a short log of a plain pass goes with its result', async (t) => {
  const master = await scriptedMaster(t, { features });
  const report = `${shell("echo '<r/>' | tee r")}<report category="lint" file="r"/>`;
  const build = master.queue(
    recipeOf(shell(String.raw`printf '\033[1mé\033[0m\n\n'`), shell('seq 5000'), report, shell('echo no; false')),
  );
  await runSlave(t, ['-s', master.url]);
  const [short, ...others] = build.results.map(({ output }) => output && Buffer.from(output, 'base64').toString());
  // On a busy machine, even the first may have taken long enough to be streamed.
  t.equal(short ?? build.logs[0], 'i\x1b[1mé\x1b[0m\ni\n');
  t.same(others, [undefined, undefined, undefined]);
  t.match(build.logs.slice(1), [/^i1\n[^]*i5000\n$/, /^i<r\/>\n/, /^ino\n$/]);
  t.equal(master.count('GET /builds/1'), 1, 'a recipe that did not come with the poll is asked for');
});

/** Answers one result after the other, until the slave begins a step while it waits. That answer is held. */
async function untilItRunsAhead(t, commands) {
  const dir = scratch();
  const hasBegun = (step) => existsSync(`${dir}/${step}`);
  let held;
  const intercept = async (request, response) => {
    if (!isResult(request)) return undefined;
    if (held) return GO_ON;
    const [next, requests] = [Number(/step="s(\d+)"/.exec(request.body)[1]) + 1, master.requests.length];
    for (let waited = 0; waited < 1000 && !hasBegun(next); waited += 10) await sleep(10);
    if (!hasBegun(next)) return GO_ON;
    held = { response, next, requests };
    return 'hold';
  };
  const master = await scriptedMaster(t, { features, intercept });
  master.queue(recipeOf(...Array.from({ length: 30 }, (_, step) => shell(`: > ${dir}/${step}`) + commands)));
  const slave = startSlave(t, ['-s', master.url]);
  await until('the slave to run ahead', () => held);
  // Time enough for a log to be streamed, or for a further step.
  await sleep(500);
  const sentSince = () => master.requests.slice(held.requests).filter(({ line }) => !line.includes('keepalive'));
  return { ...held, master, slave, hasBegun, sentSince };
}

t.test('a slave is at most one step ahead, and sends nothing of it early', async (t) => {
  const { response, next, master, slave, hasBegun, sentSince } = await untilItRunsAhead(t, shell('echo x'));
  t.same([sentSince(), hasBegun(next + 1)], [[], false]);
  response.writeHead(...GO_ON).end();
  t.equal(await slave.exited, 0);
  t.same(
    master.requests.filter(isResult).map(({ body }) => /step="(\w+)"/.exec(body)[1]),
    Array.from({ length: 30 }, (_, step) => `s${step}`),
  );
});

t.test('the answer that it did not wait for can still end the build', async (t) => {
  for (const [answer, status] of [
    [[201, { 'bitten-build': 'ended' }], 0],
    [[409], 69],
  ]) {
    const { response, next, slave, hasBegun, sentSince } = await untilItRunsAhead(t, '');
    response.writeHead(...answer).end();
    t.equal(await slave.exited, status);
    t.same([sentSince(), hasBegun(next + 1)], [[], false]);
  }
});

t.test('after a step in which the build may have been lost, it waits for the answer', async (t) => {
  const dir = scratch();
  const intercept = async (request) => isResult(request) && sleep(500, [201, { 'bitten-build': 'ended' }]);
  const master = await scriptedMaster(t, { features, intercept });
  master.queue(recipeOf(shell('sleep 0.1'), shell(`: > ${dir}/deployed`)));
  await runSlave(t, ['-s', master.url]);
  t.same([master.requests.filter(isResult).length, existsSync(`${dir}/deployed`)], [1, false]);
});
