import t from 'tap';
import { commentOf } from '#src/notify/forge/comment.js';

const buildOf = (platform, status) => ({
  spec: { configuration: 'c', platform, revision: 'a'.repeat(40), pullRequest: { number: 1, base: 'main' } },
  status: { number: 1, phase: 'Failed', reason: 'TestsFailed', ...status },
});
const failing = (...items) => ({ reports: { test: { items: items.map((item) => ({ status: 'failure', ...item })) } } });
const textOf = (...builds) =>
  commentOf({ configurationKey: 'n/c', builds, variants: ['x', 'y'], logs: new Map(), urlOf: () => undefined });

t.match(
  textOf(...['x', 'y'].map((name) => buildOf(name, failing({ name: 'a', verdict: 'new' })))),
  '**1 new failure**\n\n- `a` on `x`, `y`',
);
const unjudged = textOf(buildOf('x', failing({ name: 'a' })));
t.match(unjudged, '1 failure for which `main` has no result');
t.notMatch(unjudged, 'new failure');
t.match(textOf(buildOf('x', { reason: 'MergeConflict', message: 'In a.js' })), 'It cannot be merged on `x`: `In a.js`');
t.match(textOf(buildOf('x', { phase: 'Succeeded' })), 'has no full result', 'one platform is not all');
t.match(
  textOf(...['x', 'y'].map((name) => buildOf(name, { ...failing({ name: 'a' }), phase: 'Succeeded' }))),
  '### `c` passed, although tests failed',
);

const odd = textOf(
  buildOf('x', failing({ name: '`@a\n/close', verdict: 'new', traceback: 'Error: ```\n/merge\r/close' })),
);
t.match(odd, '- `` `@a /close `` on');
t.match(odd, /^ {2}````text$/m, 'the output cannot end its block');
t.notMatch(odd, /^\//m, 'no line is a quick action');

const many = ['new', 'still failing', 'flaky', undefined].flatMap((verdict) =>
  Array.from({ length: 200 }, (_, index) => ({
    name: index + '`'.repeat(500),
    verdict,
    traceback: `${'é'.repeat(500)}\n`.repeat(50),
  })),
);
const long = textOf(buildOf('x', failing(...many)));
t.ok(long.length < 65_536);
t.match(long, /200 new failures[^]*- and \d+ more[^]*\*\*Builds\*\*/);
