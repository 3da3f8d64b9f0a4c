/** The same work on our embedded master and on Buildbot, one after the other, with four slaves each. */
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { startBitten } from './bitten.js';
import { BUILDBOT_VERSION, startBuildbot } from './buildbot.js';
import { CpuProfile } from './cpu.js';
import {
  CLOCK,
  clockIn,
  inTurns,
  median,
  now,
  printTable,
  range,
  repeat,
  scoped,
  spread,
  timed,
  verdict,
} from './measure.js';

export const counting = (lines) =>
  range(lines)
    .map((index) => `${index + 1}\n`)
    .join('');

/** The kinds of work on one system. Each gives milliseconds for one step, build or log. */
function workOn(system, { steps, builds, lines }) {
  const unchecked = [];
  /** From the first request to the end of the last build. */
  const build = (job, count, expected) =>
    timed(async () => {
      const forced = await repeat(count, () => system.force(job));
      await system.wait(forced);
      unchecked.push(...forced.map((id) => [id, expected]));
    });
  const [silence, counts, long] = [Array(steps).fill(''), Array(5).fill(counting(50)), [counting(lines)]];
  const cpu = { step: new CpuProfile(), small: new CpuProfile() };
  return {
    cpu,
    warmUp: () => build('small', 4, counts),
    async first() {
      const start = now();
      const id = await system.force('first');
      // Asking whether it has ended would take time from what is being measured.
      await sleep(100);
      await system.wait([id]);
      return clockIn((await system.outputs(id))[0]) - start;
    },
    step: () => cpu.step.during(steps, async () => (await build('steps', 1, silence)) / steps),
    small: () => cpu.small.during(builds, async () => (await build('small', builds, counts)) / builds),
    log: () => build('log', 1, long),
    /** The peaks are taken before the logs are read back, which is no part of the work. */
    async finish() {
      const { master, slave } = system.memory();
      for (const [id, expected] of unchecked) assert.deepEqual(await system.outputs(id), expected);
      return { master: [master], slave: [slave] };
    },
  };
}

async function measure(scope, sizes) {
  const jobs = {
    first: [CLOCK.split(' ')],
    steps: range(sizes.steps).map(() => ['true']),
    small: range(5).map(() => ['seq', '50']),
    log: [['seq', String(sizes.lines)]],
  };
  const works = [];
  for (const start of [startBitten, startBuildbot]) works.push(workOn(await start(scope, jobs), sizes));
  for (const work of works) await work.warmUp();
  const sides = works.map(({ cpu }) => ({ cpu }));
  for (const key of ['first', 'step', 'small', 'log']) {
    const times = key === 'first' ? 3 * sizes.runs : sizes.runs;
    const figures = await inTurns(times, works, (work) => sleep(sizes.settle).then(work[key]));
    figures.forEach((values, index) => (sides[index][key] = values));
  }
  for (const [index, work] of works.entries()) Object.assign(sides[index], await work.finish());
  return sides;
}

export async function compare({ quick, runs }) {
  const sizes = quick
    ? { runs, steps: 3, builds: 4, lines: 1000, settle: 0 }
    : { runs, steps: 50, builds: 60, lines: 500_000, settle: 1000 };
  const [ours, theirs] = await scoped((scope) => measure(scope, sizes));
  const row = (work, key, unit, atLeast) => [
    work,
    spread(ours[key], unit),
    spread(theirs[key], unit),
    ...verdict(median(theirs[key]) / median(ours[key]), { atLeast }),
  ];
  printTable(
    ['Work', 'Bitten', `Buildbot ${BUILDBOT_VERSION}`, 'Ratio', 'Target'],
    [
      row('Forced build to its first command', 'first', 'ms', 15),
      row(`A step of \`true\`, in a build of ${sizes.steps}`, 'step', 'ms', 15),
      row(`A build, of ${sizes.builds} queued with 5 steps of 50 lines`, 'small', 'ms', 15),
      row(`One step with ${sizes.lines.toLocaleString('en')} lines`, 'log', 'ms', 15),
      row('Peak memory of the master', 'master', 'MiB', 1),
      row('Peak memory of a slave', 'slave', 'MiB', 1),
    ],
  );
  printTable(...CpuProfile.table({ 'A step of `true`': ours.cpu.step, 'A build of 5 steps': ours.cpu.small }));
}
