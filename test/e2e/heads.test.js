import t from 'tap';
import { serve } from '../support/master.js';
import { Peer } from '../support/peer.js';
import { gitRepository } from '../support/repository.js';
import { configuration, plainRecipe, platform, sourceOf } from '../support/resources.js';

const master = await serve(t, [plainRecipe()]);
master.retireAfterEach();
let count = 0;

async function project(repository, { source, ...spec } = {}) {
  const name = `p${++count}`;
  await master.apply(
    platform(name, { name: `${name}$` }),
    configuration({ source: sourceOf(repository, source), platforms: [name], ...spec }, name),
  );
  const of = (revision, phase) => (it) =>
    it.spec.configuration === name && it.spec.revision === revision && it.status.phase === phase;
  return { name, peer: new Peer(master, { name }), of, reaches: (...what) => master.build(of(...what)) };
}

await t.test('a head whose build was superseded is built when it comes back, each time', async (t) => {
  const repository = gitRepository();
  const head = repository.commit();
  const { peer, reaches } = await project(repository, { cancelSuperseded: true });
  for (const round of [1, 2]) {
    const { build, revision } = await peer.take();
    t.equal(revision, head, `round ${round}`);
    const next = repository.commit();
    await reaches(next, 'Pending');
    t.equal((await master.ended(build)).status.reason, 'Superseded');
    repository.git('reset', '-q', '--hard', head);
    await reaches(head, 'Pending');
    await reaches(next, 'Errored');
  }
  t.match(await peer.run(), { spec: { revision: head }, status: { phase: 'Succeeded' } });
  const next = repository.commit();
  await reaches(next, 'Pending');
  repository.git('reset', '-q', '--hard', head);
  await reaches(next, 'Errored');
  t.equal((await peer.poll()).status, 204, 'once built, it is not built again');
});

await t.test('so is one whose pending build was dropped', async (t) => {
  const repository = gitRepository();
  const head = repository.commit();
  const { of, reaches } = await project(repository);
  await reaches(head, 'Pending');
  repository.commit();
  await master.until('the drop', async () => (await master.builds(of(head, 'Pending'))).length === 0);
  repository.git('reset', '-q', '--hard', head);
  t.ok(await reaches(head, 'Pending'));
});

for (const spec of [{}, { buildAll: true }, { stabilizeWait: '1h' }]) {
  await t.test(`so is one that had vanished, with ${JSON.stringify(spec)}`, async (t) => {
    const repository = gitRepository();
    const head = repository.commit(undefined, { date: '2020-01-01T00:00:00Z' });
    const { reaches } = await project(repository, spec);
    await reaches(head, 'Pending');
    repository.git('commit', '-q', '--amend', '-m', 'Another');
    await reaches(head, 'Errored');
    repository.git('reset', '-q', '--hard', head);
    t.ok(await reaches(head, 'Pending'));
  });
}

await t.test('dates decide neither the order of builds, nor what can be forced', async (t) => {
  const repository = gitRepository();
  const years = [2030, 2031, 2009, 2008, 2007, 2006, 2005, 2004, 2003, 2002, 2001];
  const revisions = years.map((year) => repository.commit(undefined, { date: `${year}-01-01T00:00:00Z` }));
  const { name, peer, reaches } = await project(repository, { buildAll: true });
  for (const revision of revisions) await reaches(revision, 'Pending');
  const order = [];
  while (order.length < revisions.length) order.unshift((await peer.run()).spec.revision);
  t.same(order, revisions);
  await master.force(name, { revision: revisions[0].slice(0, 12) });
  t.match(await peer.take(), { revision: revisions[0], branch: 'main' });
});

await t.test('a busy branch does not keep the head of another waiting', async (t) => {
  const repository = gitRepository();
  const revisions = [repository.commit(undefined, { date: '2001-01-01T00:00:00Z' })];
  repository.git('branch', 'quiet');
  revisions.push(repository.commit(), repository.commit());
  const { name, peer } = await project(repository, { buildAll: true, source: { branches: ['*'] } });
  await master.until('all', async () => (await master.builds((it) => it.spec.configuration === name)).length === 4);
  t.same([(await peer.run()).spec.branch, (await peer.run()).spec.branch], ['main', 'quiet']);
});
