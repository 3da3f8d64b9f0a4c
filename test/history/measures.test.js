import t from 'tap';
import { coverageOfDiff } from '#src/master/builds/patch-coverage.js';
import { withRequirements } from '#src/master/builds/requirements.js';
import { newProblemsIn, Problems } from '#src/master/history/new-problems.js';
import { usualIfWorse } from '#src/master/history/worse-metrics.js';

/** A file in which `added` lines were put in at line `at`. */
const changed = (path, at, added, more) => ({
  ...{ path, status: 'modified', added, removed: 0, ...more },
  edits: added > 0 ? [{ oldStart: at, removed: 0, newStart: at, added }] : [],
});

t.test('the coverage of the changed lines', async (t) => {
  const diff = [changed('a.js', 2, 4), changed('b.js', 1, 1), changed('README.md', 1, 9), changed('c.js', 1, 0)];
  const { totals, files, unmeasured } = await coverageOfDiff(diff, [
    { file: './a.js', line_hits: '0 0 - 0 3 0' },
    { file: 'a.js', name: 'Other', line_hits: '- 2' },
    { file: 'lib/b.js', line_hits: '0' },
  ]);
  t.same(totals, { lines: 3, covered: 2, percentage: 66.67 });
  t.same([...files], [['a.js', { covered: [2, 5], uncovered: [4] }]]);
  t.same(unmeasured, ['b.js']);
});

t.test('require', async (t) => {
  const outcomeOf = async (required, { diff = [changed('a.js', 1, 3)], coverage, lint, phase = 'Succeeded' }) => {
    const status = { phase, message: 'As it was', reports: { coverage: coverage && {}, lint } };
    const { reason = 'stands', message } = withRequirements(
      status,
      required,
      await coverageOfDiff(diff, coverage ?? []),
    );
    return `${reason}: ${message}`;
  };
  const hits = (line_hits, file = 'a.js') => ({ coverage: [{ file, line_hits }] });
  for (const [required, build, expected] of [
    [{ patchCoverage: 50 }, hits('1 0 -'), /^stands: As it was$/],
    [{ patchCoverage: 66.67 }, hits('1 1 0'), /^RequirementMissed: .* 2 of 3 changed lines \(66.66%\), .* is 66.67%$/],
    [{ patchCoverage: 100 }, hits('- - - 0'), /^stands: As it was$/],
    [{ patchCoverage: 80 }, hits('1', 'b.js'), /^stands: As it was. Changed, but not in the coverage report: a.js$/],
    [{ patchCoverage: 80 }, {}, /^RequirementMissed: .*no step reported coverage/],
    [{ patchCoverage: 80 }, hits(undefined), /^RequirementMissed: .*does not say which lines ran/],
    [{ patchCoverage: 80 }, { diff: [changed('a.js', 1, 0)] }, /^stands: As it was$/],
    [{ patchCoverage: 80 }, { ...hits('0'), phase: 'Failed' }, /^stands: As it was$/],
    [{ newLint: 1 }, { lint: { problems: 9, new: 1 } }, /^stands: As it was$/],
    [{ newLint: 0 }, { lint: { problems: 9, new: 1 } }, /^RequirementMissed: .*1 new lint problem, .* is 0$/],
    [{ newLint: 0 }, { lint: { problems: 9 } }, /^stands: .*not checked/],
    [{ newLint: 0 }, { lint: { problems: 0 } }, /^stands: As it was$/],
    [{ newLint: 0 }, {}, /^RequirementMissed: .*no step reported lint/],
    [{ newLint: 0, patchCoverage: 1 }, { ...hits('0'), lint: { problems: 2, new: 2 } }, /0 of 1 .*2 new lint/],
    [undefined, {}, /^stands: As it was$/],
  ])
    t.match(await outcomeOf(required, build), expected, JSON.stringify([required, build]));
});

t.test('new lint problems', async (t) => {
  /** Each is `FILE:LINE:MESSAGE`. */
  const problemsOf = (words) => {
    const problems = new Problems();
    for (const [index, word] of words.entries()) {
      const [file, line, msg] = word.split(':');
      problems.add(index, { file, line: Number(line), msg });
    }
    return problems;
  };
  const exact = (...diff) => ({ diff, exact: true });
  const renamed = changed('b', 1, 0, { status: 'renamed', oldPath: 'a' });
  for (const [before, now, change, expected] of [
    ['a:1:x', 'a:9:x', undefined, ''],
    ['a:1:x', 'a:1:y', undefined, 'a:1:y'],
    ['a:1:x', 'a:1:x b:1:x', undefined, 'b:1:x'],
    ['a:5:see-line-3', 'a:7:see-line-5', undefined, ''],
    ['a:20:x', 'a:2:x a:23:x', undefined, 'a:2:x'],
    ['a:2:x', 'a:2:x a:5:x', exact(changed('a', 1, 3)), 'a:2:x'],
    ['a:1:x a:2:y', 'b:3:x b:4:y b:5:z', undefined, 'b:5:z'],
    ['a:1:x', 'b:1:x c:1:x', undefined, 'c:1:x'],
    ['a:1:x', 'b:1:x b:2:y', exact(renamed), 'b:2:y'],
    ['a:1:x', 'b:1:x', exact(changed('a', 1, 1), changed('b', 1, 1)), 'b:1:x'],
    ['a:1:x', 'a:1:x c:1:y', exact(changed('b', 1, 1)), 'c:1:y'],
    ['a:1:x', 'b:1:y b:9:z c:1:y', { diff: [changed('b', 1, 1)], exact: false }, 'b:1:y'],
  ]) {
    const words = now.split(' ');
    const found = newProblemsIn(problemsOf(words), problemsOf(before.split(' ')), change);
    t.equal(found.map((index) => words[index]).join(' '), expected, `${before} to ${now}`);
  }
});

t.test('metrics that got worse', async (t) => {
  const steady = [100, 102, 98, 101, 99, 100, 103, 97];
  for (const [name, unit, value, earlier, expected] of [
    ['parse', 'ns/op', 130, steady, 100],
    ['parse', 'ns/op', 106, steady],
    ['parse', 'ms', 50, steady],
    ['parse', 'MB/s', 70, steady, 100],
    ['parse', 'ops/sec', 130, steady],
    ['parse', 'allocs/op', 130, steady, 100],
    ['bundleSize', undefined, 102, [100, 100, 100, 100, 100], 100],
    ['bundle', 'bytes', 100.5, [100, 100, 100, 100, 100]],
    ['requests_per_second', undefined, 70, steady, 100],
    ['score', undefined, 500, steady],
    ['time saved', '%', 500, steady],
    ['parse', 's', 500, steady.slice(0, 4)],
    ['parse', 's', 130, [...steady, 900], 100],
    ['parse', 's', 160, [100, 140, 70, 125, 85, 110, 60, 130]],
    ['parse', 's', 130, [131, ...steady]],
    ['parse', 's', 170, [131, ...steady], 100],
  ])
    t.equal(usualIfWorse({ name, unit, value }, earlier), expected, `${name} ${value} ${unit} after ${earlier}`);
});
