import t from 'tap';
import { chooseRetry } from '#src/slave/retry/choose.js';
import { mergeTests } from '#src/slave/retry/merge-tests.js';
import { TestLocator } from '#src/slave/tests/locate.js';
import { scratch } from '../support/repository.js';

t.test('which file a test is in', async (t) => {
  const sources = {
    'a.js': `it('reads "it"', f); it('twin', f)`,
    'x/a.js': `describe('outer', () => it("twin", f))`,
    'tests/test_io.py': '',
    'src/org/app/IoTest.java': '',
    'io_test.go': 'func TestRead(t *testing.T) {}',
    'test.js': '',
    'net.spec.sh': '',
  };
  const locator = new TestLocator(Object.keys(sources), scratch(sources));
  for (const [item, files] of [
    [{ file: 'app/x/a.js' }, ['x/a.js']],
    [{ file: './a.js' }, ['a.js']],
    [{ fixture: 'tests.test_io.Reading' }, ['tests/test_io.py']],
    [{ fixture: 'org.app.IoTest$Reading' }, ['src/org/app/IoTest.java']],
    [{ fixture: 'example.org/io', name: 'TestRead' }, ['io_test.go']],
    [{ fixture: 'test', name: 'reads "it"' }, ['a.js']],
    [{ fixture: 'test', name: 'twin' }, ['a.js', 'x/a.js']],
    [{ fixture: 'test', suite: 'outer', name: 'twin' }, ['x/a.js']],
    [{ fixture: 'net', name: 'connects' }, ['net.spec.sh']],
    [{ fixture: 'test', name: 'case 7' }, []],
  ])
    t.strictSame(locator.filesOf(item), files, JSON.stringify(item));
  t.strictSame(locator.filesOfFailure({ name: 'case 7', traceback: 'at f (file:///b/test.js:1:2)' }), ['test.js']);
});

t.test('what a retry makes of tests of one name', async (t) => {
  const items = (words) => () =>
    words
      .split(' ')
      .filter(Boolean)
      .map((word) => ({ name: 'n', status: word.split('@')[0], file: word.split('@')[1] }));
  for (const [earlier, later, merged] of [
    ['failure', 'success', 'success!'],
    ['failure', 'ignore', 'failure'],
    ['failure', '', 'failure'],
    ['failure@a', 'success', 'success!'],
    ['failure@a success@b', 'success@b', 'failure success'],
    ['failure@a error@b', 'success@a error@b', 'success! error'],
    ['failure success', 'success', 'failure success'],
    ['failure success', 'success success', 'success! success'],
    ['success', 'failure', 'failure!'],
    ['ignore', 'success', 'success'],
    ['', 'failure', 'failure'],
  ]) {
    const result = [...mergeTests(items(earlier), items(later), { shareOf: () => 1, hasPassedWhole: () => false })];
    t.equal(
      result.map(({ status, flaky }) => status + (flaky ? '!' : '')).join(' '),
      merged,
      `${earlier}, then ${later}`,
    );
  }
});

t.test('expected failures are not retried', async (t) => {
  const errors = [{ kind: 'exit', status: 1 }, { kind: 'tests' }];
  const failure = {
    errors,
    tests: [{ name: 'known', status: 'failure' }],
    expectedAs: (id) => (id === 'known' ? id : undefined),
  };
  t.equal(chooseRetry(failure), undefined);
  t.equal(chooseRetry({ ...failure, errors: [...errors, { kind: 'other' }] }), 'all');
  t.equal(chooseRetry({ ...failure, tests: [...failure.tests, { name: 'new', status: 'error' }] }), 'all');
});
