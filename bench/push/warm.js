/** From a one-line push to its final status on a warm slave, beside the same commands by hand. */
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { needsGitea } from '../../test/support/gitea.js';
import { childEnvironment, serve } from '../../test/support/master.js';
import { scratch } from '../../test/support/repository.js';
import { configuration, platform, recipe, secret } from '../../test/support/resources.js';
import { figure, median, now, printTable, repeat, scoped, spread, verdict } from '../measure.js';
import { startForge } from './forge.js';
import { changeOneLine, npmSettings, projectFor, scriptsOf, stepsOf } from './project.js';
import { startRegistry } from './registry.js';
import { commandTimes, HOOK_WAIT, phaseRows, secondsOf, timelineOf, withTotals } from './timeline.js';

const LOOPBACK = '127.0.0.1';
/** With shorter commands the target does not apply. */
const LEAST_SECONDS = 20;
const run = promisify(execFile);

async function byHand(project, tree, env) {
  const began = now();
  const options = { cwd: tree.dir, env: childEnvironment(env), maxBuffer: 2 ** 26 };
  const { stdout } = await run('sh', ['-ec', scriptsOf(project).join('\n')], options);
  const commands = commandTimes(project, stdout);
  return withTotals(commands, commands, now() - began);
}

async function measure(scope, project, { runs, queue }) {
  const env = { ...npmSettings(await startRegistry(scope, LOOPBACK)), npm_config_cache: scratch() };
  const repository = await (await startForge(scope, LOOPBACK, queue)).createRepository('main');
  const master = await serve(scope, [
    platform(),
    recipe(stepsOf(project, { env, cached: true })),
    secret('main', repository.secret),
    configuration(repository.spec),
  ]);
  const slave = master.slave();
  await repository.hook(master.url, master.namespace);
  await master.ready('slaves/worker', 'Online');
  project.fill(repository.tree);

  async function pushed() {
    const push = await repository.push();
    const build = await master.built(push.revision);
    const log = await master.api(`builds/${build.metadata.name}/log`);
    // The slave tidies up after the verdict, which must not slow the other side.
    const count = (pattern) => slave.output.match(pattern)?.length;
    await master.until('the slave to be idle', () => count(/Finished /g) === count(/Building /g), 300);
    return { log, timeline: timelineOf(project, push, build, log) };
  }

  // Both sides are warmed at once, as nothing is timed yet.
  await Promise.all([byHand(project, repository.tree, env), pushed()]);
  const rounds = await repeat(runs, async () => {
    changeOneLine(project, repository.tree);
    await run('sync');
    const hand = await byHand(project, repository.tree, env);
    await run('sync');
    const { log, timeline } = await pushed();
    assert.match(log, /Restored .* from this slave's store/);
    return [timeline, hand];
  });
  return [rounds.map(([timeline]) => timeline), rounds.map(([, hand]) => hand)];
}

export async function warmPush(options) {
  const { skip } = needsGitea();
  if (skip) return console.log(`The push is left out: it ${skip}.`);
  const sides = await scoped((scope) => measure(scope, projectFor(options), options));
  const [ours, theirs] = sides.map(secondsOf);
  const work = 'A one-line push until its final status at Gitea, against the same commands by hand';
  // A hook passes two of Gitea's queues. Unless they are channels, an idle one looks for work only every two seconds.
  const unqueued = sides[0].map((timeline, index) => ours[index] - timeline[HOOK_WAIT] / 1000);
  const cells = (times) => [spread(times, 's'), spread(theirs, 's')];
  printTable(
    ['Work', 'Measured', 'Against', 'Ratio', 'Target'],
    [
      [work, ...cells(ours), ...verdict(median(ours) / median(theirs), { atMost: 1.15 })],
      [
        "The same, less the hook's wait inside Gitea",
        ...cells(unqueued),
        figure(median(unqueued) / median(theirs)),
        '',
      ],
    ],
  );
  console.log(`Gitea's queues are of the type ${options.queue}; its default is level.`);
  if (median(theirs) < LEAST_SECONDS) console.log(`The target is for commands that take ${LEAST_SECONDS} s or more.`);
  printTable(['Where the time goes', 'Pushed', 'By hand'], phaseRows(...sides));
}
