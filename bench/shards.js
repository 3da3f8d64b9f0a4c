/** How much faster shards make a build, and how even their plans are. */
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { splitFiles } from '#src/master/shards/plan.js';
import { learn } from '#src/master/shards/timings.js';
import { serve } from '../test/support/master.js';
import { gitRepository } from '../test/support/repository.js';
import { configuration, platform, recipe, sourceOf } from '../test/support/resources.js';
import { figure, median, poll, range, repeat, scoped, spread, timed, verdict } from './measure.js';

const sum = (values) => values.reduce((total, value) => total + value, 0);

/** The same in every run, and skewed as the durations of tests are. */
function skewedNumbers(seed) {
  const uniform = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
  return (spread) => Math.exp(spread * Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform()));
}

/** Runs each file as a script, and reports the time that it took. */
const RUNNER = `
  echo '<testsuite>' > r.xml
  while read -r file; do
    start=$(date +%s%N); sh "$file"; took=$(($(date +%s%N) - start))
    echo "<testcase name='sleeps' file='$file' time='\${took}e-9'/>" >> r.xml
  done < "$BITTEN_TESTS"
  echo '</testsuite>' >> r.xml`;

export function splitBuild({ quick, runs }) {
  const [files, seconds, shards] = quick ? [16, 0.5, 2] : [400, 120, 8];
  return scoped(async (scope) => {
    const next = skewedNumbers(1);
    const weights = range(files).map(() => next(1));
    const scripts = weights.map((weight, index) => [
      `test/${index}.sh`,
      `sleep ${((seconds * weight) / sum(weights)).toFixed(4)}\n`,
    ]);
    const repository = gitRepository();
    repository.commit(Object.fromEntries(scripts));
    const step = {
      id: 'test',
      checkout: {},
      tests: ['test/*.sh'],
      run: RUNNER,
      reports: [{ format: 'junit', file: 'r.xml' }],
    };
    const source = sourceOf(repository, { pollInterval: '1h' });
    const master = await serve(scope, [platform(), recipe([step]), configuration({ source, shards })]);
    for (const index of range(shards)) master.slave(['--name', `worker${index}`, '--quiet']);
    for (const index of range(shards)) await master.ready(`slaves/worker${index}`, 'Online');
    const passes = async ({ metadata }) => {
      const statusOf = async () => (await master.api(`builds/${metadata.name}/progress?lines=false`)).build.status;
      await poll(async () => (await statusOf()).finishedAt);
      const { phase, reports } = await statusOf();
      assert.deepEqual([phase, reports.test.total], ['Succeeded', files]);
    };
    const build = () => timed(async () => passes(await master.force()));
    // The push's own build records the timings.
    await passes(await master.build(({ spec }) => !spec.shard));
    const split = await repeat(runs, build);
    await master.apply(configuration({ source }));
    const share = (await build()) / shards;
    const label = `${files} test files that sleep for ${seconds} s, ${shards} shards, against one slave's time over ${shards}`;
    return [[label, spread(split, 'ms'), spread([share], 'ms'), ...verdict(median(split) / share, { atMost: 1.25 })]];
  });
}

/** For each build, the seconds of each test. The file has the columns build, test and seconds, and a line of headings. */
function readBuilds(file) {
  const builds = new Map();
  for (const [index, line] of readFileSync(file, 'utf8').trim().split(/\r?\n/).slice(1).entries()) {
    const [build, test, seconds] = line.split(',');
    if (!(Number(seconds) >= 0)) throw new Error(`${file}, line ${index + 2}: expected build,test,seconds`);
    const tests = builds.get(build) ?? new Map();
    builds.set(build, tests.set(test, (tests.get(test) ?? 0) + Number(seconds)));
  }
  return [...builds.values()];
}

function generateBuilds(count) {
  const next = skewedNumbers(2);
  const usual = range(125).map(() => next(1.5));
  return range(count).map(() => new Map(usual.map((seconds, index) => [String(index), seconds * next(0.2)])));
}

/** Each build is planned from those before it. The first five are not counted. */
function replay(builds, count) {
  const timings = new Map();
  const ratios = builds.map((tests) => {
    const plan = splitFiles({ step: 'test', files: [...tests.keys()].sort() }, timings, count);
    const loads = plan.map((names) => {
      const files = names.map((name) => ({ name, seconds: tests.get(name) }));
      const seconds = sum(files.map((file) => file.seconds));
      learn(timings, { step: 'test', seconds, files });
      return seconds;
    });
    return Math.max(...loads) / Math.max(sum(loads) / count, ...tests.values());
  });
  const counted = ratios.slice(5).filter(Number.isFinite);
  return sum(counted) / counted.length;
}

export function evenShards({ quick, timings }) {
  const builds = timings ? readBuilds(timings) : generateBuilds(quick ? 10 : 300);
  const what = `${builds.length} builds of ${timings ? 'recorded' : 'generated'} timings`;
  if (!timings) console.log('The timings are generated. --timings FILE replays a CSV file of build,test,seconds.');
  return Object.entries({ 4: 1.1, 8: 1.2 }).map(([count, atMost]) => {
    const ratio = replay(builds, Number(count));
    const label = `The slowest of ${count} shards in ${what}, against the larger of the mean shard and the longest file`;
    return [label, figure(ratio), '1', ...verdict(ratio, { atMost })];
  });
}
