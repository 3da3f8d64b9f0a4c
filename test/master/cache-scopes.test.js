import t from 'tap';
import { choose } from '#src/master/caches/caches.js';
import { scopesOf } from '#src/master/caches/scopes.js';

const configuration = { status: { queued: { branches: [{ name: 'main' }, { name: 'next' }] } } };
const [MAIN, NEXT] = ['branch main', 'branch next'];
const pull = (number, more) => ({ pullRequest: { number, base: 'next', ...more } });

t.test('what each kind of build reads and writes', async (t) => {
  const cases = [
    ['the main branch', { branch: 'main' }, {}, [MAIN], MAIN],
    ['another branch', { branch: 'next' }, {}, [NEXT, MAIN], NEXT],
    ['a shard', { branch: 'next', shard: { index: 1, count: 2 } }, {}, [NEXT, MAIN], NEXT],
    ['a pull request', pull(1), {}, ['pull request 1', NEXT, MAIN], 'pull request 1'],
    [
      "a fork's branch called main",
      { ...pull(2, { fork: true }), branch: 'main' },
      {},
      ["fork's pull request 2", NEXT, MAIN],
      "fork's pull request 2",
    ],
    ['a try', { branch: 'next', try: { patch: 'p' } }, {}, [NEXT, MAIN]],
    ['a tag', { tag: 'v1' }, {}, [MAIN]],
    ['a tag on a branch', { tag: 'v1', branch: 'next' }, {}, [NEXT, MAIN]],
    ['a revision on no branch', { branch: '' }, { offBranch: true }, [MAIN]],
    ['a revision of another branch', { branch: 'main' }, { offBranch: true }, [MAIN]],
    ['a search', { branch: 'main', trigger: 'bisect' }, {}, [MAIN]],
    ['other variables', { branch: 'main' }, { otherVariables: true }, [MAIN]],
    ['other variables, by the spec alone', { ...pull(1), variables: { a: 'b' } }, {}, ['pull request 1', NEXT, MAIN]],
    [
      'its own variables, spelt out',
      { branch: 'main', variables: { a: 'b' } },
      { otherVariables: false },
      [MAIN],
      MAIN,
    ],
  ];
  for (const [what, spec, status, reads, writes] of cases)
    t.strictSame(scopesOf({ spec, status }, configuration), { reads, writes }, what);
  t.same(scopesOf({ spec: {} }, {}), { reads: ['the configuration'], writes: 'the configuration' }, 'no source');
});

t.test('an exact entry of any scope comes before the newest of the nearest', async (t) => {
  const entry = (id, place) => ({ id, key: id[0], place });
  const scopes = [
    [entry('d1', 'there'), entry('a1'), entry('b1')],
    [entry('b2'), entry('c2')],
  ];
  const chosen = (key, place = 'here') => choose(scopes, { key, place }).id;
  t.same([chosen('b'), chosen('c'), chosen('z'), chosen('d'), chosen('d', 'there')], ['b1', 'c2', 'a1', 'a1', 'd1']);
});
