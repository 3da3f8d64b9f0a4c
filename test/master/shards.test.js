import t from 'tap';
import { compileSteps } from '#src/recipe/steps.js';
import { parseRecipe } from '#src/recipe/parse.js';
import { inheritanceOf } from '#src/master/shards/family.js';
import { arrive, haveStopped } from '#src/master/shards/gate.js';
import { mergeSteps } from '#src/master/shards/merge.js';
import { narrowFiles, orderFiles, splitFiles } from '#src/master/shards/plan.js';
import { outcomeOfWhole } from '#src/master/shards/progress.js';
import { estimatesOf, learn } from '#src/master/shards/timings.js';

const step = 'test';
const { steps } = parseRecipe(
  compileSteps([
    { id: 'lint', onerror: 'continue', run: 'x' },
    { id: step, tests: ['*'], run: 'x' },
    { id: 'release', run: 'x' },
  ]),
);

function timingsOf(...runs) {
  const timings = new Map();
  for (const run of runs) learn(timings, { step, ...run });
  return timings;
}
const filesOf = (durations) => Object.entries(durations).map(([name, seconds]) => ({ name, seconds }));

t.test('what a run teaches', async (t) => {
  const estimates = (...runs) => estimatesOf(timingsOf(...runs), step, ['a', 'b', 'new']);
  t.strictSame(estimates(), [1, 1, 1]);
  t.strictSame(estimates({ seconds: 6, files: filesOf({ a: 1, b: 3 }) }), [2, 4, 3], 'the cost of starting is shared');
  t.strictSame(estimates({ seconds: 3, files: filesOf({ a: 1, b: 3 }) }), [1, 3, 2], 'a parallel runner');
  t.strictSame(estimates({ seconds: 6, files: filesOf({ a: 1, b: undefined }) }), [1, 5, 3], 'no test names b');
  t.strictSame(estimates({ files: filesOf({ a: 7 }) }), [1, 1, 1], 'it broke off');
  t.strictSame(estimates({ seconds: 4, files: [{ name: 'a', seconds: 3, failed: true }, { name: 'b' }] }), [3, 3, 3]);
});

t.test('splitting, ordering and narrowing', async (t) => {
  const timings = timingsOf({ seconds: 0, files: filesOf({ a: 1, b: 9, c: 2, d: 4 }) });
  const query = { step, dir: 'app', files: ['a', 'b', 'c', 'd', 'new'] };
  t.strictSame(splitFiles(query, timings, 2), [
    ['a', 'b'],
    ['c', 'd', 'new'],
  ]);
  t.strictSame(splitFiles({ step, files: ['a', 'b'] }, timings, 3), [['b'], ['a'], []]);
  learn(timings, { step, files: [{ name: 'b', failed: true }] });
  learn(timings, { step, seconds: 1, files: [{ name: 'b' }, { name: 'd', failed: true }] });
  t.strictSame(orderFiles(query, timings, ['app/c', 'other/a']), ['d', 'c', 'b', 'a', 'new']);
  t.strictSame(narrowFiles(query, ['repository/app/c', 'd']), ['c', 'd']);
  t.strictSame(narrowFiles(query, ['gone']), query.files);
});

t.test('only the shard that arrives last goes on, however often each arrives', async (t) => {
  for (const order of ['012', '0120', '00221', '21021']) {
    let status = { shards: [{}, {}, {}] };
    for (const index of order) status = arrive(Number(index), [])({ status });
    const chosen = status.shards.flatMap(({ goesOn }, index) => (goesOn ? [String(index)] : []));
    t.strictSame(chosen, [[...new Set(order)].at(-1)], order);
  }
  t.notOk(haveStopped([{ failedSteps: [0] }], [0], { steps, maxFailures: 2 }), 'one step has failed twice');
  t.ok(haveStopped([{ failedSteps: [0] }], [], { steps, maxFailures: 1 }));
  t.ok(haveStopped([{ failedSteps: [1] }], [], { steps }));
});

t.test('a shard that dies leaves no pass and no coverage', async (t) => {
  const ran = (id, status = 'success', reports) => ({ id, status, reports, startedAt: '1', finishedAt: '2' });
  const passed = { status: { phase: 'Succeeded', steps: [ran('lint'), ran(step, 'success', ['test', 'coverage'])] } };
  const cut = [ran('lint'), ran(step, 'failure')];
  for (const [status, phase] of [
    [{ phase: 'Errored', reason: 'SlaveLost' }, 'Errored'],
    [{ phase: 'Failed', reason: 'TimedOut', steps: cut }, 'Failed'],
    [{ phase: 'Failed', reason: 'StepFailed', steps: cut }, 'Failed'],
  ]) {
    const shards = [passed, { status }];
    const merged = mergeSteps(shards, steps).map(({ step }) => step);
    t.strictSame(merged[1].reports, ['test'], status.reason);
    t.equal(outcomeOfWhole({ steps: merged }, shards, { steps }).phase, phase);
  }
});

t.test("a shard inherits approval only for its whole's very spec", async (t) => {
  const spec = { configuration: 'main', revision: 'a', pullRequest: { number: 1, base: 'main', fork: true } };
  const whole = { spec, status: { approved: true, notifications: [], shards: [{}, {}] } };
  const shard = { index: 1, count: 2 };
  t.match(inheritanceOf(whole, { spec: { ...spec, shard } }), { approved: true, notifications: undefined });
  t.equal(inheritanceOf(whole, { spec: { ...spec, shard, pullRequest: undefined } }), undefined);
  t.equal(inheritanceOf(whole, { spec: { ...spec, shard, revision: 'b' } }), undefined);
});
