/** A test that newer slaves name differently keeps its history and its expectations. */
import t from 'tap';
import { identify } from '#src/master/history/identity.js';
import { testStatistics } from '#src/master/history/statistics.js';
import { parseRecipe } from '#src/recipe/parse.js';
import { stepNeedsOf } from '#src/recipe/needs.js';
import { needsOurSlave } from '#src/recipe/validate.js';
import { Secrets } from '#src/slave/runtime/secrets.js';
import { maskItem } from '#src/slave/step/mask-item.js';
import { reportKey } from '#src/store/layout.js';
import { historyOn, SERIES } from '../support/history.js';

const older = (_, status) => ({ fixture: 'test', name: 'is valid', status });
const newer = (fixture, status) => ({ fixture, name: 'is valid', status, formerly: 'test.is valid' });

async function project(recorded) {
  const parts = await historyOn();
  const { history, blobs, end } = parts;
  let number = 0;
  /** Ends a build on a slave of one kind, and gives what its status says of each test that has a verdict. */
  async function run(slave, tests) {
    const build = await end({ number: ++number, tests });
    const lines = Object.entries(tests).map((test) => `${JSON.stringify(slave(...test))}\n`);
    await blobs.put(reportKey(build, 0, 'test'), Buffer.from(lines.join('')));
    const { reports, message } = (await history.apply(build, await history.judge(build)))(build.status);
    if (recorded) await history.record(SERIES);
    const judged = reports.test.items.filter(({ verdict }) => verdict);
    return {
      message,
      said: judged.map(({ fixture, verdict, since }) => [fixture, verdict, since].filter(Boolean).join(', ')),
    };
  }
  return { ...parts, run };
}

for (const recorded of [true, false]) {
  t.test(`older and newer slaves take turns, with builds ${recorded ? 'in' : 'not yet in'} the history`, async (t) => {
    const { run, history, configuration } = await project(recorded);
    const said = async (...args) => (await run(...args)).said;
    await run(older, { cart: 'success', user: 'success' });
    t.same(await said(older, { cart: 'success', user: 'failure' }), ['test, new, r2']);
    t.same(await said(newer, { cart: 'success', user: 'failure' }), ['user, still failing, r2']);
    const swapped = await run(newer, { cart: 'failure', user: 'success' });
    t.same(swapped.said, ['cart, new, r4', 'user, fixed']);
    t.match(swapped.message, /1 test newly failing: cart.is valid$/);
    t.same(await said(older, { cart: 'failure', user: 'success' }), ['test, still failing, r4']);
    t.same(await said(newer, { admin: 'success', cart: 'failure', user: 'success' }), ['cart, still failing, r4']);

    const { lists } = await testStatistics(history, configuration, { limit: 9 }, ['name']);
    t.same(
      lists[0].map(({ id, runs, failures }) => `${id} ${failures}/${runs}`),
      ['admin.is valid 0/1', 'cart.is valid 3/6', 'user.is valid 2/6'],
    );
  });
}

t.test('a test is fixed, or breaks, in the first build under its new name', async (t) => {
  for (const [before, after, expected] of [
    ['failure', 'success', 'cart, fixed'],
    ['success', 'failure', 'cart, new, r2'],
  ]) {
    const { run } = await project(true);
    await run(older, { cart: before });
    t.same((await run(newer, { cart: after })).said, [expected]);
  }
});

t.test('expectedFailures know a test by either name, also when a secret is in it', async (t) => {
  for (const test of ['test.is *', 'cart.is valid']) {
    const { run, cache, configuration } = await project(true);
    const { metadata, spec } = configuration;
    cache.put({
      ...configuration,
      metadata: { ...metadata, resourceVersion: '2' },
      spec: { ...spec, expectedFailures: [{ test }] },
    });
    t.same((await run(newer, { cart: 'failure' })).said, ['cart, expected'], test);
  }
  const masked = maskItem(newer('cart', 'failure'), new Secrets(['valid']), (id) =>
    id === 'test.is valid' ? id : undefined,
  );
  t.has(masked, { formerly: 'test.is ***', expected_as: 'test.is valid' });
});

t.test('namesakes are matched whatever an older slave knew of their places', async (t) => {
  const at = (...places) => places.map((place) => ({ step: 'test', ...place }));
  for (const [why, results, known, expected] of [
    [
      'only the innermost suite',
      at({ suite: 'all > b' }, { suite: 'all > a' }),
      at({ suite: 'a' }, { suite: 'b' }),
      [1, 0],
    ],
    [
      'a line after the file',
      at({ file: 'b.exs' }, { file: 'a.exs' }),
      at({ file: 'a.exs:7' }, { file: 'b.exs:2' }),
      [1, 0],
    ],
    ['one is fixed as the other breaks', at({}, { file: 'b.js' }), at({ file: 'a.js' }, {}), [0, 1]],
  ])
    t.same(identify(results, known, new Set(['test'])), expected, why);
});

t.test('only a slave that can read a report gets its recipe', async (t) => {
  for (const [attributes, ours, newest] of [
    ['category="test"', false, false],
    ['format="junit"', true, false],
    ['format="gotest"', true, true],
    ['', true, true],
  ]) {
    const recipe = parseRecipe(`<build><step id="a"><report file="r" ${attributes}/></step></build>`);
    t.same([needsOurSlave(recipe), stepNeedsOf(recipe).length > 0], [ours, newest], attributes);
  }
});
