// Which builds count for a branch, and what each is compared with.
import t from 'tap';
import { postbox, settled } from '../support/inboxes.js';
import { serve } from '../support/master.js';
import { project, projectRecipe, takeJob, verdictsIn } from '../support/project.js';
import { configuration, platform, recipe, secret, sourceOf } from '../support/resources.js';
import { gitRepository } from '../support/repository.js';

const master = await serve(t, [projectRecipe(), secret('forge', { token: 'x' })]);
master.retireAfterEach();
const verdictsOf = ({ status }) =>
  Object.fromEntries(Object.entries(verdictsIn(status)).map(([name, { verdict }]) => [name, verdict]));
const badgeOf = async (name) => (await fetch(`${master.url}/configuration/${name}/badge.svg`)).text();
const resultIs = (name, number) =>
  master.until(
    'the result',
    async () => (await master.api(`buildconfigurations/${name}`)).status.platforms[0].number === number,
  );

await t.test("a branch's first build is compared with where it left its base", async (t) => {
  const it = await project(master, 'fork', { bisect: false });
  const red = await it.build({ a: false });
  await it.build({ a: true, b: false });
  it.repository.git('reset', '-q', '--hard', red.spec.revision);
  const revisions = [1, 2].map((number) => it.commit({}, { message: `Docs ${number}` }));
  const first = await it.build({}, { branch: 'topic' });
  t.strictSame(verdictsIn(first.status), {
    a: { verdict: 'still failing', since: red.spec.revision, culprit: red.spec.revision },
  });
  t.same(
    first.status.changes.map(({ revision }) => revision),
    [...revisions, first.spec.revision].reverse(),
  );
  t.equal(first.status.previous.build, red.metadata.name);
});

await t.test('a failure that a branch brings to main is new there', async (t) => {
  const it = await project(master, 'merge', { bisect: false });
  const topic = await it.build({ a: false }, { branch: 'topic' });
  it.push();
  const main = await it.runUntil(topic.spec.revision);
  t.match(main, {
    spec: { branch: 'main' },
    status: { previous: { phase: 'Succeeded' }, culprit: topic.spec.revision },
  });
  t.same(verdictsOf(main), { a: 'new' });
});

await t.test('a force-push is judged by its own ancestors', async (t) => {
  const it = await project(master, 'rewrite', { bisect: false });
  const red = await it.build({ a: false });
  it.repository.git('reset', '-q', '--hard', it.first);
  const again = await it.build({ a: false }, { message: 'Once more' });
  t.match(again.status, { culprit: again.spec.revision, previous: { build: red.metadata.name } });
});

await t.test('a build that stops before a test, or skips it, says nothing of it', async (t) => {
  const it = await project(master, 'gap', { bisect: false });
  const { spec } = await it.build({ b: false });
  await it.build({ compile: false });
  it.commit({ compile: true });
  it.push();
  const skipping = await it.take();
  const skipped = '<report category="test"><test fixture="s" name="b" status="ignore"/></report>';
  await skipping.run((id) => ['success', id === 'test' ? skipped : '']);
  t.strictSame(verdictsIn((await it.build({})).status), {
    b: { verdict: 'still failing', since: spec.revision, culprit: spec.revision },
  });
});

await t.test("a build with other variables changes nothing of its branch's", async (t) => {
  const { posts, url } = await postbox(t, () => [201]);
  const commitStatus = { forge: 'gitea', url, repository: 'a/b', secretRef: { name: 'forge' } };
  const notify = [{ commitStatus }, { when: 'change', webhook: { url } }];
  const it = await project(master, 'debug', { variables: { mode: 'release' }, notify, bisect: false });
  const told = async () => {
    for (const build of await it.builds()) await settled(master, build);
    return posts
      .splice(0)
      .map(({ body }) => body.state ?? body.build.phase)
      .filter((state) => state !== 'pending');
  };
  t.same(await told(), ['success']);
  const debug = await it.force({ variables: { mode: 'debug' } }, { a: false });
  t.match(debug.status, { phase: 'Failed', otherVariables: true, culprit: undefined });
  t.same(verdictsOf(debug), { a: 'new' });
  t.same(await told(), []);
  t.match(await badgeOf('debug'), 'passing');

  const red = await it.build({ b: false });
  t.same(verdictsOf(red), { b: 'new' }, 'a was never broken');
  t.same((await told()).sort(), ['Failed', 'failure']);
  await it.force({ variables: { mode: 'debug' } }, { b: true });
  t.same(await told(), []);
  const same = await it.force({ variables: { mode: 'release' } });
  t.same(verdictsOf(same), { b: 'still failing' });
  await resultIs('debug', same.status.number);
  await it.force({ variables: { other: '1' } }, { b: true });
  t.same(await told(), ['failure'], 'the same values are no other variables');
  t.match(await badgeOf('debug'), 'failing');
  t.match(await it.statusOf(red), { culprit: red.spec.revision, reports: { test: { verdicts: { flaky: 0 } } } });
  t.same(
    (await master.api('buildconfigurations/debug/trend')).items.map(({ phase }) => phase),
    ['Succeeded', 'Failed', 'Failed'],
  );
});

await t.test('a revision that is not on a watched branch is not called main', async (t) => {
  const it = await project(master, 'stray');
  const topic = await it.build({}, { branch: 'topic' });
  const revision = it.commit({ a: false });
  for (const asked of [{ revision }, { revision, branch: 'main' }]) {
    const { job, status } = await it.force(asked);
    t.equal(job.branch, '', JSON.stringify(Object.keys(asked)));
    t.match(status, { phase: 'Failed', offBranch: true });
  }
  t.equal((await it.force({ revision: topic.spec.revision })).job.branch, 'topic');
  const { job, status } = await it.force({ revision: it.first });
  t.equal(job.branch, 'main');
  await resultIs('stray', status.number);
  t.match(await badgeOf('stray'), 'passing');
  t.same(await it.searchBuilds(), []);
});

await t.test('an old revision that is forced is kept, although the branches fill retention', async (t) => {
  const it = await project(master, 'full', { retention: { builds: 2 } });
  const heads = [await it.build({}), await it.build({}, { branch: 'topic' })];
  const first = await it.force({ revision: it.first });
  const second = await it.force({ revision: it.first });
  const third = await it.force({ revision: it.first });
  const kept = async () => (await it.builds()).map(({ status }) => status.number);
  await master.until('the pruning', async () => !(await kept()).includes(first.status.number));
  t.same(
    await kept(),
    [...heads, second, third].map(({ status }) => status.number),
  );
});

await t.test('with when: change, messages follow the order of the commits', async (t) => {
  const { posts, url } = await postbox(t);
  const it = await project(master, 'order', { notify: [{ when: 'change', webhook: { url } }], bisect: false });
  const race = async (slowChanges, quickChanges) => {
    it.commit(slowChanges);
    it.push();
    const slow = await it.take();
    const quick = await it.build(quickChanges);
    for (const build of [await it.finish(slow), quick]) await settled(master, build);
    return posts.splice(0).map(({ body }) => /failed|is fixed/.exec(body.text)[0]);
  };
  t.same(await race({ a: false }, { a: true }), ['failed', 'is fixed']);
  t.same(await race({ a: false }, {}), ['failed']);
  t.same(await race({ a: true }, { a: false }), ['is fixed', 'failed']);
  t.same(await race({ a: true }, {}), ['is fixed']);
  await settled(master, await it.force({ revision: (await it.builds())[1].spec.revision }));
  t.same(posts, [], 'an old commit that fails again is no news');
});

await t.test('namesakes', async (t) => {
  const play = async (name, steps) => {
    const repository = gitRepository();
    repository.commit();
    const spec = { source: sourceOf(repository), platforms: [name], recipe: { name } };
    const xml = steps.map((dir) => `<step id="${dir}"><sh:exec executable="true" dir="${dir}"/></step>`).join('');
    const body = `<build onerror="continue" xmlns:sh="http://bitten.edgewall.org/tools/sh">${xml}</build>`;
    await master.apply(recipe(body, name), platform(name, { name: `${name}$` }), configuration(spec, name));
    return async (testsOf) => {
      const job = await master.until('a build', () => takeJob(master, name));
      await job.run((id) => {
        const tests = testsOf(id).map(([where, status]) => `<test fixture="s" name="a" ${where} status="${status}"/>`);
        return [
          tests.join().includes('failure') ? 'failure' : 'success',
          `<report category="test">${tests.join('')}</report>`,
        ];
      });
      repository.commit();
      return (await master.api(`builds/${job.build}/reports/test`)).items;
    };
  };
  const verdicts = (items) => items.map(({ verdict }) => verdict);

  const packages = await play('packages', ['one', 'two']);
  await packages(() => [['', 'success']]);
  const broken = (dir) => (id) => [['', id === dir ? 'failure' : 'success']];
  t.strictSame(verdicts(await packages(broken('two'))), [undefined, 'new'], 'in two packages');
  t.strictSame(verdicts(await packages(broken('one'))), ['new', 'fixed']);

  let run = 0;
  for (const [name, where] of Object.entries({
    file: (letter) => `file="${letter}.js"`,
    absolute: (letter) => `file="/builds/${run}/${letter}.js"`,
    suite: (letter) => `suite="${letter}"`,
    order: () => '',
  })) {
    const files = await play(name, ['all']);
    const report = (...results) => (run++, files(() => results.map(([letter, status]) => [where(letter), status])));
    await report(['x', 'failure'], ['y', 'success']);
    const items = await report(['x', 'success'], ['y', 'failure']);
    t.same(verdicts(items), ['fixed', 'new'], `told apart by ${name}`);
    if (name === 'suite')
      t.same(
        items.map(({ suite }) => suite),
        ['x', 'y'],
      );
    if (name !== 'order')
      t.strictSame(verdicts(await report(['y', 'failure'], ['x', 'success'])), ['still failing', undefined]);
  }

  const moving = await play('moving', ['all']);
  await moving(() => [['file="old.js"', 'failure']]);
  t.same(
    verdicts(await moving(() => [['file="new.js"', 'failure']])),
    ['still failing'],
    'a test with no namesake may move',
  );
});
