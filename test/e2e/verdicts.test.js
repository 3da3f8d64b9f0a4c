import t from 'tap';
import { serve } from '../support/master.js';
import { Peer, testReport } from '../support/peer.js';
import { gitRepository } from '../support/repository.js';
import { configuration, plainRecipe, platform, sourceOf } from '../support/resources.js';

const master = await serve(t, [plainRecipe()]);
master.retireAfterEach();

async function project(name, spec, files) {
  const repository = gitRepository();
  const first = repository.commit(files);
  await master.apply(
    platform(name, { name: `${name}$` }),
    configuration({ source: sourceOf(repository, { branches: ['main'] }), platforms: [name], ...spec }, name),
  );
  return { repository, first, peer: new Peer(master, { name }) };
}
const verdictsOf = ({ status }) =>
  Object.fromEntries(status.reports.test.items.map(({ name, verdict }) => [name, verdict]));
const outcome =
  (tests, more = '') =>
  () => [Object.values(tests).includes('failure') ? 'failure' : 'success', testReport(tests) + more];
const measures = (percentage, problems) =>
  `<report category="coverage"><coverage file="a" lines="100" percentage="${percentage}"/></report><report category="lint">${'<problem/>'.repeat(problems)}</report>`;
const EXIT = '<error>Executing make failed (error code 2)</error>';

await t.test('tests are new, still failing, fixed or flaky', async (t) => {
  const { repository, peer } = await project('history', {});
  await peer.run(outcome({ 's.a': 'success', 's.b': 'success', 's.c': 'success' }, measures(80, 3)));

  const second = repository.commit();
  const broken = await peer.run(outcome({ 's.a': 'failure', 's.b': 'failure', 's.c': 'success' }, measures(75, 5)));
  t.same(verdictsOf(broken), { a: 'new', b: 'new', c: undefined });
  t.match(broken.status, {
    reason: 'TestsFailed',
    message: /2 tests newly failing: s\.a, s\.b/,
    culprit: second,
    previous: { phase: 'Succeeded' },
  });
  t.match(broken.status.reports, { coverage: { change: -5 }, lint: { change: 2 } });

  repository.commit();
  await peer.run(() => ['failure', '<error>It does not compile</error>']);
  repository.commit();
  const later = await peer.run(outcome({ 's.a': 'failure', 's.b': 'success', 's.c': 'failure' }));
  t.match(later.status.reports.test.items, [
    { name: 'c', verdict: 'new' },
    { name: 'a', verdict: 'still failing', since: second },
    { name: 'b', verdict: 'fixed' },
  ]);
  t.match(later.status.reports.test, { fixed: ['s.b'], verdicts: { new: 1, stillFailing: 1, fixed: 1 } });

  await master.api(`builds/${later.metadata.name}/rebuild`, { method: 'POST' });
  const again = await peer.run(outcome({ 's.a': 'failure', 's.b': 'failure', 's.c': 'success' }));
  t.same(verdictsOf(again), { a: 'still failing', b: 'flaky', c: 'flaky' });
  const revised = await master.ended(later);
  t.match(verdictsOf(revised), { c: 'flaky', a: 'still failing' }, 'the first build of that revision is marked too');
  t.equal(revised.status.phase, 'Failed');
  t.match((await master.api(`builds/${later.metadata.name}/reports/test`)).items, [
    { verdict: 'still failing' },
    { verdict: 'fixed' },
    { verdict: 'flaky' },
  ]);
});

await t.test('expected failures, inline and from the repository', async (t) => {
  const expectedFailures = [
    { test: 's.slow_*', reason: 'Too slow' },
    { test: 's.there', platforms: ['elsewhere'] },
  ];
  const { peer } = await project(
    'known',
    { expectedFailures, expectedFailuresFile: 'known.yaml' },
    { 'known.yaml': '- {test: s.listed}' },
  );
  const passed = await peer.run(outcome({ 's.slow_1': 'failure', 's.listed': 'failure', 's.slow_2': 'success' }, EXIT));
  t.match(passed.status, {
    phase: 'Succeeded',
    steps: [{ status: 'success', expectedFailures: 2 }],
    message: /passed although expected to fail: s\.slow_2/,
  });
  t.match(passed.status.reports.test, {
    failure: 2,
    items: [{ verdict: 'expected', reason: 'Too slow' }, { verdict: 'expected' }, { verdict: 'unexpected pass' }],
  });

  for (const [why, tests, errors] of [
    ['expected only elsewhere', { 's.there': 'failure' }, EXIT],
    ['a signal', { 's.slow_1': 'failure' }, '<error>Executing make failed (error code -9)</error>'],
    ['a second failing program', { 's.slow_1': 'failure' }, EXIT + EXIT],
    ['no failed test', { 's.slow_1': 'ignore' }, EXIT],
  ]) {
    await master.force('known');
    t.equal((await peer.run(() => ['failure', testReport(tests) + errors])).status.phase, 'Failed', why);
  }
});

await t.test('the original slave stops after expected failures, and the build says what to do', async (t) => {
  await master.apply(plainRecipe(['one', 'two'], 'long'));
  const { peer } = await project('stops', { recipe: { name: 'long' }, expectedFailures: [{ test: '*' }] });
  const { status } = await peer.run(outcome({ 's.a': 'failure' }, EXIT));
  t.match(status, { phase: 'Failed', reason: 'StepsNotRun', message: /onerror="continue"/ });
});

await t.test('maxFailures stops a continuing build', async (t) => {
  const steps = ['ignore', 'continue', 'continue', 'continue'].map(
    (onerror, index) => `id="s${index}" onerror="${onerror}"`,
  );
  await master.apply(plainRecipe(steps, 'stubborn'));
  const { peer } = await project('stubborn', { recipe: { name: 'stubborn' }, maxFailures: 2 });
  const { build } = await peer.take();
  for (const step of ['s0', 's1', 's2', 's3']) t.equal((await peer.result(step, 'failure')).status, 201);
  t.match((await master.ended(build)).status, { phase: 'Failed', reason: 'TooManyFailures', steps: { length: 3 } });
});

await t.test(
  'bisect finds the culprit among sixteen, behind fresh work, and an errored build proves nothing',
  async (t) => {
    const { repository, peer, first } = await project('search', { bisect: true });
    await peer.run();
    repository.git('checkout', '-qb', 'work');
    const revisions = Array.from({ length: 16 }, () => repository.commit());
    repository.git('checkout', '-qB', 'main');
    const judge = ({ revision }) => [revision === first || revisions.indexOf(revision) < 10 ? 'success' : 'failure'];
    const broken = await peer.run(judge);
    t.match(broken, {
      spec: { revision: revisions[15] },
      status: { bisection: { state: 'searching' }, changeCount: 16 },
    });

    await master.build(({ spec }) => spec.trigger === 'bisect');
    await master.force('search');
    t.equal((await peer.run(judge)).spec.trigger, 'forced');

    const clumsy = new Peer(master, { name: 'search', headers: { 'bitten-features': 'log' } });
    const { build } = await clumsy.take();
    await clumsy.send('POST', `${clumsy.location}/steps/`, 'garbage');
    t.equal((await master.ended(build)).status.phase, 'Errored');

    let tried = 0;
    const { status } = await master.until('the culprit', async () => {
      if ((await peer.poll()).status === 201) {
        tried++;
        await peer.result(
          'one',
          ...judge({ revision: /revision="(\w+)"/.exec((await peer.send('GET', peer.location)).text)[1] }),
        );
      }
      const current = await master.ended(broken);
      return current.status.culprit && current;
    });
    t.match(status, { culprit: revisions[10], bisection: { state: 'found', commit: { author: 'Ada' } } });
    t.ok(tried >= 4 && tried <= 7, `${tried} builds, with those that confirm it`);
    const { platforms } = (await master.api('buildconfigurations/search')).status;
    t.match(
      platforms,
      [{ phase: 'Failed', revision: revisions[15] }],
      "bisecting builds are not the configuration's result",
    );
  },
);
