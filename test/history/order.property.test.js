import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { historyOn, SERIES } from '../support/history.js';
import { serve } from '../support/master.js';
import { project, projectRecipe, verdictsIn } from '../support/project.js';
import { holds } from '../support/property.js';

const shuffled = (items) => fc.shuffledSubarray(items, { minLength: items.length });
const status = fc.constantFrom('success', 'success', 'failure', 'failure', 'ignore');
const specs = [{}, {}, {}, { trigger: 'bisect' }, { branch: 'topic' }, { variables: { mode: 'debug' } }];
const anyBuild = fc.record({
  position: fc.integer({ min: 1, max: 5 }),
  tests: fc.option(fc.dictionary(fc.constantFrom('a', 'b', 'c'), status), { nil: undefined, freq: 8 }),
  spec: fc.constantFrom(...specs),
  recordedAtOnce: fc.boolean(),
});

await t.test('what is said does not depend on the order in which builds end, nor on when they are recorded', (t) => {
  const numbered = fc
    .array(anyBuild, { minLength: 2, maxLength: 9 })
    .map((all) => all.map((it, index) => ({ ...it, number: index + 1 })));
  const orders = numbered.chain((builds) => fc.tuple(fc.constant(builds), shuffled(builds)));
  async function play(builds, bisect, records) {
    const { history, end, said } = await historyOn(undefined, { bisect });
    const ended = [];
    for (const build of builds) {
      ended[build.number - 1] = await end(build);
      if (records && build.recordedAtOnce) await history.record(SERIES);
    }
    return Promise.all(ended.map(said));
  }
  const property = fc.asyncProperty(orders, fc.boolean(), async ([inOrder, outOfOrder], bisect) => {
    assert.deepEqual(await play(outOfOrder, bisect, true), await play(inOrder, bisect, false));
  });
  return holds(t, property, { runs: 100 });
});

await t.test("a master's builds end up saying the same, in whichever order they end", async (t) => {
  const master = await serve(t, [projectRecipe()]);
  const change = fc.constantFrom(
    {},
    { a: false },
    { a: true },
    { b: false },
    { compile: false },
    { compile: true },
    'repeat',
  );
  const orders = fc
    .array(change, { minLength: 4, maxLength: 6 })
    .chain((all) => fc.tuple(fc.constant(all), shuffled([...all.keys()])));
  let count = 0;

  /** Gives a function that reads what the builds say, with revisions and builds called by their places. */
  async function play(changes, order) {
    const it = await project(master, `order-${count++}`, { bisect: false });
    const jobs = [];
    for (const each of changes) {
      if (each === 'repeat') await master.force(it.name);
      else (it.commit(each), it.push());
      jobs.push(await it.take());
    }
    // A repeat has a go the other way, so that a is flaky.
    for (const index of order)
      await it.finish(jobs[index], changes[index] === 'repeat' ? { a: !it.states.get(jobs[index].revision).a } : {});
    master.retire(it.name);
    return async () => {
      const builds = await it.builds();
      const said = builds.map(({ status: { message, culprit, suspects, causes, previous, reports } }) => ({
        ...{
          message,
          culprit,
          suspects,
          previous: builds.findIndex(({ metadata }) => metadata.name === previous?.build),
        },
        causes: causes?.map((cause) => ({ ...cause, culprit: cause.culprit?.revision })),
        tests: reports && verdictsIn({ reports }),
      }));
      const placeOf = (revision) => [...it.states.keys()].findIndex((known) => known.startsWith(revision));
      return JSON.stringify(said).replace(/\b[0-9a-f]{10,40}\b/g, (revision) => `r${placeOf(revision)}`);
    };
  }
  const property = fc.asyncProperty(orders, async ([changes, order]) => {
    const [expected, found] = [await play(changes, order.toSorted()), await play(changes, order)];
    await master.until('the same verdicts', async () => (assert.equal(await found(), await expected()), true), 20);
  });
  return holds(t, property, { runs: 5, endOnFailure: true });
});
