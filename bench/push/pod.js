/** The same push in a new pod, with caches and without: `npm run bench -- podpush`. It runs on the cluster's network. */
import assert from 'node:assert/strict';
import { parseArgs } from 'node:util';
import { Project } from '../../test/cluster/support/builds.js';
import { client, driver, unique } from '../../test/cluster/support/cluster.js';
import { home, masterOf } from '../../test/cluster/support/installation.js';
import { secret } from '../../test/support/resources.js';
import { until } from '../../test/support/wait.js';
import { figure, inTurns, median, printTable, scoped, spread } from '../measure.js';
import { startForge } from './forge.js';
import { changeOneLine, npmSettings, projectFor, stepsOf } from './project.js';
import { startRegistry } from './registry.js';
import { phaseRows, secondsOf, timelineOf } from './timeline.js';

/** It has Node, npm and git. */
const IMAGE = 'localhost/bitten-slave:test';

/** Sets up a repository and its configuration, builds it once, and gives a function that times a one-line push. */
async function prepare(scope, { project, forge, env, cached }) {
  const [name, master] = [unique('push'), await masterOf(home)];
  const repository = await forge.createRepository(name);
  await client.create('Secret', home.name, secret(name, repository.secret));
  scope.teardown(() => home.delete('Secret', name));
  const steps = stepsOf(project, { env, cached });
  const built = await Project.create(scope, { name, steps, pod: { image: IMAGE }, configuration: repository.spec });
  await repository.hook(master.url, home.name);
  await until('a first look at the repository', async () => (await home.get('BuildConfiguration', name)).status);

  async function pushed() {
    const push = await repository.push();
    const isOurs = ({ spec }) => spec.configuration === name && spec.revision === push.revision;
    const build = (await home.list('Build')).find(isOurs);
    const log = await master.log(build.metadata.name);
    // A pod stays until its caches are saved.
    await until('its pod to go', () => built.pods.length === 0, 600);
    return { log, timeline: timelineOf(project, push, build, log) };
  }

  project.fill(repository.tree);
  await pushed();
  return async () => {
    changeOneLine(project, repository.tree);
    const { log, timeline } = await pushed();
    assert.equal(/Restored .* from the master/.test(log), cached, log);
    return timeline;
  };
}

const { values } = parseArgs({
  options: { quick: { type: 'boolean' }, runs: { type: 'string', default: '1' }, queue: { type: 'string' } },
});
const sides = await scoped(async (scope) => {
  const host = await driver('address');
  const env = npmSettings(await startRegistry(scope, host));
  const common = { project: projectFor(values), forge: await startForge(scope, host, values.queue), env };
  const ways = [await prepare(scope, { ...common, cached: true }), await prepare(scope, { ...common, cached: false })];
  return inTurns(Number(values.runs), ways, (way) => way());
});
const [cached, uncached] = sides.map(secondsOf);
const work = 'A one-line push until its final status, in a new pod: with caches, against without';
printTable(
  ['Work', 'Measured', 'Against', 'Ratio'],
  [[work, spread(cached, 's'), spread(uncached, 's'), figure(median(cached) / median(uncached))]],
);
console.log("Without caches, npm installs from a registry on this machine, which serves the tarballs of npm's cache.");
console.log('It has no latency and lists only the locked versions, so a real registry makes that side slower.');
printTable(['Where the time goes', 'With caches', 'Without'], phaseRows(...sides));
process.exit(0);
