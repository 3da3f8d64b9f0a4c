import t from 'tap';
import { serve } from '../support/master.js';
import { Peer } from '../support/peer.js';
import { gitRepository } from '../support/repository.js';
import { build, configuration, plainRecipe, platform, slave, sourceOf } from '../support/resources.js';

const master = await serve(t, [plainRecipe()]);
master.retireAfterEach();
let count = 0;

/** A configuration with a repository, a platform and a slave of its own. */
async function project(prepare) {
  const name = `p${++count}`;
  const repository = gitRepository();
  const { source, ...spec } = prepare(repository) ?? {};
  const manifest = (more = {}) =>
    configuration({ source: sourceOf(repository, source), platforms: [name], ...spec, ...more }, name);
  await master.apply(platform(name, { name: `${name}$` }), manifest());
  const builds = () => master.builds(undefined, name);
  const pending = (...revisions) =>
    master.until(`pending builds of ${revisions}`, async () => {
      const found = (await builds()).filter(({ status }) => status.phase === 'Pending');
      return String(found.map(({ spec }) => spec.revision).sort()) === String(revisions.toSorted()) && found;
    });
  return { name, repository, manifest, builds, pending, peer: new Peer(master, { name }) };
}

await t.test('only the newest commit under the path is queued, and it replaces a pending one', async (t) => {
  let first;
  const { name, repository, pending, peer } = await project((repository) => {
    repository.commit({ 'lib/a': '0' });
    first = repository.commit({ 'lib/a': '1' });
    repository.commit({ 'docs/a': '1' });
    return { source: { path: 'lib' } };
  });
  const [queued] = await pending(first);
  t.match(queued.status, { reason: 'NoMatchingSlave', message: `No slave matches the platform ${name}` });
  const forced = await master.force(name);
  // The original master never builds a commit whose time is earlier than that of the last.
  const second = repository.commit({ 'lib/a': '2' }, { date: '2001-01-01T00:00:00Z', message: 'Second\n\nWhy.' });
  await pending(first, second);
  t.equal((await peer.run()).metadata.name, forced.metadata.name, 'a forced build is never dropped');
  t.match(await peer.take(), { revision: second, path: 'lib', branch: 'main', repository_url: repository.dir });
  await peer.result('one');
  t.match((await master.built(second)).status, {
    commit: { author: 'Ada', email: 'ada@example.org', message: /^Second/ },
    changeCount: 1,
  });
  t.equal((await peer.poll()).status, 204);
});

await t.test('a build lists the changes and authors since the last', async (t) => {
  const { repository, pending, peer } = await project((repository) => void repository.commit());
  await peer.run();
  const revisions = ['Bo <bo@example.org>', 'Cy <cy@example.org>', 'Bo <bo@example.org>'].map((author) =>
    repository.commit(undefined, { author }),
  );
  const [{ status }] = await pending(revisions[2]);
  t.same(
    status.changes.map(({ revision }) => revision),
    revisions.toReversed(),
  );
  t.same(status.authors, ['Bo <bo@example.org>', 'Cy <cy@example.org>']);
});

await t.test('buildAll queues the whole range, and slaves get the newest first', async (t) => {
  let revisions;
  const { pending, peer, manifest, repository } = await project((repository) => {
    revisions = [1, 2, 3, 4, 5].map(() => repository.commit());
    return { buildAll: true, source: { minRevision: revisions[1], maxRevision: revisions[3] } };
  });
  await pending(...revisions.slice(1, 4));
  await master.apply(manifest({ source: sourceOf(repository, { minRevision: revisions[2] }) }));
  await pending(...revisions.slice(2));
  const order = [await peer.run(), await peer.run(), await peer.run()].map(({ spec }) => spec.revision);
  t.same(order, revisions.slice(2).reverse());
});

await t.test('stabilizeWait passes over a young commit until it is old enough', async (t) => {
  const { name, repository, manifest, builds, pending } = await project((repository) => {
    repository.commit(undefined, { date: '2020-01-01T00:00:00Z' });
    repository.commit();
    return { stabilizeWait: '1h' };
  });
  await master.ready(`buildconfigurations/${name}`, 'Ready');
  t.same(await builds(), [], 'no older one is queued in its place');
  const future = repository.commit(undefined, { date: '2099-01-01T00:00:00Z' });
  await master.apply(manifest({ stabilizeWait: '1s' }));
  t.ok(await pending(future), 'a commit from the future waits from when it was first seen');
});

await t.test('a changed recipe, or a new platform, builds the newest revision again', async (t) => {
  let revision;
  const { name, manifest, pending, builds, peer } = await project(
    (repository) => void (revision = repository.commit()),
  );
  await master.apply(plainRecipe(['one'], name), manifest({ recipe: { name } }));
  await master.ready(`buildconfigurations/${name}`, 'Ready');
  await peer.run();
  for (const steps of [['id="one" description="changed"'], ['one']]) {
    await master.apply(plainRecipe(steps, name));
    t.equal((await peer.run()).spec.revision, revision);
  }
  await master.apply(
    platform(`${name}-b`, { name: 'nobody' }),
    manifest({ recipe: { name }, platforms: [name, `${name}-b`] }),
  );
  t.equal((await pending(revision))[0].spec.platform, `${name}-b`);
  t.equal((await builds()).length, 4);
});

await t.test('an inactive configuration drops its pending build, and queues it again when it is active', async (t) => {
  let revision;
  const { name, manifest, pending } = await project((repository) => void (revision = repository.commit()));
  await pending(revision);
  await master.apply(manifest({ active: false }));
  await pending();
  t.equal((await master.request(`buildconfigurations/${name}/builds`, { json: {} })).status, 409);
  await master.apply(manifest());
  t.ok(await pending(revision));
});

await t.test('a Build that a user creates runs like any other', async (t) => {
  let revisions;
  const { name, peer } = await project((repository) => void (revisions = [repository.commit(), repository.commit()]));
  await peer.run();
  await master.apply(build('by-hand', { configuration: name, variables: { mode: 'slow' } }));
  t.match(await peer.take(), { revision: revisions[1], mode: 'slow' });
  await peer.result('one');
  t.match(await master.ended('by-hand'), { spec: { platform: name, branch: 'main' }, status: { phase: 'Succeeded' } });

  await master.apply(
    build('older', { configuration: name, revision: revisions[0].slice(0, 8) }),
    build('typo', { configuration: name, revision: 'f00f00' }),
    build('orphan', { configuration: 'absent' }),
  );
  t.equal((await peer.run()).status.commit.revision, revisions[0]);
  t.match((await master.ended('typo')).status, { phase: 'Errored', reason: 'RevisionNotFound', message: /f00f00/ });
  t.match(await master.ready('builds/orphan', 'ConfigurationMissing'), { status: 'False', message: /absent/ });
  await master.apply(build('orphan', { configuration: 'absent', cancelled: true }));
  t.equal((await master.ended('orphan')).status.phase, 'Cancelled');
});

await t.test('forcing and rebuilding by API', async (t) => {
  let revisions;
  const { name, peer } = await project((repository) => void (revisions = [repository.commit(), repository.commit()]));
  await peer.run();
  for (const [json, message] of [
    [{ revision: '--upload-pack=x' }, /no revision --upload-pack=x/],
    [{ platform: 'other' }, /other is not a platform/],
    [{ variables: { revision: 'x' } }, /revision cannot be a variable/],
    [{ variables: { a: 1 } }, /variables\.a must be text/],
    [{ revsion: 'x' }, /revsion is not a known field/],
  ]) {
    const response = await master.request(`buildconfigurations/${name}/builds`, { json });
    t.match({ status: response.status, ...(await response.json()) }, { status: 400, message });
  }
  const forced = await master.force(name, { revision: revisions[0], variables: { a: 'b' } });
  await peer.run();
  const { items } = await master.api(`builds/${forced.metadata.name}/rebuild`, { method: 'POST' });
  t.match(items, [
    { spec: { revision: revisions[0], variables: { a: 'b' }, trigger: 'rebuild' }, status: { phase: 'Pending' } },
  ]);
  t.equal((await master.request(`builds/${forced.metadata.name}/cancel`, { method: 'POST' })).status, 409);
});

await t.test('no configuration starves another, and maxConcurrent holds', async (t) => {
  const names = ['busy', 'quiet'];
  await master.apply(
    platform('shared', { name: 'shared' }),
    ...names.map((name) => configuration({ platforms: ['shared'], maxConcurrent: 2 }, name)),
  );
  await master.ready('buildconfigurations/quiet', 'Ready');
  for (const name of ['busy', 'busy', 'busy', 'quiet']) await master.force(name);
  const peers = [1, 2, 3, 4].map((number) => new Peer(master, { name: `shared${number}` }));
  t.same(
    [await peers[0].take(), await peers[1].take(), await peers[2].take()].map(({ config }) => config),
    ['busy', 'quiet', 'busy'],
  );
  t.equal((await peers[3].poll()).status, 204);
  t.ok(await master.build(({ status }) => status.reason === 'MaxConcurrent'));
  await peers[0].result('one');
  t.equal((await peers[3].take()).config, 'busy');
});

await t.test('cancelSuperseded cancels the running build of an older commit', async (t) => {
  const { repository, peer, pending } = await project(
    (repository) => repository.commit() && { cancelSuperseded: true },
  );
  const { build: number } = await peer.take();
  await pending(repository.commit());
  t.match((await master.ended(number)).status, { phase: 'Cancelled', reason: 'Superseded' });
});

await t.test('timeout ends a build, naming its step', async (t) => {
  const { peer } = await project((repository) => repository.commit() && { timeout: '1s' });
  t.match((await master.ended((await peer.take()).build)).status, {
    phase: 'Failed',
    reason: 'TimedOut',
    message: /after 1s, during step one/,
  });
});

await t.test('a paused slave gets nothing, and the build says so', async (t) => {
  const name = `p${count + 1}`;
  await master.apply(slave(name, { paused: true }));
  let revision;
  const { peer, pending } = await project((repository) => void (revision = repository.commit()));
  await pending(revision);
  await master.until('the Slave', async () => (await master.api(`slaves/${name}`)).spec.paused);
  t.equal((await peer.poll()).status, 204);
  await master.build(({ status }) => status.message.includes(`${name} is paused`));
  await master.apply(slave(name, { paused: false }));
  t.equal((await peer.run()).status.phase, 'Succeeded');
});
