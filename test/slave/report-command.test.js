import t from 'tap';
import { runStep } from '../support/local-reports.js';
import { columns } from '../support/reports.js';

const junit = (name, inside = '') => `<testsuite name="s"><testcase name="${name}">${inside}</testcase></testsuite>`;

t.test('a glob gathers files at any depth, but not hidden ones', async (t) => {
  const { passed, reports } = runStep('<report format="junit" file="out/**/T-[!x]?.xml"/>', {
    'out/T-a1.xml': junit('top'),
    'out/deep/er/T-b2.xml': junit('deep'),
    'out/T-x1.xml': junit('excluded'),
    'out/.cache/T-c3.xml': junit('hidden'),
  });
  t.same([passed, columns(reports.test, 'name')], [true, ['top', 'deep']]);
});

t.test('a failed test fails the step, and is reported', async (t) => {
  const files = { 'a.xml': junit('good'), 'b.xml': junit('bad', '<failure/>') };
  const { passed, output, reports } = runStep('<report format="junit" file="*.xml"/>', files);
  t.same([passed, columns(reports.test, 'status')], [false, ['success', 'failure']]);
  t.match(output, '1 of 2 tests failed: s.bad');
});

t.test('a broken file fails the step and adds nothing; the others are still read', async (t) => {
  const files = { 'a.xml': '<testsuite><testcase name="half"/>\n<', 'b.xml': junit('whole') };
  const { passed, output, reports } = runStep('<report format="junit" file="*.xml"/>', files);
  t.same([passed, columns(reports.test, 'name')], [false, ['whole']]);
  t.match(output, 'a.xml: line 2: not well-formed XML');
});

t.test('what else fails the step', async (t) => {
  const files = { 'short.tap': '1..2\nok 1', empty: '' };
  const cases = [
    ['<report format="lcov" file="*.info"/>', 'No lcov report: no file matches *.info'],
    ['<report format="tap" file="short.tap"/>', 'short.tap: 2 tests were planned, but only 1 ran'],
    ['<report format="tap" category="lint" file="short.tap"/>', 'gives the category test, not lint'],
    ['<report format="toString" file="short.tap"/>', 'unknown format "toString"'],
    ['<report file="short.tap"/>', 'short.tap: 2 tests were planned'],
    ['<report file="empty"/>', 'empty: its content does not tell its format'],
    ['<report format="lcov" file="empty"/>', 'empty: not an lcov tracefile'],
    ['<report category="test" file="absent.xml"/>', 'absent.xml: there is no such file'],
  ];
  for (const [command, message] of cases) t.match(runStep(command, files), { passed: false, output: message }, message);
});

t.test('coverage, problems and metrics pass, as do failed tests without a format', async (t) => {
  const { passed, reports } = runStep(
    `<report format="lcov" file="lcov.info"/><report format="bitten" file="size.xml"/>
     <report category="lint" file="lint.xml"/><report category="test" file="test.xml"/>`,
    {
      'lcov.info': 'SF:BASE/a.c\nDA:1,0\nend_of_record',
      'size.xml': '<r><metric name="size" value="7"/></r>',
      'lint.xml': '<r><problem category="error">Unused</problem></r>',
      'test.xml': '<r><test><status>failure</status></test></r>',
    },
  );
  t.ok(passed);
  t.same(reports, {
    coverage: [{ name: 'a.c', file: 'a.c', lines: '1', covered: '0', line_hits: '0', percentage: '0' }],
    metric: [{ name: 'size', value: '7' }],
    lint: [{ category: 'error', msg: 'Unused' }],
    test: [{ status: 'failure' }],
  });
});
