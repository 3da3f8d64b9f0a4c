import t from 'tap';
import { readReport } from '#src/reports/readers/index.js';
import { summarize } from '#src/reports/summary.js';
import { columns, read } from '../support/reports.js';

const suite = (cases) => `<testsuites><testsuite name="outer" tests="99">${cases}</testsuite></testsuites>`;

t.test('gives the usual fields', async (t) => {
  const xml = suite(`
    <testsuite name="inner" file="/build/t/a.py"><testcase name="a" time="1,234.5" line="7"/></testsuite>
    <testcase classname="c.D" name="b" time="0,25" file="/build-2/b.py">
      <failure message="1 is not 2">at b</failure><system-out>said</system-out>
    </testcase>`);
  t.strictSame(await read('junit', xml), [
    {
      type: 'test',
      fixture: 'inner',
      name: 'a',
      suite: 'outer',
      status: 'success',
      duration: '1234.5',
      file: 't/a.py',
      line: '7',
    },
    {
      type: 'test',
      fixture: 'c.D',
      name: 'b',
      suite: 'outer',
      status: 'failure',
      duration: '0.25',
      file: '/build-2/b.py',
      traceback: '1 is not 2\nat b',
      stdout: 'said',
    },
  ]);
});

t.test('the status of a test case', async (t) => {
  const cases = [
    ['><system-out>x</system-out>', 'success'],
    ['><properties/><error/>', 'error'],
    ['><skipped/>', 'ignore'],
    ['><skipped/><error message="in tear-down"/>', 'error'],
    ['><skipped type="todo"/><failure/>', 'ignore'],
    ['id="1"><properties><property name="skip" value="true"/></properties>', 'ignore'],
    ['><properties><property name="todo" value="tidy up"/></properties><failure/>', 'failure'],
    ['status="notrun">', 'ignore'],
    ['status="run" result="skipped">', 'ignore'],
    ['status="fail">', 'failure'],
    ['status="constructor">', 'success'],
    ['><failure/><rerunFailure/>', 'failure'],
  ];
  for (const [rest, status] of cases) {
    t.same(
      columns(await read('junit', suite(`<testcase ${rest}</testcase>`)), 'status', 'flaky'),
      [`${status}|`],
      rest,
    );
  }
});

t.test('a test that passed on a rerun is flaky', async (t) => {
  const xml = suite('<testcase><flakyError message="busy"><stackTrace>E: busy</stackTrace></flakyError></testcase>');
  t.same(columns(await read('junit', xml), 'status', 'flaky', 'traceback'), ['success|true|E: busy']);
});

t.test('colour is removed, however the runner wrote it', async (t) => {
  const xml = suite('<testcase><failure>\x1b[31ma&#27;[0m b#x1B[1m c</failure></testcase>');
  t.same(columns(await read('junit', xml), 'traceback'), ['a b c']);
});

t.test('an error of a suite is told, but is not a test', async (t) => {
  const told = [];
  t.same(await read('junit', suite('<error message="no database"/>'), { onBrokenRun: (text) => told.push(text) }), []);
  t.same(told, ['the suite outer failed: no database']);
});

t.test('the same result however the file was saved', async (t) => {
  const xml = suite('\n<testcase name="é"><failure>à\nb</failure></testcase>\n');
  const saved = [
    `\ufeff${xml.replaceAll('\n', '\r\n')}`,
    Buffer.from(`\ufeff${xml}`, 'utf16le'),
    Buffer.from(xml, 'utf16le').swap16(),
    Buffer.from(xml, 'latin1'),
  ];
  for (const bytes of saved) t.same(columns(await read('junit', bytes), 'name', 'traceback'), ['é|à\nb']);
});

t.test('200,000 tests give exact totals', async (t) => {
  async function* large() {
    yield Buffer.from('<testsuite>');
    const block = Buffer.from(`${'<testcase name="a"/>'.repeat(999)}<testcase name="b"><failure/></testcase>`);
    for (let count = 0; count < 200; count++) yield block;
    yield Buffer.from('</testsuite>');
  }
  const { items } = await readReport('junit', large());
  t.has(await summarize('test', items, 1000), { total: 200_000, failure: 200, items: [{ name: 'b' }] });
});
