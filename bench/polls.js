/** Many polls: idle ones a second, and thousands that wait. */
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { start } from '../test/support/master.js';
import { configuration, platform } from '../test/support/resources.js';
import { until } from '../test/support/wait.js';
import { startBitten } from './bitten.js';
import { send, text } from './client.js';
import { CLOCK, clockIn, figure, inTurns, median, now, range, repeat, scoped, spread, verdict } from './measure.js';

const BARE_SERVER = `require('http').createServer((request, response) => request.resume().on('end', () => response.writeHead(204).end()))
  .listen(0, '127.0.0.1', function () { console.log(this.address().port) })`;

export const registration = (name) =>
  `<slave name="${name}" version="5"><platform processor="">x86_64</platform><os family="posix" version="6">Linux</os></slave>`;

export async function metric(master, name) {
  const lines = (await text(`${master.url}/metrics`)).split('\n').filter((line) => line.startsWith(`bitten_${name}`));
  return lines.reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
}

/** Sixteen slaves that poll again as soon as they are answered, on bare sockets so that the server sets the pace. */
async function pollsPerSecond(port, milliseconds) {
  const end = now() + milliseconds;
  let answers = 0;
  const slave = (index) =>
    new Promise((resolve, reject) => {
      const body = registration(`idle${index}`);
      const request = `POST /builds HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/x-bitten+xml\r\nContent-Length: ${body.length}\r\n\r\n${body}`;
      const socket = connect(port, '127.0.0.1', () => socket.write(request)).on('error', reject);
      socket.on('data', (answer) => {
        if (answer.toString('latin1', 9, 12) !== '204') reject(new Error(`A poll got ${answer}`));
        answers++;
        if (now() < end) socket.write(request);
        else resolve(socket.destroy());
      });
    });
  await Promise.all(range(16).map(slave));
  return (1000 * answers) / milliseconds;
}

export function idlePolls({ quick, runs }) {
  const [count, milliseconds] = quick ? [10, 200] : [1000, 2000];
  const resources = range(count).flatMap((index) => [
    platform(`p${index}`, { os: 'Linux', name: `(idle|box${index}$)` }),
    configuration({ recipe: { name: 'job' }, platforms: [`p${index}`] }, `c${index}`),
  ]);
  return scoped(async (scope) => {
    const { master } = await startBitten(scope, { job: [['true']] }, { slaves: 0, resources });
    const bare = start(scope, ['-e', BARE_SERVER]);
    const ports = [Number(await until('the bare server', () => bare.output)), Number(new URL(master.url).port)];
    for (const port of ports) await pollsPerSecond(port, milliseconds);
    await master.until('the slaves to be counted', async () =>
      (await master.api('targetplatforms')).items.every(({ status }) => status?.slaves === 16),
    );
    const before = await metric(master, 'store_calls_total');
    const [theirs, ours] = await inTurns(5 * runs, ports, (port) => pollsPerSecond(port, milliseconds / 4));
    const calls = (await metric(master, 'store_calls_total')) - before;
    const work = `Idle polls with ${figure(count)} configurations and platforms, against a bare Node server`;
    return [
      [work, spread(ours, '/s'), spread(theirs, '/s'), ...verdict(median(ours) / median(theirs), { atLeast: 1 / 3 })],
      ['Store calls during those polls', calls, '', ...verdict(calls, { atMost: 0 })],
    ];
  });
}

/** Thousands of our slaves would not fit one machine, so these are its requests, from one process. */
async function lightSlave(url, name, counts, onCommand) {
  for (let claim = 0; ; claim++) {
    const headers = { 'bitten-claim': `${name}-${claim}`, prefer: 'wait=120' };
    const answer = await send(`${url}/builds`, { method: 'POST', headers, body: registration(name) });
    counts.woken++;
    if (answer.status !== 201) continue;
    assert.match(await text(answer.headers.location, { headers }), /executable="date"/);
    const [program, ...args] = CLOCK.split(' ');
    const { stdout } = await promisify(execFile)(program, args);
    await text(`${answer.headers.location}/steps/`, {
      method: 'POST',
      headers,
      body: '<result step="s0" status="success"/>',
    });
    onCommand(clockIn(stdout));
  }
}

function amongWaiting(slaves, builds) {
  return scoped(async (scope) => {
    const { master, force } = await startBitten(scope, { job: [CLOCK.split(' ')] }, { slaves: 0 });
    const counts = { woken: 0 };
    let ran;
    for (const index of range(slaves)) {
      // They end with the master. One that fails sooner leaves its build undone, and the wait for that gives up.
      lightSlave(master.url, `slave${index}`, counts, (time) => ran(time)).catch(() => undefined);
      if (index % 100 === 99) await sleep(20);
    }
    await master.until(
      'all to be online',
      async () => (await master.api('targetplatforms/any')).status.slaves === slaves,
      100,
    );
    assert.equal(await metric(master, 'waiting_polls'), slaves);
    const times = await repeat(builds, async () => {
      const [start, command] = [now(), new Promise((resolve) => (ran = resolve))];
      await force('job');
      return (
        (await Promise.race([
          command,
          sleep(60_000, undefined, { ref: false }).then(() => assert.fail('A build was not run')),
        ])) - start
      );
    });
    assert.equal((await master.builds(({ status }) => status.phase !== 'Succeeded')).length, 0);
    return { times, woken: counts.woken };
  });
}

export async function waitingSlaves({ quick }) {
  const [slaves, builds] = quick ? [20, 3] : [2000, 200];
  const [few, many] = [await amongWaiting(4, builds), await amongWaiting(slaves, builds)];
  const work = `Time to the first command with ${figure(slaves)} waiting slaves, against 4`;
  return [
    [
      work,
      spread(many.times, 'ms'),
      spread(few.times, 'ms'),
      ...verdict(median(many.times) / median(few.times), { atMost: 2 }),
    ],
    ['Slaves woken, against builds', many.woken, builds, ...verdict(many.woken / builds, { atMost: 1 })],
  ];
}
