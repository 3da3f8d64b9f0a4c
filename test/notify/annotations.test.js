import t from 'tap';
import { annotationsOf } from '#src/notify/forge/annotations.js';

const coverageOf = (covered, uncovered) => ({ files: new Map([['a.js', { covered, uncovered }]]) });
const rangesOf = (...coverages) => annotationsOf([], coverages).map(({ line, lastLine }) => `${line}-${lastLine}`);

t.same(rangesOf(coverageOf([3], [1, 2, 4, 9, 10, 11])), ['1-2', '4-4', '9-11'], 'neighbours share an annotation');
t.same(rangesOf(coverageOf([], [1, 2, 3]), coverageOf([2], [3, 7])), ['1-1', '3-3', '7-7'], 'one platform will do');
t.same(rangesOf(coverageOf([1], [])), []);

const failing = (name, more) => ({ name, status: 'failure', verdict: 'new', file: 'a.test.js', line: 3, ...more });
const tests = [
  failing('new', { traceback: `Error: ${'x'.repeat(70_000)}` }),
  failing('old', { verdict: 'still failing' }),
  failing('unjudged', { verdict: undefined }),
  failing('elsewhere', { file: '/usr/lib/a.js' }),
];
const lint = [
  { file: './a.js', line: 2, msg: 'unused', new: true },
  { file: 'a.js', line: 5, msg: 'old' },
];
const build = { spec: { platform: 'x' }, status: { reports: { test: { items: tests }, lint: { items: lint } } } };
const scattered = Array.from({ length: 300 }, (_, index) => 2 * index + 1);
const all = annotationsOf([build], [coverageOf([], scattered)]);
t.match(all.slice(0, 3), [
  { path: 'a.test.js', line: 3, level: 'failure', title: 'new' },
  { path: 'a.js', line: 2, level: 'warning', message: 'unused' },
  { path: 'a.js', line: 1, level: 'notice', message: 'No test ran this line.' },
]);
t.equal(all.length, 200);
t.ok(Buffer.byteLength(all[0].message) < 65_536, 'GitHub takes the message');
