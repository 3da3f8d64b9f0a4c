import t from 'tap';
import { mergeResults, resultOf } from '#src/notify/forge/results.js';
import { statusesOf } from '#src/notify/forge/statuses.js';

const main = { branch: 'main' };
const pull = (pullRequest, base = 'main') => ({ pullRequest, base });
const on = (subject, variant, phase, more) => ({ ...subject, variant, phase, text: phase, ...more });
const both = (subject, phase, more) => ['a', 'b'].map((variant) => on(subject, variant, phase, more));

// The results are in the order of their builds; what is expected is for a, b and the whole.
const CASES = {
  'a platform is still to be queued': [[on(pull(1), 'a', 'Pending')], 'Pending - Pending'],
  'a platform was never built': [[on(pull(1), 'a', 'Succeeded')], 'Succeeded - Cancelled'],
  'a fork passes where it may be built': [[on(pull(1), 'a', 'Succeeded', { fork: true })], 'Succeeded - Succeeded'],
  'one platform is forced on an old commit': [[on(main, 'a', 'Succeeded')], 'Succeeded - -'],
  'one fails while the other runs': [[on(main, 'a', 'Failed'), on(main, 'b', 'Running')], 'Failed Running Failed'],
  'a branch passes after the merge failed': [
    [...both(pull(1), 'Failed'), ...both(main, 'Succeeded')],
    'Failed Failed Failed',
  ],
  'two pull requests': [[...both(pull(1), 'Succeeded'), ...both(pull(2, 'old'), 'Failed')], 'Failed Failed Failed'],
  'a rebuild passes': [[...both(main, 'Failed'), ...both(main, 'Succeeded')], 'Succeeded Succeeded Succeeded'],
  'a rebuild is cancelled': [[...both(main, 'Failed'), ...both(main, 'Cancelled')], 'Failed Failed Failed'],
  'a new target': [[...both(pull(1), 'Succeeded'), on(pull(1, 'old'), 'a', 'Pending')], 'Pending Pending Pending'],
  'the merge is cancelled': [
    [...both(main, 'Succeeded'), ...both(pull(1), 'Cancelled')],
    'Cancelled Cancelled Cancelled',
  ],
  'the pull request is closed': [
    [...both(main, 'Succeeded'), ...both(pull(1), 'Cancelled', { needless: true })],
    'Succeeded Succeeded Succeeded',
  ],
  'nothing to build for a new target': [
    [...both(pull(1), 'Failed'), on(pull(1, 'old'), '', 'Succeeded')],
    'Succeeded Succeeded Succeeded',
  ],
  'nothing to build after other paths had failed': [
    [...both(pull(1), 'Failed'), on(pull(1), '', 'Succeeded')],
    'Succeeded Succeeded Succeeded',
  ],
  'something to build after all': [
    [on(pull(1), '', 'Succeeded'), ...both(pull(1), 'Pending')],
    'Pending Pending Pending',
  ],
  'nothing to build, but the branch fails': [
    [...both(main, 'Failed'), on(pull(1), '', 'Succeeded')],
    'Failed Failed Failed',
  ],
};

function shown(known, present) {
  const statuses = statusesOf({
    configuration: 'c',
    variants: ['a', 'b'],
    forkVariants: ['a'],
    results: mergeResults(known, present),
  });
  return ['bitten/c/a', 'bitten/c/b', 'bitten/c']
    .map((name) => statuses.find(({ context }) => context === name)?.phase ?? '-')
    .join(' ');
}
const numbered = (results) => results.map((result, number) => ({ ...result, number }));

for (const [name, [results, expected]] of Object.entries(CASES)) t.equal(shown([], numbered(results)), expected, name);
t.equal(
  shown(numbered([on(main, 'a', 'Succeeded'), on(main, 'b', 'Running')]), []),
  'Succeeded Cancelled Cancelled',
  'the builds are deleted',
);

const shards = (...phases) => ({
  phase: 'Running',
  shards: phases.map((phase) => ({ phase, message: `It is ${phase}` })),
});
for (const [status, phase, description] of [
  [shards('Running', 'Failed'), 'Failed', 'Failed on a: It is Failed'],
  [shards('Succeeded', 'Pending'), 'Running', 'Running'],
  [{ ...shards('Failed', 'Succeeded'), phase: 'Succeeded' }, 'Succeeded', 'Passed on a'],
  [{ phase: 'Pending', reason: 'AwaitingApproval' }, 'Pending', 'Awaiting approval, as it comes from a fork'],
  [{ phase: 'Pending', reason: 'NoMatchingSlave', message: 'No slave' }, 'Pending', 'Queued'],
]) {
  const spec = { platform: 'a', pullRequest: { number: 1, base: 'main' } };
  const results = [resultOf({ metadata: { name: 'b' }, spec, status: { number: 1, ...status } })];
  t.has(statusesOf({ configuration: 'c', variants: ['a'], results }).at(-1), { phase, description }, description);
}
