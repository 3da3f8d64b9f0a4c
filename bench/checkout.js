/** A private repository of incompressible files, which the master serves to a slave. Each run has a new master. */
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { behindLogin, gitOverHttp } from '../test/support/git-server.js';
import { serve } from '../test/support/master.js';
import { gitRepository, scratch } from '../test/support/repository.js';
import { configuration, platform, recipe, secret } from '../test/support/resources.js';
import { listen } from '../test/support/servers.js';
import { median, peakMemory, poll, range, repeat, scoped, spread, timed, verdict } from './measure.js';

const LOGIN = { username: 'master', password: 'password' };
const remove = (dir) => rmSync(dir, { recursive: true, force: true });

/** Files of 1 MiB, in a pack as on a server. */
function repositoryOf(mebibytes) {
  const repository = gitRepository();
  const settings = { 'core.compression': '0', 'core.bigFileThreshold': '1k' };
  for (const setting of Object.entries(settings)) repository.git('config', ...setting);
  for (const index of range(mebibytes)) writeFileSync(`${repository.dir}/${index}.bin`, randomBytes(2 ** 20));
  repository.commit({});
  for (const index of range(mebibytes)) rmSync(`${repository.dir}/${index}.bin`);
  return repository;
}

function measure(repository, mebibytes) {
  return scoped(async (scope) => {
    const workDir = scratch();
    const port = await listen(scope, createServer(behindLogin(LOGIN, gitOverHttp(repository.dir))));
    const source = { url: `http://127.0.0.1:${port}/big.git`, secretRef: { name: 'login' } };
    const steps = [{ id: 'get', checkout: {}, run: `test $(ls | wc -l) = ${mebibytes}` }];
    const master = await serve(scope, [platform(), recipe(steps), secret('login', LOGIN), configuration({ source })]);
    await poll(async () => (await master.builds()).length > 0);
    const slave = master.slave(['--work-dir', workDir]);
    const time = await timed(() => poll(async () => (await master.api('builds/1')).status.finishedAt));
    assert.equal((await master.api('builds/1')).status.phase, 'Succeeded');
    assert.match(await master.api('builds/1/log'), /Fetching from the master/);
    const memory = { master: peakMemory(master.program.child.pid), slave: peakMemory(slave.child.pid) };
    await slave.stop();
    await master.stop();
    [workDir, master.data].forEach(remove);
    return { time, ...memory };
  });
}

export async function largeCheckout({ quick, runs }) {
  const size = quick ? 10 : 1024;
  const results = [];
  for (const mebibytes of [size, Math.round(size / 10)]) {
    const repository = repositoryOf(mebibytes);
    results.push(await repeat(runs, () => measure(repository, mebibytes)));
    remove(repository.dir);
  }
  const row = (label, key, unit, atMost) => {
    const [more, less] = results.map((figures) => figures.map((each) => each[key]));
    const ratio = atMost ? verdict(median(more) / median(less), { atMost }) : ['', ''];
    return [label, spread(more, unit), spread(less, unit), ...ratio];
  };
  return [
    row(`A checkout of ${size} MiB through the master, against a tenth: time`, 'time', 'ms'),
    row("The same: the master's peak memory", 'master', 'MiB', 1.5),
    row("The same: the slave's peak memory", 'slave', 'MiB', 1.5),
  ];
}
