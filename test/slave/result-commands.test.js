import t from 'tap';
import { codeOfLines } from '#src/slave/commands/results/python-source.js';
import { runStep } from '../support/local-reports.js';
import { columns } from '../support/reports.js';

const tests = ({ passed, reports }) => [
  passed,
  ...columns(reports.test, 'fixture', 'name', 'status', 'file', 'traceback'),
];
const coverage = ({ passed, reports }) => [
  passed,
  ...columns(reports.coverage, 'name', 'file', 'lines', 'percentage', 'line_hits'),
];

t.test('a missing or malformed input is a warning, except for Cobertura', async (t) => {
  const files = { 'bad.xml': '<a><testcase><failure/></testcase>', 'three.xml': '<test-run/>' };
  const warned = runStep('<c:cunit file="absent"/><java:junit file="bad.xml"/><mono:nunit file="three.xml"/>', files);
  t.same([warned.passed, warned.reports], [true, {}]);
  t.match(warned.output, /absent: there is no such file.*bad.xml: line 1.*format of NUnit 3/s);
  t.notOk(runStep('<java:cobertura file="absent"/>', files).passed);
});

t.test('c:cppunit and c:cunit', async (t) => {
  const result = runStep('<c:cppunit file="cpp.xml" srcdir="t"/><c:cunit file="c.xml"/>', {
    'cpp.xml': `<TestRun><FailedTests><FailedTest><Name>ns::A::b</Name><Location><File>a.cc</File></Location>
      <Message>no</Message></FailedTest></FailedTests><SuccessfulTests><Test><Name>free</Name></Test></SuccessfulTests></TestRun>`,
    'c.xml': `<R><CUNIT_RESULT_LISTING><CUNIT_RUN_SUITE><CUNIT_RUN_SUITE_SUCCESS><SUITE_NAME> s </SUITE_NAME>
      <CUNIT_RUN_TEST_RECORD><CUNIT_RUN_TEST_SUCCESS><TEST_NAME> u </TEST_NAME></CUNIT_RUN_TEST_SUCCESS></CUNIT_RUN_TEST_RECORD>
      </CUNIT_RUN_SUITE_SUCCESS><CUNIT_RUN_SUITE_FAILURE><SUITE_NAME>db</SUITE_NAME></CUNIT_RUN_SUITE_FAILURE>
      </CUNIT_RUN_SUITE></CUNIT_RESULT_LISTING></R>`,
  });
  t.same(tests(result), [false, 'ns::A|b|failure|t/a.cc|no', '|free|success||', 's|u|success||', 'db||error||']);
});

t.test('c:cunit says where a test failed', async (t) => {
  const result = runStep('<c:cunit file="c.xml"/>', {
    'c.xml': `<R><CUNIT_RUN_SUITE><CUNIT_RUN_SUITE_SUCCESS><SUITE_NAME>s</SUITE_NAME><CUNIT_RUN_TEST_RECORD>
      <CUNIT_RUN_TEST_FAILURE><TEST_NAME> u </TEST_NAME><FILE_NAME> u.c </FILE_NAME><LINE_NUMBER> 9 </LINE_NUMBER>
      <CONDITION> a == 1 </CONDITION></CUNIT_RUN_TEST_FAILURE></CUNIT_RUN_TEST_RECORD></CUNIT_RUN_SUITE_SUCCESS>
      </CUNIT_RUN_SUITE></R>`,
  });
  t.same(tests(result), [false, 's|u|failure|u.c|a == 1']);
  t.match(result.output, 'u.c:9: s.u failed: a == 1');
});

t.test('java:junit heads a trace with its type', async (t) => {
  const xml =
    '<testsuite><testcase classname="p.A" name="b"><error type="E" message="m">at b</error></testcase></testsuite>';
  const result = runStep('<java:junit file="T*.xml" srcdir="src"/>', { 'T1.xml': xml });
  t.same(tests(result), [false, 'p.A|b|error|src/p/A.java|E: m\nat b']);
});

t.test('mono:nunit fails the step only for a test with a <failure>', async (t) => {
  const run = (inside) =>
    runStep('<mono:nunit file="n.xml"/>', {
      'n.xml': `<test-results><test-suite name="S"><results>
        <test-case name="a" executed="True" success="False">${inside}</test-case></results></test-suite></test-results>`,
    });
  t.same(tests(run('')), [true, 'S|a|failure||']);
  t.same(tests(run('<failure><stack-trace>at a</stack-trace></failure>')), [false, 'S|a|failure||at a']);
});

t.test('php:phpunit goes by the counts of the top suites', async (t) => {
  const xml = `<testsuites><testsuite name="T" file="BASE/T.php" errors="1">
    <testsuite name="T::many"><testcase name="a"><skipped/></testcase></testsuite></testsuite></testsuites>`;
  t.same(tests(runStep('<php:phpunit file="p.xml"/>', { 'p.xml': xml })), [false, 'T::many|a|ignore|T.php|']);
});

t.test('php:coverage reads Clover and Phing', async (t) => {
  const lines = [1, 1, 0].map((count) => `<line type="stmt" count="${count}"/>`).join('');
  const result = runStep('<php:coverage file="clover.xml"/><php:coverage file="phing.xml"/>', {
    'clover.xml': `<coverage><project><package><file name="BASE/A.php"><class name="A"/>${lines}</file></package>
      <file name="BASE-2/B.php"><class name="B"/></file></project></coverage>`,
    'phing.xml': '<s><package><class name="C" statementcount="8" statementscovered="1"/></package></s>',
  });
  t.same(coverage(result), [true, 'A|A.php|3|66|', 'C||8|12.5|']);
});

t.test('python:unittest drops a file outside the build, and goes by the status attribute', async (t) => {
  const xml =
    '<r><test name="a" file="../x.py"><status>error</status></test><test status="success" file="./t.py"/></r>';
  t.same(tests(runStep('<python:unittest file="u.xml"/>', { 'u.xml': xml })), [true, '|a|error||', '||success|t.py|']);
});

const sources = {
  'p/a.py': '"""Doc."""\nx = (1,\n  2)\ny = 3\n',
  'p/b.py': 'z = 1\n',
  'p/skip.py': '',
  'p/.svn/c.py': '',
};
const fileSet = 'include="p/*" exclude="skip.*"';

t.test('python:coverage reads the old and the current table', async (t) => {
  const run = (row) => coverage(runStep(`<python:coverage summary="s" ${fileSet}/>`, { ...sources, s: row }));
  const expected = [true, 'p.a|p/a.py|10|70|', 'p.b|p/b.py||0|'];
  t.same(run('p.a   10   7   70%   3, 7-9 BASE/p/a.py'), expected);
  t.same(run('p/a.py   10   3   4   1   70%   2->exit, 7-9, 11->12\nTOTAL 10 3 70%'), expected);
});

t.test('python:trace', async (t) => {
  const result = runStep(`<python:trace summary="s" coverdir="c" ${fileSet}/>`, {
    ...sources,
    s: '    2    50%   p.a   (BASE/p/a.py)',
    'c/p.a.cover': '       """Doc."""\n    2: x = (1,\n         2)\n>>>>>> y = 3\n',
  });
  t.same(coverage(result), [true, 'p.a|p/a.py|3|67|- 2 2 0', 'p.b|p/b.py|1|0|']);
});

t.test('python:figleaf reads its pickle as data', async (t) => {
  const run = (s) => runStep(`<python:figleaf summary="s" ${fileSet}/>`, { ...sources, s });
  const pickle =
    "(dp1\nS'BASE/p/a.py'\np2\nc__builtin__\nset\np3\n((lp4\nI2\naI3\natRp5\nsVBASE/p/b.py\ng3\n((lI1\natRs.";
  t.same(coverage(run(pickle)), [true, 'p.a|p/a.py|3|67|- 1 1 0', 'p.b|p/b.py|1|100|1']);
  t.match(run('cos\ngetcwd\n(tR.'), { passed: true, output: 'not a figleaf pickle: unexpected "R"' });
});

t.test('which Python lines are code', async (t) => {
  const lines = [
    ['"""Doc', false],
    [`it's "" \\""" still`, false],
    ['"""', false],
    ['x = "#" # """', true],
    ["y = '''", true],
    ['# in a string', true],
    ['', false],
    ["'''", true],
    ["    r'''doc'''  # and a comment", false],
    ['z = \'"""\'', true],
    ['  # comment', false],
  ];
  t.same(
    codeOfLines(lines.map(([text]) => text).join('\n')).map(Boolean),
    lines.map(([, isCode]) => isCode),
  );
});
