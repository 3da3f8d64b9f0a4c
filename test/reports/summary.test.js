import t from 'tap';
import { summarize, testId, toStatusItem } from '#src/reports/summary.js';
import { columns } from '../support/reports.js';

const size = (value) => Buffer.byteLength(JSON.stringify(value));

t.test('tests come worst first', async (t) => {
  const worstFirst = [
    { status: 'error', verdict: 'new' },
    { status: 'failure' },
    { status: 'failure', verdict: 'still failing', since: 'abc' },
    { status: 'failure', verdict: 'flaky' },
    { status: 'failure', verdict: 'expected', reason: 'known' },
    { status: 'ignore' },
    { status: 'success', verdict: 'fixed' },
    { status: 'success' },
  ];
  const totals = { total: 8, success: 2, failure: 4, error: 1, ignore: 1 };
  t.strictSame(await summarize('test', worstFirst.toReversed()), { ...totals, items: worstFirst });
  const three = worstFirst.slice(0, 3);
  t.strictSame(await summarize('test', worstFirst.toReversed(), size(three)), {
    ...totals,
    items: three,
    truncated: true,
  });
  t.strictSame(await summarize('test', worstFirst, 0), { ...totals, items: [], truncated: true });
  t.strictSame(await summarize('test', worstFirst, size(worstFirst)), { ...totals, items: worstFirst });
});

t.test('one huge traceback among 50,000 failures does not crowd the others out', async (t) => {
  function* failures() {
    yield { name: 'huge', status: 'failure', traceback: `first${'😀'.repeat(2_500_000)}last` };
    for (let index = 1; index < 50_000; index++) yield { name: `t${index}`, status: 'failure' };
  }
  const { failure, items, truncated } = await summarize('test', failures(), 32_768);
  t.same([failure, truncated, items[1].name], [50_000, true, 't1']);
  t.match(items[0].traceback, /^first😀+…😀+last$/u);
  t.ok(items.length > 500 && size(items) <= 32_768);
});

t.test('clipping alone is marked, and without a budget there is none', async (t) => {
  const items = [{ status: 'error', traceback: 'x'.repeat(3000) }];
  t.equal((await summarize('test', items, 65_536)).truncated, true);
  t.same((await summarize('test', items)).items, items);
});

t.test('malformed fields', async (t) => {
  const test = { status: 'passed', duration: 'Infinity', line: '-1', verdict: 'bad', other: 'x' };
  t.strictSame(toStatusItem('test', test), { status: 'error' });
  t.strictSame(toStatusItem('test', { status: ' success\n', flaky: 'true' }), {
    status: 'success',
    flaky: true,
    verdict: 'flaky',
  });
  t.strictSame(toStatusItem('coverage', { lines: '4', covered: '9' }), { lines: 4, covered: 4, percentage: 100 });
  t.strictSame(toStatusItem('coverage', { lines: 'x', percentage: '-3' }), { lines: 0, covered: 0, percentage: 0 });
  const metrics = [{ name: 'size', value: '1.5', unit: 'MB' }, { name: 'none' }];
  t.same(await summarize('metric', metrics), { total: 1, items: [{ name: 'size', value: 1.5, unit: 'MB' }] });
});

t.test('coverage counts a file once, and lists the most uncovered first', async (t) => {
  const items = [
    { file: 'merged', line_hits: '1 0 - 0' },
    { file: 'replaced', lines: '10', percentage: '10' },
    { file: 'merged', line_hits: '2 1 - 0 0' },
    { file: 'replaced', lines: '10', percentage: '70' },
    { file: 'merged', name: 'another class', lines: '3', percentage: '67', line_hits: '1 1 0' },
  ];
  const whole = await summarize('coverage', items);
  t.has(whole, { files: 3, lines: 17, covered: 11, percentage: 64.71 });
  t.same(columns(whole.items, 'file', 'covered', 'line_hits'), ['replaced|7|', 'merged|2|3 1 - 0 0', 'merged|2|1 1 0']);
  const withoutHits = whole.items.map((item) =>
    Object.fromEntries(Object.entries(item).slice(0, item.line_hits && -1)),
  );
  t.strictSame(await summarize('coverage', items, 1000), { ...whole, items: withoutHits });
});

t.test('coverage totals stay exact past the files that are remembered', async (t) => {
  function* files() {
    for (let index = 0; index < 20_000; index++)
      yield { file: String(index).padEnd(1000, '/a'), lines: '2', covered: '1' };
  }
  t.has(await summarize('coverage', files(), 0), { files: 20_000, lines: 40_000, covered: 20_000 });
});

t.test('lint counts an unknown category as a problem', async (t) => {
  const problems = ['convention', 'warning', 'constructor', 'Error'].map((category) => ({ type: 'problem', category }));
  t.strictSame(await summarize('lint', problems), {
    ...{ problems: 4, error: 1, warning: 1, refactor: 0, convention: 1 },
    items: ['error', 'constructor', 'warning', 'convention'].map((category) => ({ category })),
  });
});

t.test('testId', async (t) => {
  t.same([{ fixture: 'a.B', name: 'c' }, { name: 'c' }, { fixture: 'a' }].map(testId), ['a.B.c', 'c', 'a']);
});
