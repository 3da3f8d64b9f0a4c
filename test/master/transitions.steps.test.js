import t from 'tap';
import { objectionTo, programEndIn } from '#src/master/builds/excuses.js';
import { recordStep } from '#src/master/builds/steps.js';
import { claim } from '#src/master/builds/transitions.js';

/** Each word is a step: its id, then `!` if it fails, `+` if it is `always`, `c` or `i` after a colon for its onerror. */
function play(plan, maxFailures) {
  const steps = plan.split(' ').map((word) => ({
    id: word[0],
    fails: word.includes('!'),
    always: word.includes('+'),
    onerror: { c: 'continue', i: 'ignore' }[word.split(':')[1]] ?? 'fail',
  }));
  const slave = { name: 'box', features: ['cancel', 'steps'] };
  let status = claim({ slave, firstStep: steps[0] })({ spec: {}, status: { phase: 'Pending' } });
  while (status.phase === 'Running') {
    const { id, fails } = steps.find((step) => step.id === status.steps.at(-1).id);
    const result = { failed: fails, errors: fails ? [`${id} broke`] : [], errorKinds: {}, categories: [], totals: {} };
    status = recordStep(result, { steps, maxFailures })({ status });
  }
  return [status.steps.map(({ id, skippedBefore = 0 }) => '-'.repeat(skippedBefore) + id).join(''), status.message];
}

t.test('always', async (t) => {
  for (const [plan, ran, message, maxFailures] of [
    ['a b+ c', 'abc', '3 steps passed'],
    ['a! b c d+ e f+ g', 'a--d-f', 'Step a failed: a broke'],
    ['a! b+ c', 'ab', 'Step a failed: a broke'],
    ['a! b c+! d e+', 'a-c-e', 'Steps a, c failed: a broke'],
    ['a b+! c', 'ab', 'Step b failed: b broke'],
    ['a!:c b c+', 'abc', 'Step a failed: a broke'],
    ['a!:i b c+', 'abc', '2 steps passed; 1 failed but is ignored'],
    ['a!:c b c+ d', 'a-c', 'Stopped after 1 failed step (maxFailures); 2 steps did not run', 1],
  ])
    t.strictSame(play(plan, maxFailures), [ran, message], plan);
});

t.test('the ends of a program that failed tests do not account for', async (t) => {
  for (const [message, objection, failedTests = 1] of [
    ['sh exited with status 1', undefined],
    ['sh exited with status 255', undefined],
    ['sh exited with status 137', /killed by signal 9/],
    ['sh exited with status 137', undefined, 137],
    ['Executing sh -c t failed (error code 139)', /killed by signal 11/],
    ['Ant failed (127)', /could not be started/],
    ['sh exited with status 124', /timed out/],
    ['t.exe exited with status 3221225477', /crashed/],
  ]) {
    const found = objectionTo(programEndIn(message), failedTests);
    if (objection) t.match(found, objection, message);
    else t.equal(found, undefined, message);
  }
});
