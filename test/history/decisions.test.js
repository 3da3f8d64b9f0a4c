import fc from 'fast-check';
import t from 'tap';
import { changesVariables, comesBefore, countsForBranch } from '#src/master/history/comparable.js';
import { failuresNeeded } from '#src/master/history/culprit.js';
import { identify, portable } from '#src/master/history/identity.js';
import { combine, pack, unpack } from '#src/master/history/outcomes.js';
import { holds } from '../support/property.js';
import { judged } from '../support/series.js';

function causeIn({ causes: [cause], probes: [probe] }) {
  const { state, culprit, suspects } = cause;
  return [state, culprit?.revision, suspects, probe && `build ${probe.ancestor.revision}`].filter(Boolean).join(' ');
}

t.test('verdicts', async (t) => {
  for (const [builds, expected] of [
    ['1f*', 'new r1'],
    ['1p 2f*', 'new r2'],
    ['1p 2f 3f*', 'still failing r2'],
    ['1p 3f* 2f', 'still failing r2'],
    ['1p 2f 2f*', 'still failing r2'],
    ['1p 2f* 2f', 'new r2'],
    ['1p 2f 3- 4s 5. 6! 7f*', 'still failing r2'],
    ['1f 2p*', 'fixed'],
    ['1f 2- 3p*', 'fixed'],
    ['1p 2p*', undefined],
    ['1p 2f* 2p', 'flaky r2'],
    ['1p 2p 2f*', 'flaky r2'],
    ['1p 2f 2p*', 'flaky'],
    ['1p 2r*', 'flaky'],
    ['1p 2m*', 'flaky r2'],
    ['1p 2f 2p? 3p*', undefined],
    ['1p 2f 2p? 3f*', 'new r3'],
    ['1p 1fv*', 'new r1'],
    ['1p 1fv 2p*', undefined],
    ['1p 2f* 2pv', 'new r2'],
    ['1p 2f* 2pn', 'new r2'],
    ['1p 5f* 3f?', 'new r3'],
    ['1p 2f 5f* 3p?', 'new r5'],
    ['1p 2f 4ft*', 'still failing r2'],
    ['1p 2ft 2f*', 'new r2'],
    ['1p 5f 3f? 4ft*', 'still failing r3'],
    ['1p* 2f 1f? 1f?', undefined],
  ]) {
    const [found] = judged(builds).verdicts.values();
    t.equal(found && [found.verdict, found.since].filter(Boolean).join(' '), expected, builds);
  }
});

t.test('culprits without bisect', async (t) => {
  for (const [builds, expected, running] of [
    ['1p 2f*', 'found r2'],
    ['1p 2f 3f*', 'found r2'],
    ['1p 2-*', 'found r2'],
    ['1p 2f 3-*', 'found r3'],
    ['1. 2f*', 'found r2'],
    ['1f*', 'inconclusive'],
    ['1p 3f*', 'inconclusive r3,r2'],
    ['1p 2- 3f*', 'inconclusive r3,r2'],
    ['1p 2s 3f*', 'inconclusive r3,r2'],
    ['1p 2! 3f*', 'inconclusive r3,r2'],
    ['1p 2pv 3f*', 'inconclusive r3,r2'],
    ['1p 3f*', 'searching r3,r2', [2]],
    ['2p 3f*', 'searching r3', [1]],
    ['1p 2f*', 'found r2', [3]],
    ['1p 2f* 2p', 'flaky'],
    ['1p 2fn*', 'inconclusive r2'],
    ['1p 1fn*', 'outside'],
    ['1p 2f* 1f', 'inconclusive r2'],
    ['1p 2f* 1f 1f', 'outside'],
    ['1p 2f 2p 3p 4f*', 'inconclusive r4'],
    ['1r 2p 3f*', 'inconclusive r3'],
  ]) {
    t.equal(causeIn(judged(builds, { running })), expected, builds);
  }
});

t.test('culprits with bisect', async (t) => {
  for (const [builds, expected, running] of [
    ['1p 2f*', 'searching r2 build r2'],
    ['1p 2f* 2f?', 'searching r2 build r1'],
    ['1p 2f* 2f? 1p?', 'searching r2 build r2'],
    ['1p 2f* 2f? 1p? 2f?', 'found r2'],
    ['1p 2f* 1p? 2f? 2f?', 'searching r2 build r1'],
    ['1p 2f* 2p?', 'flaky'],
    ['1p 2f* 2f? 1p? 2f? 1f? 1f?', 'found r2'],
    ['1p 2f* 2f? 1f?', 'searching r2 build r1'],
    ['1p 2f* 2f? 1f? 1f?', 'outside'],
    ['1p 2f* 2f? 1!? 1!?', 'inconclusive r2'],
    ['1p 2f*', 'searching r2', [1]],
    ['1p 5f*', 'searching r5,r4,r3,r2 build r3'],
    ['1p 5f* 3f?', 'searching r3,r2 build r2'],
    ['1p 5f* 3f? 2p?', 'searching r3 build r3'],
    ['1p 5f* 3f? 2p? 3f?', 'found r3'],
    ['1p 5f* 2p? 3f?', 'searching r3 build r2'],
    ['1p 5f* 3f? 2p? 3p?', 'searching r5,r4 build r5'],
    ['1p 5f* 3-?', 'searching r5,r4,r3,r2 build r4'],
    ['1p 6f*', 'searching r6,r5,r4,r3,r2 build r4'],
    ['1p 6f* 4-?', 'searching r6,r5,r4,r3,r2 build r3'],
    ['1p 6f* 4-? 3f? 2p? 3f?', 'found r3'],
    ['1p 3f* 2!?', 'searching r3,r2 build r2'],
    ['1p 3f* 2-?', 'searching r3,r2 build r3'],
    ['1p 3f* 2-? 3f? 1p?', 'inconclusive r3,r2'],
    ['1r 2p 6f*', 'searching r6,r5,r4,r3 build r6'],
    ['1r 2p 3f* 3f? 2p? 3f? 3f?', 'searching r3 build r3'],
    ['1f*', 'inconclusive'],
  ]) {
    t.equal(causeIn(judged(builds, { bisect: true, running })), expected, builds);
  }
  t.same(judged('1p 2fv*', { bisect: true }).causes, [], 'other variables blame nobody');
});

t.test('the flakier a test, the more failures it takes', async (t) => {
  const needed = [0, 1, 10, 30, 50, 90].map((flakes) => failuresNeeded({ results: 100, flakes }));
  t.same(needed, [2, 5, 5, 8, 12, 16]);
});

t.test('which builds count for a branch, and in which order', async (t) => {
  const build = (spec, status) => ({
    spec: { branch: 'main', platform: 'any', ...spec },
    status: { number: 1, ...status },
  });
  for (const [spec, status, counts] of [
    [{ trigger: 'commit' }, {}, true],
    [{ trigger: 'bisect' }, {}, false],
    [{}, { offBranch: true }, false],
    [{ variables: { a: '1' } }, {}, false],
    [{ variables: { a: '1' }, matrix: { a: '1' } }, {}, true],
    [{ variables: { a: '1' } }, { otherVariables: false }, true],
  ]) {
    t.equal(countsForBranch(build(spec, status)), counts, JSON.stringify([spec, status]));
  }
  t.notOk(changesVariables({ variables: { a: '1' } }, { spec: { variables: { a: '1' } } }));
  const at = (number, position, tip, spec) => build(spec, { number, tip, commit: { position } });
  t.ok(comesBefore(at(2, 1), at(1, 2, true)), 'an old revision built late');
  t.ok(comesBefore(at(1, 9, true), at(2, 3, true)), 'a force-push');
  t.notOk(comesBefore(at(1, 1, true, { branch: 'topic' }), at(2, 2, true)));
});

t.test('identities', async (t) => {
  const test = (more) => ({ step: 'test', ...more });
  const [x, y] = [test({ file: 't/x.js' }), test({ file: 't/y.js' })];
  const [one, two] = [test({ step: 'one', dir: 'one' }), test({ step: 'two', dir: 'two' })];
  for (const [why, results, known, expected] of [
    ['a move', [y], [x], [0]],
    ['a renamed step', [test({ step: 'unit' })], [x], [0]],
    ['two files, in any order', [y, x], [x, y], [1, 0]],
    ['a namesake that is new', [y, x], [x], [1, 0]],
    ['a file named only on failure', [test(), y], [y, x], [1, 0]],
    ['an absolute path', [test({ file: portable('C:\\b\\7\\t\\y.js') })], [x, y], [1]],
    ['nothing but their order', [test(), test()], [test(), test()], [0, 1]],
    ['two packages', [one, two], [], [0, 1]],
    ['one package, where the other has not reported', [two], [one], [1]],
    ['one test in two steps', [test({ step: 'one' }), test({ step: 'two' })], [], [0, 0]],
  ]) {
    const steps = new Set([...results, one].map(({ step }) => step));
    t.same(identify(results, known, steps), expected, why);
  }
  t.same(
    ['.p', 'sf', 'fs', 'fp', 'pr', 'xp'].map((pair) => combine(...pair)),
    [...'pffmrx'],
  );
});

t.test('outcomes survive packing', (t) => {
  const outcomes = fc.array(fc.constantFrom(...'ppppf.s'), { maxLength: 300 }).map((letters) => letters.join(''));
  return holds(
    t,
    fc.property(outcomes, (text) => unpack(pack(text)) === text),
  );
});
