import { readFileSync } from 'node:fs';
import t from 'tap';
import { FORMATS, readReport } from '#src/reports/readers/index.js';
import { chunks, collect, read } from '../support/reports.js';

const EXAMPLES = {
  junit: '<testsuite><testcase name="a"><system-out>\nok 1\n</system-out></testcase></testsuite>',
  nunit: '<test-run><test-case name="a" result="Passed"/></test-run>',
  trx: '<TestRun><Results><UnitTestResult testName="a" outcome="Passed"/></Results></TestRun>',
  tap: '1..1\nok 1\n',
  cobertura: '<coverage><packages><package><classes><class filename="a"/></classes></package></packages></coverage>',
  lcov: 'SF:a\nend_of_record\n',
  jacoco: '<report><package name="p"><sourcefile name="A.java"/></package></report>',
  clover: '<coverage><project><file name="a"/></project></coverage>',
  gocover: 'mode: set\na.go:1.1,1.9 1 1\n',
  checkstyle: '<checkstyle><file name="a"><error/></file></checkstyle>',
  sarif: '{"version": "2.1.0", "runs": [{"results": [{}]}]}',
  pylint: 'a.py:1:0: C0114: Missing docstring\n',
  gotest: '{"Action":"pass","Package":"p","Test":"TestA"}\n{"Action":"pass","Package":"p"}\n',
  libtest: 'running 1 test\ntest a ... ok\n\ntest result: ok. 1 passed\n',
  jest: '{"testResults": [{"assertionResults": [{"title": "a", "status": "passed"}]}]}',
  gcc: 'a.c:1:2: warning: odd\n',
  msbuild: 'a.cs(1,2): warning CS1: odd\n',
  eslint: '[{"filePath": "a.js", "messages": [{"severity": 1}]}]',
  cargo: '{"reason":"compiler-message","message":{"level":"warning","message":"odd","spans":[{"is_primary":true}]}}\n',
  gobench: 'BenchmarkA-2 10 4.5 ns/op\n',
  googlebench: '{"context": {}, "benchmarks": [{"name": "a", "real_time": 1}]}',
  'pytest-benchmark': '{"machine_info": {}, "benchmarks": [{"name": "a", "stats": {"median": 1}}]}',
  bitten: '<report><test name="a" status="success"/></report>',
};

const LOGS = ['gcc', 'msbuild', 'cargo'];

t.test('each format reads its own files and refuses those of every other', async (t) => {
  for (const format of FORMATS) {
    t.equal((await read(format, EXAMPLES[format])).length, 1, format);
    for (const other of FORMATS.filter((name) => name !== format)) {
      // A build's log may hold the results of tests, and no problem.
      const isLog = LOGS.includes(format) && ['tap', 'libtest', 'gobench'].includes(other);
      if (isLog) t.same(await read(format, EXAMPLES[other]), [], `${other} as ${format}`);
      else await t.rejects(read(format, EXAMPLES[other]), { name: 'InputError' }, `${other} as ${format}`);
    }
  }
});

t.test('an empty file is an error, except where the tool writes one', async (t) => {
  for (const format of FORMATS) {
    if ([...LOGS, 'pylint'].includes(format)) t.same(await read(format, ''), []);
    else await t.rejects(read(format, ''), { name: 'InputError' }, format);
  }
});

t.test('without a format, the content tells', async (t) => {
  for (const [format, example] of Object.entries(EXAMPLES)) {
    const expected = await read(format, example);
    t.same(await read(undefined, example, { chunkSize: 7 }), expected, format);
    const saved = Buffer.from(`\ufeff${example.replaceAll('\n', '\r\n')}`, 'utf16le');
    t.same(await read(undefined, saved), expected, `${format} in UTF-16`);
  }
  const log = `${'[ 50%] Building a.c\n'.repeat(20_000)}${EXAMPLES.gcc}`;
  t.equal((await read(undefined, log)).length, 1, 'a warning far down a log');
  t.equal((await read(undefined, `\n> shop@1.0.0 test\n> jest --json\n\n${EXAMPLES.jest}`)).length, 1, "npm's banner");
  for (const content of ['', 'Segmentation fault\n', '<html><body/></html>', '{"name": "shop"}'])
    await t.rejects(read(undefined, content), /does not tell its format; name one of junit, /, content);
});

t.test('the manual lists every format', async (t) => {
  const manual = readFileSync(new URL('../../docs/reports.md', import.meta.url), 'utf8');
  for (const format of FORMATS) t.match(manual, new RegExp(`^\\| \`${format}\``, 'm'), format);
});

t.test("Bitten's own format", async (t) => {
  const open = async (xml, options) => {
    const { category, items } = await readReport('bitten', chunks(xml), options);
    return { category, items: await collect(items) };
  };
  t.strictSame(await open('<r><problem line="1" type="W1"> said <line>2</line></problem></r>'), {
    category: 'lint',
    items: [{ type: 'W1', msg: 'said', line: '2' }],
  });
  t.same(await open('<r><metric name="size" value="12" unit="kB"/></r>'), {
    category: 'metric',
    items: [{ type: 'metric', name: 'size', value: '12', unit: 'kB' }],
  });
  t.same(await open('<r category="coverage"/>'), { category: 'coverage', items: [] });
  t.same(await open('<r category="coverage"/>', { category: 'test' }), { category: 'test', items: [] });
  t.same(Object.keys((await open('<r><test __proto__="x"/></r>')).items[0]), ['type', '__proto__']);
  await t.rejects(open('<r/>'), /needs a "category" attribute/);
  await t.rejects(open('<r><test/>\n<problem/></r>'), /line 2: .*expected <test>, found <problem>/);
  await t.rejects(open('<r><metric name="size" value="12 kB"/></r>'), /"size" is "12 kB", not a number/);
});
