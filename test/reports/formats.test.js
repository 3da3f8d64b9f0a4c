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
  bitten: '<report><test name="a" status="success"/></report>',
};

t.test('each format reads its own files and refuses those of every other', async (t) => {
  for (const format of FORMATS) {
    t.equal((await read(format, EXAMPLES[format])).length, 1, format);
    for (const other of FORMATS.filter((name) => name !== format)) {
      await t.rejects(read(format, EXAMPLES[other]), { name: 'InputError' }, `${other} as ${format}`);
    }
  }
});

t.test('an empty file is an error, except where the tool writes one', async (t) => {
  for (const format of FORMATS) {
    if (['lcov', 'pylint'].includes(format)) t.same(await read(format, ''), []);
    else await t.rejects(read(format, ''), { name: 'InputError' }, format);
  }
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
