import { rmSync } from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { serve } from '../support/master.js';
import { testReport } from '../support/peer.js';
import { verdictsIn } from '../support/project.js';
import { gitRepository, scratch, writeFiles } from '../support/repository.js';
import { build, configuration, platform, recipe, sourceOf } from '../support/resources.js';

/** A build waits while this has a file named as its revision. */
const gates = scratch();

/** The reports are files of the repository, so that a commit says what its build finds. */
const steps = [
  {
    id: 'test',
    checkout: {},
    run: `while [ -e "${gates}/$(git rev-parse HEAD)" ]; do sleep 0.05; done\nsh run.sh`,
    reports: ['tests', 'coverage', 'lint', 'metric'].map((name) => ({ format: 'bitten', file: `${name}.xml` })),
  },
  { id: 'package', run: 'true' },
];
const master = await serve(t, [recipe(steps), platform('any', {}, { allowUntrusted: true })], { slaves: 2 });
master.retireAfterEach();

const tests = (...failing) => ({
  'tests.xml': testReport(
    Object.fromEntries(['a', 'b', 'c'].map((name) => [`s.${name}`, failing.includes(name) ? 'failure' : 'success'])),
  ),
  'run.sh': `exit ${Math.sign(failing.length)}`,
});
const coverage = (file, hits) => ({
  'coverage.xml': `<report category="coverage"><coverage file="${file}"><line_hits>${hits}</line_hits></coverage></report>`,
});
const lint = (file, ...lines) => ({
  'lint.xml': `<report category="lint">${lines.map((line) => `<problem file="${file}" line="${line}" msg="unused"/>`).join('')}</report>`,
});
const metric = (size) => ({
  'metric.xml': `<report category="metric"><metric name="score" value="${size}"/><metric name="bundle" value="${size}" unit="kB"/></report>`,
});
const CODE = 'one\ntwo\nthree\nfour\nfive\nsix\n';

async function project(name, spec) {
  const repository = gitRepository();
  const start = { ...tests(), ...coverage('a.js', '1 1 1 1 1 1'), ...lint('a.js', 2), ...metric(100), 'a.js': CODE };
  const first = repository.commit(start);
  repository.git('checkout', '-q', '--detach');
  await master.apply(configuration({ source: sourceOf(repository, { branches: ['main'] }), ...spec }, name));
  const built = (revision) => master.built(revision, (each) => each.spec.configuration === name);
  await built(first);
  let count = 0;
  const commitOn = (parent, files) => {
    repository.git('checkout', '-q', '--detach', parent);
    return repository.commit({ ...files, [`note-${++count}`]: '' });
  };
  return {
    built,
    /** Commits to main. `before` gets the revision before it is pushed. */
    push(files, before) {
      const revision = commitOn('main', files);
      before?.(revision);
      repository.git('branch', '-f', 'main', revision);
      return revision;
    },
    /** Builds a new head, made on main, as pull request 1 or as a fork's pull request 2. */
    async propose(files, fork = false) {
      const [revision, number] = [commitOn('main', files), fork ? 2 : 1];
      repository.git('update-ref', fork ? 'refs/pull/2/head' : 'refs/heads/topic', revision);
      const pullRequest = { number, base: 'main', ...(fork && { fork, fromWriter: true }) };
      const made = build(`${name}-${count}`, { configuration: name, trigger: 'pullRequest', revision, pullRequest });
      await master.apply(made);
      return { revision, ...(await master.ended(made)) };
    },
  };
}

const revised = ({ metadata }, check) =>
  master.until(`a status for ${check}`, async () => {
    const { status } = await master.api(`builds/${metadata.name}`);
    return check(status) && status;
  });

await t.test("a pull request's failures are told from its base's, which may be tolerated", async (t) => {
  const { push, built, propose } = await project('existing', { tolerate: ['existing'] });
  const broken = push(tests('a'));
  const base = await built(broken);
  const existing = { verdict: 'still failing', since: broken, culprit: broken };

  const worse = await propose(tests('a', 'b'));
  t.same(verdictsIn(worse.status), { a: existing, b: { verdict: 'new', since: worse.revision } });
  t.has(worse.status, { phase: 'Failed', previous: { build: base.metadata.name } });
  t.equal(worse.status.culprit, undefined);

  const { status } = await propose({}, true);
  t.match(status, { phase: 'Succeeded', message: /1 existing failure of the base tolerated/ });
  t.has(status.steps, [{ tolerated: { existing: 1 } }, { id: 'package', status: 'success' }]);
  t.same(verdictsIn(status), { a: existing });

  const crashed = await propose({ 'run.sh': 'exit 139' });
  t.match(crashed.status, { phase: 'Failed', message: /were tolerated, but status 139/ });
  const { items } = await master.api('buildconfigurations/existing/tests');
  t.has(Object.fromEntries(items.map(({ name, failures }) => [name, failures])), { a: 1, b: 0 });
});

await t.test("nothing is said until the base's build has ended", async (t) => {
  const { push, propose } = await project('late', {});
  const broken = push(tests('a'), (revision) => writeFiles(gates, { [revision]: '' }));
  await master.build(({ spec, status }) => spec.revision === broken && status.phase === 'Running');
  const both = [await propose(tests('a', 'b')), await propose(tests('a', 'b'), true)];
  for (const { status } of both) t.same([verdictsIn(status), /newly/.test(status.message)], [{}, false]);
  await master.restart();
  rmSync(path.join(gates, broken));
  for (const each of both) {
    const status = await revised(each, ({ previous }) => previous.revision === broken);
    t.has(verdictsIn(status), { a: { verdict: 'still failing', since: broken }, b: { verdict: 'new' } });
    t.match(status.message, /1 test newly failing: s\.b$/);
  }
});

await t.test('require counts the changed lines and the new problems, also of a renamed file', async (t) => {
  const { propose } = await project('gates', { require: { patchCoverage: 50, newLint: 0 } });
  const moved = { 'a.js': null, 'b.js': `new\nnewer\n${CODE}` };
  const met = await propose({ ...moved, ...coverage('b.js', '1 0 0 0 0 0 0 0'), ...lint('b.js', 4) });
  t.has(met.status, {
    phase: 'Succeeded',
    reports: { coverage: { patch: { lines: 2, covered: 1 } }, lint: { new: 0 } },
  });
  const { status } = await propose({ ...moved, ...coverage('b.js', '0 0 1 1 1 1 1 1'), ...lint('b.js', 4, 1) });
  t.match(status, { phase: 'Failed', reason: 'RequirementMissed', message: /0 of 2 changed lines.*1 new lint/ });
  t.same(
    status.reports.lint.items.map((item) => [item.line, item.new]),
    [
      [1, true],
      [4, undefined],
    ],
  );
});

await t.test('a flaky test is tolerated until it fails every time, and a worse metric fails nothing', async (t) => {
  const { push, built } = await project('flaky', { tolerate: ['flaky'] });
  const retried = tests()['tests.xml'].replace('name="a"', 'name="a" flaky="true"');
  t.same(verdictsIn((await built(push({ 'tests.xml': retried }))).status), { a: { verdict: 'flaky' } });
  const broken = push(tests('a'));
  t.match((await built(broken)).status, { phase: 'Succeeded', message: /1 flaky failure tolerated$/ });
  await built(push({}));
  const third = await built(push({}));
  t.has([third.status.phase, verdictsIn(third.status)], ['Failed', { a: { verdict: 'new', since: broken } }]);
  const { items } = await master.api('buildconfigurations/flaky/tests');
  t.has(items[0], { name: 'a', runs: 5, failures: 3, flakes: 1 });

  const { metadata, status } = await built(push({ ...tests(), ...metric(120), ...lint('a.js', 3, 9) }));
  t.has(status, { phase: 'Succeeded', reports: { lint: { new: 1, items: [{ line: 9, new: true }] } } });
  t.same(status.reports.metric, {
    ...{ total: 2, worse: 1 },
    items: [
      { name: 'bundle', value: 120, unit: 'kB', worse: true, usual: 100 },
      { name: 'score', value: 120 },
    ],
  });
  const wholeOf = async (category) => (await master.api(`builds/${metadata.name}/reports/${category}`)).items;
  t.same(await wholeOf('metric'), status.reports.metric.items.toReversed());
  t.same(await wholeOf('lint'), status.reports.lint.items.toReversed());
});
