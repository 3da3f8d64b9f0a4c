import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { BuildStatusSchema } from '#src/api/build.js';
import { violationsOf } from '#src/api/validate.js';
import { recordStep } from '#src/master/builds/steps.js';
import { closeStatus } from '#src/master/builds/status.js';
import { claim, end, ifStill, lose, requeue, wait } from '#src/master/builds/transitions.js';
import { holds } from '../support/property.js';

const FINAL = ['Succeeded', 'Failed', 'Errored', 'Cancelled'];
const plans = fc.array(fc.constantFrom('fail', 'continue', 'ignore'), { minLength: 1, maxLength: 5 });
const events = fc.array(
  fc.oneof(
    { weight: 6, arbitrary: fc.constantFrom('pass', 'fail') },
    { weight: 4, arbitrary: fc.constantFrom('claim', 'lose') },
    { weight: 1, arbitrary: fc.constantFrom('return', 'cancel', 'wait') },
  ),
  { maxLength: 40, size: 'max' },
);

function transitionFor(event, steps, index) {
  const why = { reason: 'SlaveLost', message: 'Gone' };
  const slave = { name: 'box', properties: {}, owner: `owner-${index}` };
  const result = {
    failed: event === 'fail',
    errors: [],
    errorKinds: { exit: 0, tests: 0, other: 0 },
    failedTests: 0,
    expectedTests: 0,
    categories: [],
    totals: {},
  };
  return {
    claim: claim({ slave, recipe: { digest: 'd', steps: steps.length, needsOurSlave: false }, firstStep: steps[0] }),
    pass: recordStep(result, { steps }),
    fail: recordStep(result, { steps }),
    lose: lose(why),
    return: requeue(why),
    cancel: end({ phase: 'Cancelled', reason: 'Cancelled', message: 'Stop' }),
    wait: wait(why),
  }[event];
}

/** The rules again, as Bitten's manual has them, for one attempt. */
function expectedPhase(plan, results) {
  const stopped = results.some((failed, index) => failed && plan[index] === 'fail');
  if (!stopped && results.length < plan.length) return 'Running';
  return results.some((failed, index) => failed && plan[index] !== 'ignore') ? 'Failed' : 'Succeeded';
}

await t.test('the state machine keeps its promises under any order of events', (t) =>
  holds(
    t,
    fc.property(plans, events, (plan, sequence) => {
      const steps = plan.map((onerror, index) => ({ id: `s${index}`, onerror, commands: [] }));
      let build = { metadata: {}, spec: {}, status: { number: 1, phase: 'Pending' } };
      let [results, losses] = [[], 0];
      for (const [index, event] of sequence.entries()) {
        const before = build.status;
        const guarded = ifStill(build, transitionFor(event, steps, index));
        const next = guarded(build);
        if (FINAL.includes(before.phase)) assert.equal(next, undefined, 'a final phase never changes');
        if (event === 'claim')
          assert.equal(next !== undefined, before.phase === 'Pending', 'only a pending build is claimed');
        if (!next) continue;
        build = { ...build, status: JSON.parse(JSON.stringify(closeStatus(build, next))) };
        const { phase } = build.status;

        if (event === 'claim') results = [];
        if (event === 'pass' || event === 'fail')
          assert.equal(phase, expectedPhase(plan, (results = [...results, event === 'fail'])));
        if (event === 'lose')
          assert.equal(phase, ++losses < 3 ? 'Pending' : 'Errored', 'a loss is no result, and retries are bounded');
        if (before.phase === 'Running' || event === 'claim') {
          if (event !== 'wait') assert.equal(guarded(build), undefined, 'a write that is repeated does nothing');
        }
        assert.equal(
          build.status.steps?.filter(({ status }) => status === 'running').length ?? 0,
          phase === 'Running' ? 1 : 0,
        );
        assert.equal(build.status.finishedAt !== undefined, FINAL.includes(phase));
        assert.deepEqual(violationsOf(BuildStatusSchema, build.status), []);
      }
    }),
  ),
);

await t.test('a status fits, however many steps and errors it has', (t) =>
  holds(
    t,
    fc.property(fc.integer({ min: 1, max: 750 }), fc.constantFrom('x', '<', '語', '\u0001'), (count, letter) => {
      const time = new Date().toISOString();
      const step = {
        id: letter.repeat(300),
        description: letter.repeat(500),
        status: 'failure',
        startedAt: time,
        finishedAt: time,
        errors: [letter.repeat(200)],
      };
      const status = closeStatus(
        { metadata: {}, spec: {} },
        { number: 1, phase: 'Failed', message: letter.repeat(5000), steps: Array(count).fill(step) },
      );
      assert.equal(status.steps.length, count);
      assert.ok(Buffer.byteLength(JSON.stringify(status).replaceAll('<', '\\u003c')) < 120 * 1024);
    }),
    { runs: 12 },
  ),
);
