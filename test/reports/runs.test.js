/** Runs that repeat a test, or break. */
import t from 'tap';
import { runStep } from '../support/local-reports.js';
import { columns, read } from '../support/reports.js';
import { readIn } from './place.js';

const [FAILS, PASSES] = ['<testcase name="a"><failure message="busy"/></testcase>', '<testcase name="a"/>'];
const suite = (...cases) => `<?xml version="1.0" encoding="UTF-8"?><testsuite name="s">${cases.join('')}</testsuite>\n`;
const go = (...events) =>
  events.map(([Action, Test, Output]) => JSON.stringify({ Action, Package: 'p', Test, Output })).join('\n');
const jest = (file, run) =>
  JSON.stringify({ success: false, ...run, testResults: [{ name: '/ws/a.test.js', ...file }] });

t.test('a failure and then a pass', async (t) => {
  const rerun = go(
    ['run', 'A'],
    ['output', 'A', 'busy\n'],
    ['fail', 'A'],
    ['fail'],
    ['run', 'A'],
    ['pass', 'A'],
    ['pass'],
  );
  const each = ['failure||busy', 'success||'];
  for (const [why, text, runnerPassed, expected] of [
    ['reruns', suite(FAILS, FAILS, PASSES), true, ['success|true|busy']],
    ["gotestsum's events", rerun, true, ['success|true|busy']],
    ['a runner that failed', suite(FAILS, PASSES), false, each],
    ['no runner', suite(FAILS, PASSES), undefined, each],
    ['the pass came first', suite(PASSES, FAILS), true, each.toReversed()],
    ['two programs', suite(FAILS) + suite(PASSES), true, each],
    [
      'two suites',
      `<testsuites>${['x', 'y'].map((name, n) => `<testsuite name="${name}">${[FAILS, PASSES][n].replace('name=', 'classname="c" name=')}</testsuite>`).join('')}</testsuites>`,
      true,
      ['success||', 'failure||busy'],
    ],
  ])
    t.same(columns(await read(undefined, text, { runnerPassed }), 'status', 'flaky', 'traceback'), expected, why);
});

t.test('a slave goes by the exit status of the program', async (t) => {
  const after = (program) =>
    runStep(`<sh:exec executable="${program}"/><report file="r.xml"/>`, { 'r.xml': suite(FAILS, PASSES) });
  t.match(after('true'), { passed: true, reports: { test: [{ status: 'success', flaky: 'true' }] } });
  t.match(after('false'), { passed: false, output: '1 of 2 tests failed' });
});

t.test('several XML documents in one file', async (t) => {
  const printed = '<testcase name="b"><failure><![CDATA[<no>]]></failure></testcase>';
  const text = `${suite(PASSES)}\ufeff${suite(printed)}<report total_time="1"></report>`;
  t.same(columns(await read('junit', text, { chunkSize: 5 }), 'name', 'traceback'), ['a|', 'b|<no>']);
  await t.rejects(read('junit', `${suite(PASSES)}<testsuite>`), /not well-formed/);
  await t.rejects(read('junit', `${suite(PASSES)}<coverage/>`), /not a JUnit report/);
});

t.test('a run that broke never reads as clean', async (t) => {
  const trx = (summary) => `<TestRun><Results><UnitTestResult outcome="Passed"/></Results>${summary}</TestRun>`;
  for (const [format, text, cause] of [
    ['junit', '<testsuite errors="1"/>', /counts results, but lists no test/],
    ['junit', '<testsuite tests="3" skipped="1"/>', /lists no test/],
    ['junit', '<testsuites><error message="no database"/></testsuites>', /no database/],
    ['nunit', '<test-run result="Failed"><test-case name="a" result="Passed"/></test-run>', /none of its tests did/],
    ['trx', trx('<ResultSummary outcome="Failed"/>'), /the outcome Failed/],
    ['tap', 't/a.t .. \n1..2\nok 1\nt/b.t .. \n1..1\nok 1\nok', /t\/a.t: 2 tests were planned/],
    ['tap', 't/a.t .. \n1..1\nok 1\nDubious, test returned 2', /t\/a.t: Dubious/],
    ['gotest', go(['pass', 'A'], ['output', undefined, 'leak\n'], ['fail']), /p failed outside its tests: leak/],
    ['gotest', go(['pass', 'A']), /cut short/],
    ['gotest', `FAIL\tq [build failed]\n${go(['pass'])}`, /q \[build failed/],
    ['libtest', 'running 2 tests\ntest a ... ok\n', /stopped after the results of 1 of its 2 tests/],
    ['libtest', 'error: could not compile `shop` (lib test)', /could not compile/],
    ['libtest', 'running 0 tests\ntest result: ok.\nerror: test failed, to rerun pass `--test own`', /--test own/],
    ['jest', jest({ status: 'passed' }), /none of its tests did/],
    ['jest', jest({ status: 'passed' }, { wasInterrupted: true }), /interrupted/],
    ['cargo', '{"reason":"build-finished","success":false}', /the build failed/],
    ['gobench', 'goos: linux\n--- FAIL: BenchmarkA\nFAIL', /BenchmarkA/],
    [
      'googlebench',
      '{"benchmarks":[{"name":"a","error_occurred":true,"error_message":"no disk"}]}',
      /a failed: no disk/,
    ],
  ]) {
    const { broken } = await readIn(format, text);
    t.match([broken.length, ...broken], [1, cause], `${format}: ${cause.source}`);
  }
  const panic = await readIn('gotest', go(['run', 'A'], ['output', 'A', 'panic: boom\n'], ['fail']));
  t.match(panic.items, [{ name: 'A', status: 'error', traceback: /panic: boom/ }]);
  const unloaded = await readIn('jest', jest({ status: 'failed', message: 'No such module' }));
  t.same(columns(unloaded.items, 'name', 'status', 'traceback'), ['a.test.js|error|No such module']);
});

t.test("a skip's reason is kept", async (t) => {
  for (const text of [
    '1..1\nok 1 - a # SKIP no printer',
    '<test-run><test-case name="a" result="Skipped"><reason><message>no printer</message></reason></test-case></test-run>',
    '<TestRun><Results><UnitTestResult outcome="NotExecuted"><Output><ErrorInfo><Message>no printer</Message></ErrorInfo></Output></UnitTestResult></Results></TestRun>',
    go(
      ['run', 'A'],
      ['output', 'A', '    a_test.go:4: looking\n'],
      ['output', 'A', '    a_test.go:5: no printer\n'],
      ['skip', 'A'],
      ['pass'],
    ),
    'running 1 test\ntest a ... ignored, no printer\ntest result: ok.',
  ])
    t.same(columns(await read(undefined, text), 'status', 'skipReason'), ['ignore|no printer'], text.slice(0, 20));
});

t.test('of a vast output, both ends are kept', async (t) => {
  const chatter = Array.from({ length: 3000 }, (_, line) => ['output', 'A', `${line} ${'x'.repeat(100)}\n`]);
  const [{ traceback }] = await read('gotest', go(['run', 'A'], ...chatter, ['fail', 'A'], ['fail']));
  t.ok(traceback.length <= 65_536);
  t.match(traceback, /^0 x[^]*…[^]*2999 x+$/);
});

t.test("a failed test of Rust may quote another run, and an example's name outlasts edits", async (t) => {
  const quoted = 'running 1 test\ntest inner ... ok\ntest result: ok. 1 passed';
  const text = `running 1 test\ntest a ... FAILED\n\nfailures:\n\n---- a stdout ----\n${quoted}\n\nfailures:\n    a\n\ntest result: FAILED.`;
  const { items, broken } = await readIn('libtest', text);
  t.same([columns(items, 'name', 'traceback'), broken], [[`a|${quoted}`], []]);
  const examples =
    'running 2 tests\ntest a.rs - f (line 12) ... ok\ntest a.rs - f (line 3) - compile ... ok\ntest result: ok.';
  t.same(columns(await read('libtest', examples), 'name', 'line'), ['a.rs - f #2|12', 'a.rs - f|3']);
  await t.rejects(read('libtest', 'running 2 tests\n..\ntest result: ok.'), /line 2: with --quiet/);
});

t.test("a traceback has the test's own words, and not its runner's", async (t) => {
  const late = 'failures (time limit exceeded):';
  const frame = JSON.stringify({
    Action: 'output',
    Package: 'p',
    Test: 'A',
    Output: '=== NEW A\n',
    OutputType: 'frame',
  });
  const failed = go(['output', 'A', 'no\n'], ['fail', 'A'], ['fail']);
  for (const [text, expected] of [
    [`${go(['run', 'A'], ['output', 'A', '=== ATTR  A owner db\n'])}\n${failed}`, 'A|failure|no'],
    [`${go(['run', 'A'])}\n${frame}\n${failed}`, 'A|failure|no'],
    ['running 1 test (shuffle seed: 7)\ntest a ... ok\ntest result: ok.', 'a|success|'],
    [
      `running 1 test\ntest a ... FAILED (time limit exceeded) <2.1s>\n${late}\n---- a stdout ----\nslow\n${late}\n    a\ntest result: FAILED.`,
      'a|failure|time limit exceeded\nslow',
    ],
    [
      '{"type":"suite","test_count":1}\n{"type":"test","name":"a","event":"failed","reason":"time limit exceeded"}\n{"type":"suite"}',
      'a|failure|time limit exceeded',
    ],
    [
      'running 1 test\ntest a.rs - f (line 3) ... ok\nsuccesses:\n---- a.rs - f (line 3) stdout ----\nhello\nsuccesses:\ntest result: ok.',
      'a.rs - f|success|',
    ],
  ]) {
    const { items, broken } = await readIn(undefined, text);
    t.same([columns(items, 'name', 'status', 'traceback'), broken], [[expected], []], expected);
  }
});
