import t from 'tap';
import { mailbox, postbox, settled } from '../support/inboxes.js';
import { serve } from '../support/master.js';
import { project, projectRecipe, verdictsIn } from '../support/project.js';
import { plainRecipe } from '../support/resources.js';

// It makes some hundred builds, which on a busy machine takes several minutes.
t.setTimeout(900_000);

const master = await serve(t, [projectRecipe()]);
master.retireAfterEach();
const blamed = (revision, verdict = 'new') => ({ verdict, since: revision, culprit: revision });
const everyCulprit = async (it) =>
  (await it.builds()).flatMap(({ status }) => status.causes ?? []).flatMap(({ culprit }) => culprit?.revision ?? []);
const pushed = (it, ...changes) => {
  const revisions = changes.map((each) => it.commit(each));
  it.push();
  return revisions;
};

await t.test('a commit that does not compile is stepped around, and the culprit is named everywhere', async (t) => {
  const it = await project(master, 'around');
  const revisions = [{}, { compile: false }, { compile: true }].map((changes) => it.commit(changes));
  const guilty = it.commit({ a: false }, { author: 'Bob <bob@example.org>', message: 'Tidy up' });
  const red = await it.build({});
  t.notOk(red.status.culprit);
  t.strictSame(red.status.suspects, [...revisions, guilty, red.spec.revision].reverse());
  await it.settle();

  const status = await it.statusOf(red);
  t.match(status, {
    culprit: guilty,
    suspects: undefined,
    bisection: { state: 'found', commit: { author: 'Bob', message: 'Tidy up' } },
  });
  t.strictSame(verdictsIn(status), { a: blamed(guilty) });
  t.strictSame([...new Set(await everyCulprit(it))], [guilty]);
  const searches = await it.searchBuilds();
  t.same(
    searches.slice(-2).map(({ spec }) => spec.revision),
    [revisions[2], guilty],
    'both halves were seen again',
  );
  t.notOk(
    searches.some(({ status }) => status.steps.some(({ id }) => id === 'package')),
    'searches stop after the failing step',
  );
  t.match(JSON.stringify(await master.api(`builds/${red.metadata.name}/explain`)), /Bob.*Tidy up/);
  t.match(await (await fetch(`${master.url}/configuration/around`)).text(), 'Tidy up');

  t.strictSame(
    verdictsIn((await it.build({})).status),
    { a: blamed(guilty, 'still failing') },
    'since and culprit agree',
  );
  await it.settle();
  t.equal((await it.searchBuilds()).length, searches.length, 'what is known is not searched for again');
});

await t.test('a break that lies under commits that do not compile has only suspects', async (t) => {
  const it = await project(master, 'hidden');
  const revisions = pushed(it, {}, { compile: false }, { a: false }, { compile: true }, {});
  const red = await it.runUntil(revisions[4]);
  await it.settle();
  t.match(await it.statusOf(red), { culprit: undefined, bisection: { state: 'inconclusive' } });
  t.strictSame((await it.statusOf(red)).suspects, revisions.slice(1, 4).reverse());
});

await t.test('a search through commits that tell nothing is bounded', async (t) => {
  const it = await project(master, 'bounded');
  const revisions = pushed(it, { compile: false }, ...Array(30).fill({}), { compile: true, a: false });
  const red = await it.runUntil(revisions.at(-1));
  await it.settle();
  t.match(await it.statusOf(red), { culprit: undefined, suspects: { length: 32 } });
  t.equal((await it.searchBuilds()).length, 12, 'ten of them, and both ends');
});

for (const bisect of [true, false]) {
  await t.test(`a failure by chance has no culprit, ${bisect ? 'with' : 'without'} bisect`, async (t) => {
    const it = await project(master, `chance-${bisect}`, { bisect });
    const [docs] = pushed(it, {});
    const red = await it.finish(await it.take(), { a: false });
    t.equal(red.status.culprit, bisect ? undefined : docs);
    if (!bisect) await master.api(`builds/${red.metadata.name}/rebuild`, { method: 'POST' });
    await it.settle();
    const status = await it.statusOf(red, ({ causes }) => causes[0].state === 'flaky');
    t.match(status, { phase: 'Failed', culprit: undefined, suspects: undefined, bisection: { message: /flaky/ } });
    t.notMatch(status.message, 'newly failing');
    t.strictSame(verdictsIn(status), { a: { verdict: 'flaky' } });
    t.strictSame(verdictsIn((await it.build({})).status), {}, 'and nothing was fixed');

    // It fails four times in a row, which would do for a test that has never flaked.
    let left = 4;
    const [again] = pushed(it, {});
    it.interfere = ({ revision }) => ({ a: revision !== again || left-- <= 0 });
    const second = await it.runUntil(again);
    await it.settle();
    t.equal((await it.statusOf(second)).causes[0].state, bisect ? 'flaky' : 'inconclusive');
    t.same(await everyCulprit(it), []);

    const real = await it.build({ b: false });
    await it.settle();
    t.equal(verdictsIn(await it.statusOf(real)).b.culprit, real.spec.revision, 'other tests are judged as ever');
  });
}

await t.test('a test that has flaked and is then broken gets its culprit, after more builds', async (t) => {
  const it = await project(master, 'shaky');
  pushed(it, {});
  await it.finish(await it.take(), { a: false });
  await it.settle();
  const red = await it.build({ a: false });
  await it.settle();
  t.equal((await it.statusOf(red)).culprit, red.spec.revision);
  t.ok((await it.builds(({ spec }) => spec.revision === red.spec.revision)).length >= 5);
});

await t.test('an outage blames nobody', async (t) => {
  const it = await project(master, 'outage');
  it.interfere = () => ({ a: false });
  const red = await it.runUntil(pushed(it, {}, {}, {}, {}).at(-1));
  await it.settle();
  const outside = {
    culprit: undefined,
    suspects: undefined,
    bisection: { message: /the last good revision fails too, so the cause is outside the repository/ },
  };
  t.match(await it.statusOf(red), outside);
  const made = (await it.searchBuilds()).length;
  t.match((await it.build({})).status, outside);
  it.interfere = () => ({});
  t.strictSame(verdictsIn((await it.build({})).status), { a: { verdict: 'fixed' } });
  t.equal((await it.searchBuilds()).length, made);
  t.same(await everyCulprit(it), []);
  t.match((await master.api('buildconfigurations/outage/tests')).items, [{ id: 's.a', flakes: 0 }]);
});

for (const length of [1, 2, 3, 4]) {
  await t.test(`an outage that ends after ${length} builds blames nobody`, async (t) => {
    const it = await project(master, `passing-${length}`);
    let left = length;
    it.interfere = () => ({ a: left-- <= 0 });
    await it.runUntil(pushed(it, {}, {}, {}, {}).at(-1));
    await it.settle();
    t.same(await everyCulprit(it), []);
  });
}

await t.test('without bisect, the guilty author is told, whichever build ends first', async (t) => {
  const { mails, port } = await mailbox(t);
  const notify = [{ mail: { server: `smtp://127.0.0.1:${port}`, from: 'ci@example.org', to: ['culprit'] } }];
  const it = await project(master, 'slow', { bisect: false, notify });
  const guilty = it.commit({ a: false }, { author: 'Bob <bob@example.org>' });
  it.push();
  const slow = await it.take();
  const quick = await it.build({}, { author: 'Cy <cy@example.org>' });
  t.match(quick.status, { culprit: undefined, suspects: [quick.spec.revision, guilty] });
  const first = await it.finish(slow);
  t.strictSame(verdictsIn(first.status), { a: blamed(guilty) });
  const status = await it.statusOf(quick, ({ culprit }) => culprit);
  t.strictSame(verdictsIn(status), { a: blamed(guilty, 'still failing') });
  t.equal(status.previous.build, first.metadata.name);
  for (const build of [first, quick]) await settled(master, build);
  t.same([...new Set(mails.flatMap(({ to }) => to))], ['bob@example.org']);

  mails.length = 0;
  await it.build({ a: true });
  for (const [authors, told] of [
    [['Di', 'Di'], ['di@example.org']],
    [['Di', 'Ed'], []],
  ]) {
    const [one, two] = authors.map((name) => ({ author: `${name} <${name.toLowerCase()}@example.org>` }));
    it.commit({ b: false }, one);
    await settled(master, await it.build({}, two));
    t.same(
      mails.splice(0).flatMap(({ to }) => to),
      told,
      `suspects by ${authors}`,
    );
    await it.build({ b: true });
  }
  t.same(await it.searchBuilds(), []);
});

await t.test('each failure has its own culprit, and those that began together share their builds', async (t) => {
  const it = await project(master, 'two', {}, { a: true, b: true, c: true });
  const one = await it.build({ a: false, c: false });
  await it.settle();
  t.equal((await it.searchBuilds()).length, 3, 'the culprit, its parent, and the culprit again');
  const two = await it.build({ b: false });
  await it.settle();
  const [first, second] = [one, two].map(({ spec }) => spec.revision);
  const status = await it.statusOf(two);
  const old = blamed(first, 'still failing');
  t.strictSame(verdictsIn(status), { a: old, b: blamed(second), c: old });
  t.match(status, {
    culprit: second,
    causes: [
      { failures: ['s.b'], new: true },
      { failures: ['s.a', 's.c'], count: 2 },
    ],
  });

  await it.build({ a: true, b: true, c: true });
  const revisions = pushed(it, {}, { a: false }, {}, {}, { b: false }, {});
  const red = await it.runUntil(revisions[5]);
  await it.settle();
  t.strictSame(verdictsIn(await it.statusOf(red)), { a: blamed(revisions[1]), b: blamed(revisions[4]) });
});

for (const [who, earlier] of [
  ['the commit that broke it', {}],
  ['nobody, if it may have been broken before', { package: false }],
]) {
  await t.test(`a later step that fails once the tests are fixed is put down to ${who}`, async (t) => {
    const it = await project(master, `later-${Object.keys(earlier).length}`);
    const first = await it.build({ a: false, ...earlier });
    await it.settle();
    const second = await it.build({ a: true, package: false });
    await it.settle();
    const { culprit, suspects, causes } = await it.statusOf(second);
    t.same(causes[0].failures, ['step package']);
    const expected =
      'package' in earlier
        ? [undefined, [second.spec.revision, first.spec.revision]]
        : [second.spec.revision, undefined];
    t.strictSame([culprit, suspects], expected);
  });
}

await t.test('a commit that does not compile, or adds a failing test, is a culprit', async (t) => {
  const it = await project(master, 'kinds');
  await it.build({ a: false });
  const added = pushed(it, {}, { fresh: false }, {});
  const red = await it.runUntil(added[2]);
  const broken = pushed(it, { compile: false }, {});
  const redder = await it.runUntil(broken[1]);
  await it.settle();
  t.equal((await it.statusOf(red)).culprit, added[1]);
  t.match(await it.statusOf(redder), { culprit: broken[0], causes: [{ failures: ['step compile'] }] });
});

for (const bisect of [true, false]) {
  await t.test(
    `a commit that the path filter passed over is a candidate, ${bisect ? 'with' : 'without'} bisect`,
    async (t) => {
      const it = await project(master, `path-${bisect}`, { bisect, source: { path: 'app' } });
      const outside = it.commit({ a: false }, { files: { 'lib/code': '' } });
      const red = await it.build({}, { files: { 'app/README': 'More' } });
      await it.settle();
      const { culprit, suspects } = await it.statusOf(red);
      t.strictSame([culprit, suspects], bisect ? [outside, undefined] : [undefined, [red.spec.revision, outside]]);
    },
  );

  await t.test(
    `a recipe that changes with a commit is not that commit's fault, ${bisect ? 'with' : 'without'} bisect`,
    async (t) => {
      const name = `recipe-${bisect}`;
      await master.apply(plainRecipe(['test'], name));
      const it = await project(master, name, { bisect, recipe: { name } });
      const [docs] = pushed(it, {});
      await master.build(({ spec }) => spec.revision === docs && spec.configuration === name);
      await master.apply(plainRecipe(['test', 'package'], name));
      await master.until('the recipe', async () => (await master.api(`recipes/${name}`)).status.steps === 2);
      it.interfere = () => ({ package: false });
      const red = await it.runUntil(docs);
      await it.settle();
      t.match(await it.statusOf(red), { phase: 'Failed', bisection: { message: /recipe/ } });
      t.same(await everyCulprit(it), []);
    },
  );
}

await t.test('a search survives restarts and retention, and a channel then learns of the culprit', async (t) => {
  const { posts, url } = await postbox(t);
  const it = await project(master, 'restart', { retention: { builds: 1 }, notify: [{ webhook: { url } }] });
  const revisions = pushed(it, {}, {}, { a: false }, {}, {}, {}, {}, {});
  const red = await it.runUntil(revisions[7]);
  await master.until('the first message', async () => (await it.statusOf(red)).notifications[0]?.state === 'sent');
  t.match(posts[0].body, { text: /The suspects are 8 revisions/, build: { suspects: { length: 8 } } });
  const built = [];
  it.interfere = ({ revision }) => void built.push(revisions.indexOf(revision));
  for (let round = 0; round < 2; round++) {
    await it.report(await it.take());
    await master.restart();
  }
  await it.settle();
  await master.until('the second message', () => posts.length === 2);
  t.match(posts[1].body, { text: /has a culprit[^]*Broken in \w+ by Ada/, build: { culprit: revisions[2] } });
  t.ok(new Set(built).size <= 4 && built.length <= 6, `it built ${built}`);
});
