import { readdirSync } from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { onKubernetes, serve } from '../support/master.js';
import { Peer } from '../support/peer.js';
import { gitRepository } from '../support/repository.js';
import { configuration, plainRecipe, platform, sourceOf } from '../support/resources.js';

const master = await serve(t, [plainRecipe()]);
const on = (name) => ({ platforms: [name] });
const ownPlatform = async (name, ...resources) => {
  await master.apply(platform(name, { name: `${name}$` }), ...resources);
  return new Peer(master, { name });
};

await t.test('recipe.path reads the recipe of the revision being built', async (t) => {
  const repository = gitRepository();
  const first = repository.commit({ 'ci/r.xml': plainRecipe(['one']).spec.xml });
  const peer = await ownPlatform(
    'own',
    configuration({ ...on('own'), recipe: { path: 'ci/r.xml' }, source: sourceOf(repository) }, 'own'),
  );
  t.equal((await peer.run()).status.phase, 'Succeeded');
  const broken = await master.built(repository.commit({ 'ci/r.xml': '<build>\n<step></build>' }));
  t.match(broken.status, { phase: 'Failed', reason: 'RecipeInvalid', message: /^ci\/r\.xml: line 2/ });
  t.match((await master.built(repository.commit({ 'ci/r.xml': null }))).status, {
    phase: 'Failed',
    message: /has no such file/,
  });
  await master.force('own', { revision: first });
  t.equal((await peer.run()).status.phase, 'Succeeded');
});

await t.test('dependsOn in one repository', async (t) => {
  const repository = gitRepository();
  const first = repository.commit({ 'core/a': '1', 'app/a': '1' });
  const library = (name, more) =>
    configuration({ ...on('deps'), source: sourceOf(repository, { path: name, branches: ['main'] }), ...more }, name);
  const peer = await ownPlatform('deps', library('app', { dependsOn: ['core'] }), library('core'));
  const isApp = ({ spec }) => spec.configuration === 'app';

  const core = await peer.take();
  t.equal(core.config, 'core');
  t.match((await master.build(isApp)).status, {
    phase: 'Pending',
    reason: 'WaitingForDependency',
    message: /core to pass on deps/,
  });
  t.equal((await new Peer(master, { name: 'deps' }).poll()).status, 204);
  await peer.upload(core.form_token, 'core.a', 'archive');
  await peer.result('one');
  await peer.run();

  const second = repository.commit({ 'app/a': '2' });
  t.match(await peer.take(), { config: 'app', revision: second }, 'the last revision that touched core has passed');
  t.match(await peer.send('GET', `${peer.location}/dependencies/core/core.a`), { status: 200, text: 'archive' });
  t.match(await peer.send('GET', `${peer.location}/dependencies/own/core.a`), {
    status: 404,
    text: /not in dependsOn/,
  });
  await peer.result('one');

  const third = repository.commit({ 'core/a': '3', 'app/a': '3' });
  await peer.run(() => ['failure']);
  t.match((await master.built(third, isApp)).status, {
    phase: 'Failed',
    reason: 'DependencyFailed',
    message: /core, whose build \d+ on deps at \w+ ended as Failed/,
  });

  repository.git('checkout', '-qb', 'work');
  const fourth = repository.commit({ 'core/a': '4', 'app/a': '4' });
  const fifth = repository.commit({ 'core/a': '5' });
  repository.git('checkout', '-qB', 'main');
  const built = [await peer.run(), await peer.run(), await peer.run()].map(
    ({ spec }) => `${spec.configuration} ${spec.revision}`,
  );
  t.same(
    built.toSorted(),
    [`app ${fourth}`, `core ${fourth}`, `core ${fifth}`].sort(),
    'a superseded revision is built for its dependant',
  );
  t.ok(built.indexOf(`core ${fourth}`) < built.indexOf(`app ${fourth}`));
  t.equal((await master.builds(({ spec }) => spec.revision === first)).length, 2);
});

await t.test('dependsOn across repositories waits for the newest build', async (t) => {
  const peer = await ownPlatform(
    'apart',
    configuration(on('apart'), 'base'),
    configuration({ ...on('apart'), dependsOn: ['base'] }, 'top'),
  );
  await master.ready('buildconfigurations/top', 'Ready');
  t.equal((await master.force('top')).status.reason, 'WaitingForDependency');
  await master.force('base');
  t.same(
    [await peer.run(), await peer.run()].map(({ spec }) => spec.configuration),
    ['base', 'top'],
  );
});

await t.test('a matrix gives a build per combination', async (t) => {
  const repository = gitRepository();
  repository.commit();
  const spec = {
    ...on('grid'),
    source: sourceOf(repository),
    matrix: { seed: ['1', '2'], size: ['s', 'l'] },
    exclude: [{ seed: '2', size: 'l' }],
  };
  const peer = await ownPlatform('grid', configuration(spec, 'grid'));
  const seen = [];
  for (let index = 0; index < 3; index++)
    await peer.run(({ seed, size }) => [seen.push(seed + size) === 1 ? 'failure' : 'success']);
  t.same(seen.toSorted(), ['1l', '1s', '2s']);
  t.equal((await peer.poll()).status, 204);
  t.ok(
    await master.until(
      'the worst result',
      async () => (await master.api('buildconfigurations/grid')).status.result === 'Failed',
    ),
  );
  const { items } = await master.api('buildconfigurations/grid/builds', { json: { variables: { size: 's' } } });
  t.same(items.map(({ spec }) => spec.matrix.seed).sort(), ['1', '2']);
});

await t.test('retention keeps the last builds and the newest pass, and the trend outlives the rest', async (t) => {
  const repository = gitRepository();
  repository.commit();
  const peer = await ownPlatform(
    'kept',
    configuration({ ...on('kept'), source: sourceOf(repository), retention: { builds: 2 } }, 'kept'),
  );
  const log = '<log><message level="info">text</message></log>';
  const numbers = [];
  for (const status of ['success', 'success', 'failure', 'failure', 'failure']) {
    if (numbers.length > 0) await master.force('kept');
    numbers.push((await peer.run(() => [status, log])).status.number);
  }
  const left = async () =>
    (await master.builds(({ spec }) => spec.configuration === 'kept')).map(({ status }) => status.number);
  await master.until('the pruning', async () => (await left()).length === 3);
  t.same(await left(), [numbers[1], numbers[3], numbers[4]]);
  const stored = () =>
    readdirSync(path.join(master.data, 'blobs', master.namespace, 'builds'))
      .map(Number)
      .filter((number) => numbers.includes(number));
  await master.until('the blobs to go', () => stored().length === 3);
  t.same(
    (await master.api('buildconfigurations/kept/trend')).items.map(({ number }) => number),
    numbers,
  );

  await master.restart();
  const next = repository.commit();
  t.equal((await peer.run()).spec.revision, next, 'the pruned commit build does not come back');
});

await t.test('a schedule builds, and catches up once after downtime', async (t) => {
  const spec = { ...on('timed'), schedule: '*/2 * * * * *', timeZone: 'Asia/Kolkata' };
  const peer = await ownPlatform('timed', configuration(spec, 'timed'));
  const scheduled = () => master.builds(({ spec }) => spec.trigger === 'schedule');
  await peer.run();
  await peer.run();
  await master.stop();
  const stoppedAt = Date.now();
  await master.until('three times to be missed', () => Date.now() > stoppedAt + 6500);
  await master.start();
  const since = async () =>
    (await scheduled())
      .map(({ metadata }) => Date.parse(metadata.creationTimestamp))
      .filter((time) => time > stoppedAt);
  while ((await since()).length < 3) await peer.run();
  const times = await since();
  // Creation times are whole seconds. Only the catch-up can share one with a regular build.
  t.ok(times.length - new Set(times).size <= 1, 'the missed times give one build');
  await master.remove('BuildConfiguration', 'timed');
});

if (onKubernetes) {
  await t.test('rebuilding by annotation', async (t) => {
    const [{ metadata, spec }] = await master.builds(({ spec }) => spec.configuration === 'base');
    const repeats = () =>
      master.builds((build) => build.spec.trigger === 'rebuild' && build.spec.configuration === spec.configuration);
    for (const count of [1, 2]) {
      master.kubectl(['annotate', 'build', metadata.name, 'bitten.dev/rebuild=true']);
      await master.until(
        'the request to be served',
        async () =>
          (await master.api(`builds/${metadata.name}`)).metadata.annotations['bitten.dev/rebuilds'] === String(count),
      );
      t.ok(await master.until('the build', async () => (await repeats()).length === count));
    }
  });
}
