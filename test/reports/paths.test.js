import t from 'tap';
import { summarize } from '#src/reports/summary.js';
import { runStep } from '../support/local-reports.js';
import { columns, read } from '../support/reports.js';
import { gitRepository } from '../support/repository.js';
import { readIn } from './place.js';

const lcov = (file, more = '') => `SF:${file}\nDA:1,1\n${more}end_of_record\n`;

t.test("a path is the repository's", async (t) => {
  const both = ['src/i.js', 'a/src/i.js', 'b/src/i.js'];
  for (const [why, file, place, expected] of [
    ["the step's dir", 'src/i.js', { files: both, dir: 'a' }, 'a/src/i.js'],
    ['the same, for a file that is gone', 'src/i.js', { dir: 'a' }, 'a/src/i.js'],
    ["the report's package", 'src/i.js', { files: both, report: 'b/coverage/lcov.info' }, 'b/src/i.js'],
    ['a report that is written elsewhere', 'src/i.js', { files: both, dir: 'a', report: 'out/a.info' }, 'a/src/i.js'],
    ['a tool that starts at the top', 'b/src/i.js', { files: both, dir: 'a' }, 'b/src/i.js'],
    ['a way up', '..\\src\\i.js', { files: both, dir: 'a' }, 'src/i.js'],
    ['an absolute path', '/ws/b/src/i.js', { dir: 'a' }, 'b/src/i.js'],
    ['a file of the system', '/usr/include/i.js', { files: both }, '/usr/include/i.js'],
    ['the only file that ends so', 'x/i.js', { files: ['deep/x/i.js', 'node_modules/x/i.js'] }, 'deep/x/i.js'],
    ['no guess between two', 'src/i.js', { files: both.slice(1) }, 'src/i.js'],
  ])
    t.equal((await readIn('lcov', lcov(file), place)).items[0].file, expected, why);
});

t.test('the roots of Maven, Go, SARIF and make', async (t) => {
  const filesOf = async (...args) => columns((await readIn(...args)).items, 'file');
  const unit = '<package name="p"><sourcefile name="A.java"/></package>';
  const files = ['one', 'two'].map((module) => `${module}/src/main/java/p/A.java`);
  t.same(await filesOf('jacoco', `<report>${unit}</report>`, { files, report: 'two/target/jacoco.xml' }), [files[1]]);
  const groups = `<report><group name="one">${unit}</group><group name="two">${unit}</group></report>`;
  t.same(await filesOf('jacoco', groups, { files }), files);

  const modules = { 'go/go.mod': 'module x.org/a\n', 'tool/go.mod': 'module x.org/a/v2 // next\n' };
  const profile = ['a/b.go', 'a/v2/c.go', 'ab/d.go'].map((file) => `x.org/${file}:1.1,1.2 1 1\n`).join('');
  t.same(await filesOf('gocover', `mode: set\n${profile}`, { files: modules }), [
    'go/b.go',
    'tool/c.go',
    'x.org/ab/d.go',
  ]);

  const results = [{ locations: [{ physicalLocation: { artifactLocation: { uri: 'a%20b.c', uriBaseId: 'SRC' } } }] }];
  const sarif = (uri) => {
    const originalUriBaseIds = { SRC: { uri: 'src/', uriBaseId: 'TOP' }, TOP: { uri } };
    return JSON.stringify({ version: '2.1.0', runs: [{ results, originalUriBaseIds }] });
  };
  t.same(await filesOf('sarif', sarif('file:///ws/app/')), ['app/src/a b.c']);
  t.same(await filesOf('sarif', sarif('file:///container/')), ['src/a b.c']);

  const log =
    "make[1]: Entering directory '/ws/lib'\na.c:1: error: x\nmake[1]: Leaving directory '/ws/lib'\na.c:1: error: x";
  t.same(await filesOf('gcc', log, { files: ['a.c', 'lib/a.c'] }), ['lib/a.c', 'a.c']);
});

t.test('the file of a test that names none', async (t) => {
  const files = {
    'tests/test_cart.py': '',
    'app/src/test/java/shop/CartTest.java': '',
    'test/cart.test.js': '',
    'cart.js': '',
    'go.mod': 'module x.org/a',
    'cart/a_test.go': 'func TestAdd(t *testing.T) {}',
  };
  for (const [attributes, expected, inside = ''] of [
    ['classname="tests.test_cart.TestCart" name="a"', 'tests/test_cart.py'],
    ['classname="shop.CartTest$Empty" name="a"', 'app/src/test/java/shop/CartTest.java'],
    ['classname="test/cart.test.js" name="a"', 'test/cart.test.js'],
    ['classname="x.org/a/cart" name="TestAdd/one"', 'cart/a_test.go'],
    [
      'classname="test"',
      'test/cart.test.js',
      '<failure>E\n  at f (/ws/cart.js:1:1)\n  at file:///ws/test/cart.test.js:2:3</failure>',
    ],
    ['classname="cart.js" name="a"', undefined],
    ['classname="tests.test_gone" name="a"', undefined],
  ]) {
    const { items } = await readIn('junit', `<testsuite><testcase ${attributes}>${inside}</testcase></testsuite>`, {
      files,
    });
    t.equal(items[0].file, expected, attributes);
  }
});

t.test('no name holds the directory of the build', async (t) => {
  const tap = 'not ok 1 - /ws/test/a.mjs\nok 2 - reads[file:///ws/a.json]\nok 3 - GET /users\n1..3';
  const { items, root } = await readIn('tap', tap);
  t.same(columns(items, 'name'), ['test/a.mjs', 'reads[a.json]', 'GET /users']);
  t.equal(items[0].formerly, `${root}/test/a.mjs`);
});

t.test("a slave knows the checkout's directory, and where the step ran", async (t) => {
  const repository = gitRepository();
  repository.commit({ 'a/src/i.js': '', 'src/i.js': '' });
  const ours = 'xmlns:b="http://bitten.edgewall.org/tools/bitten" xmlns:git="http://bitten.edgewall.org/tools/git"';
  const { output, reports } = runStep(
    `<git:checkout ${ours} url="${repository.dir}" dir="code"/><b:run ${ours} dir="code/a" script="true"/>
     <report file="out.info"/><python:pylint file="lint.txt"/>`,
    { 'out.info': lcov('src/i.js'), 'lint.txt': 'code/src/i.js:1:0: C0114: Odd\n' },
  );
  t.same(columns([...reports.coverage, ...reports.lint], 'file'), ['a/src/i.js', 'src/i.js'], output);
});

t.test('branches', async (t) => {
  const totalsOf = async (...reports) => {
    const items = await Promise.all(reports.map(async ([format, text]) => (await readIn(format, text)).items));
    const { files, coveredBranches, branches } = await summarize('coverage', items.flat());
    return `${files} file, ${coveredBranches} of ${branches}`;
  };
  const shard = (...taken) => ['lcov', lcov('a', taken.map((times, way) => `BRDA:1,0,${way},${times}\n`).join(''))];
  const clover = (line, all) => [
    'clover',
    `<coverage><project><file name="a"><metrics conditionals="${all}"/><line num="1" type="cond" ${line}/></file></project></coverage>`,
  ];
  const istanbul = clover('count="1" truecount="1" falsecount="2"', 3);
  const lines = '<lines><line number="1" hits="1" condition-coverage="25% (1/4)"/></lines>';
  const jacoco =
    '<report><package><sourcefile name="A"><line nr="1" ci="1" mb="3" cb="1"/></sourcefile></package></report>';
  t.equal(await totalsOf(shard(1, 0, '-'), shard(0, 2, 0), shard(1, 0, 0)), '1 file, 2 of 3', 'the union of shards');
  t.equal(await totalsOf(shard(1, 0, 0), istanbul), '1 file, 1 of 3', 'one run in two formats');
  t.equal(await totalsOf(shard(1, 0), shard()), '1 file, 1 of 2', 'a report without branches');
  t.equal(await totalsOf(clover('truecount="7" falsecount="0"', 2)), '1 file, 1 of 2', 'OpenClover');
  t.equal(
    await totalsOf(['cobertura', `<coverage><packages><class filename="a">${lines}</class></packages></coverage>`]),
    '1 file, 1 of 4',
  );
  const named = `<coverage><packages><class name="A" filename="a">${lines}</class></packages></coverage>`;
  t.equal(
    await totalsOf(['cobertura', named], shard(1, 1, 0, 0)),
    '1 file, 2 of 4',
    'tools that name a file differently',
  );
  t.equal(await totalsOf(['jacoco', jacoco], ['jacoco', jacoco]), '1 file, 1 of 4');
  t.notOk(
    'branches' in (await summarize('coverage', await read(...shard()))),
    'none are claimed where none are counted',
  );
});
