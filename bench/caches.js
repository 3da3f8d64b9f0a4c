/** Restoring a cache on a new slave, and checking out the next commit on a warm one. */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import path from 'node:path';
import { serve } from '../test/support/master.js';
import { gitRepository, scratch } from '../test/support/repository.js';
import { configuration, platform, recipe } from '../test/support/resources.js';
import { CLOCK, median, peakMemory, poll, range, repeat, scoped, spread, timed, verdict } from './measure.js';

const MODULES = path.join(import.meta.dirname, '../node_modules');
const remove = (dir) => rmSync(dir, { recursive: true, force: true });
const shell = (script, ...args) => execFileSync('sh', ['-ec', script, 'sh', ...args], { encoding: 'utf8' }).trim();

/** The disk is left with nothing to write, so that no work pays for the one before it. */
const timedAlone = (work) => (shell('sync'), timed(work));

/** Forces a build whose first step and last script print the clock. Gives the milliseconds between them, and the log. */
async function between(master) {
  shell('sync');
  const { name } = (await master.force()).metadata;
  await poll(async () => (await master.api(`builds/${name}`)).status?.finishedAt);
  const log = await master.api(`builds/${name}/log`);
  assert.equal((await master.api(`builds/${name}`)).status.phase, 'Succeeded', log);
  const [start, end] = log.match(/^\d{19}$/gm).map((text) => Number(text) / 1e6);
  return { time: end - start, log };
}

function compared(label, [ours, theirs], unit) {
  return [label, spread(ours, unit), spread(theirs, unit), ...verdict(median(ours) / median(theirs), { atMost: 1.5 })];
}

/** Each run has a new master and a new slave, so that their peak memory is that of restoring. */
function restore(source, copies, runs) {
  return scoped(async (scope) => {
    const files = copies * Number(shell('find "$1" | wc -l', source)) + 1;
    const fill = range(copies).map((index) => `cp -R "${source}" deps/${index}`);
    const run = `${CLOCK}; test -d deps || { mkdir deps; ${fill.join('; ')}; }; test $(find deps | wc -l) = ${files}`;
    const steps = [
      { id: 'start', run: CLOCK },
      { id: 'install', cache: [{ paths: ['deps'] }], run },
    ];
    const master = await serve(scope, [platform(), recipe(steps), configuration()]);
    await master.force();
    await master.slave(['--single', '--store-size', '0']).exited;
    const archive = shell('find "$1" -name "*.tgz"', master.data);
    const results = await repeat(runs, async () => {
      await master.restart('SIGTERM');
      const [workDir, plain] = [scratch(), scratch()];
      const slave = master.slave(['--work-dir', workDir]);
      const { time, log } = await between(master);
      assert.match(log, /Restored .* from the master/);
      const memory = { master: peakMemory(master.program.child.pid), slave: peakMemory(slave.child.pid) };
      const warm = await between(master);
      assert.match(warm.log, /Restored .* from this slave's store/);
      await slave.stop();
      const tar = await timedAlone(() => shell('tar -xzf "$1" -C "$2"', archive, plain));
      [workDir, plain].forEach(remove);
      return { time, tar, warm: warm.time, ...memory };
    });
    await master.stop();
    remove(master.data);
    return (key) => results.map((result) => result[key]);
  });
}

export async function restoring({ quick, runs }) {
  const source = quick ? path.join(MODULES, 'commander') : MODULES;
  const [once, tenfold] = [await restore(source, 1, runs), await restore(source, 10, 1)];
  return [
    compared('Restoring `node_modules` on a new slave, against `tar -xz`', [once('time'), once('tar')], 'ms'),
    ['The same on a slave that has it', spread(once('warm'), 'ms'), '', '', ''],
    compared("Ten times the size: the master's peak memory", [tenfold('master'), once('master')], 'MiB'),
    compared("The same: the slave's peak memory", [tenfold('slave'), once('slave')], 'MiB'),
  ];
}

/** The first commit has all files, and each later one changes one. */
function longRepository(files, commits) {
  const repository = gitRepository();
  const change = (file, version) => {
    const content = range(40).map((line) => `export const value${line} = ${file * line + version};\n`);
    return `M 644 inline src/${file % 200}/${file}.js\ndata <<END\n${content.join('')}END\n`;
  };
  const stream = range(commits).map((index) => {
    const changes = index === 0 ? range(files).map((file) => change(file, 0)) : [change((index * 7919) % files, index)];
    const head = `commit refs/heads/main\ncommitter Bench <bench@example.org> ${1_500_000_000 + index * 600} +0000\n`;
    return `${head}data 7\nChange\n${changes.join('')}`;
  });
  execFileSync('git', ['fast-import', '--quiet'], { cwd: repository.dir, input: stream.join('') });
  repository.git('reset', '-q', '--hard');
  return repository;
}

export function nextCommit({ quick, runs }) {
  const [files, commits] = quick ? [200, 100] : [20_000, 20_000];
  const repository = longRepository(files, commits);
  return scoped(async (scope) => {
    const steps = [
      { id: 'start', run: CLOCK },
      { id: 'get', checkout: {}, run: `${CLOCK}; git rev-parse HEAD` },
    ];
    // With a URL, git fetches as it would from a server.
    const source = { url: `file://${repository.dir}`, pollInterval: '0' };
    const master = await serve(scope, [platform(), recipe(steps), configuration({ source })]);
    master.slave();
    await poll(async () => (await master.builds())[0]?.status.finishedAt);
    await between(master);
    const results = await repeat(runs, async () => {
      const [revision, plain] = [repository.commit(), scratch()];
      const clone = await timedAlone(() => shell('git clone -q --local "$1" "$2"', repository.dir, plain));
      const { time, log } = await between(master);
      assert.ok(log.includes(revision));
      return [time, clone];
    });
    const label = `Checking out the next of ${commits} commits, with ${files} files, against \`git clone --local\``;
    return [compared(label, [results.map(([time]) => time), results.map(([, clone]) => clone)], 'ms')];
  });
}
