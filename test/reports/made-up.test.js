/** Each file of made-up/ stands for a way in which a report can be misread. */
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { summarize } from '#src/reports/summary.js';
import { columns } from '../support/reports.js';
import { readIn } from './place.js';

const fileOf = (name) => path.join(import.meta.dirname, 'made-up', name);
const textOf = (name) => readFileSync(fileOf(name), 'utf8');

const CASES = [
  [
    'node-same-name.xml',
    'fixture name formerly',
    ['cart > when empty|is valid|test.is valid', 'user > when empty|is valid|test.is valid'],
  ],
  ['node-load-failure.xml', 'name file', ['test/broken.test.mjs|test/broken.test.mjs'], ['test/broken.test.mjs']],
  ['suite-per-browser.xml', 'fixture name suite', ['Menu|opens|chrome', 'Menu|opens|firefox']],
  [
    'display-name.trx',
    'fixture name stdout',
    ['Shop.ClientTests|config.json is read|', 'Shop.ServerTests|config.json is read|looked in /etc'],
  ],
  ['ctest-not-run.xml', 'name status', ['unit|error', 'gpu|ignore']],
  ['prove-verbose.tap', 'fixture name file', ['t/a.t|loads|t/a.t', 't/b.t|loads|t/b.t']],
  ['junit-output.xml', 'stderr suiteOutput skipReason', ['database is locked|starting the shop|', '||needs a printer']],
  ['mocha.tap', 'traceback', ['AssertionError: expected 2 to equal 3\n    at test/cart.js:9:17']],
  ['junit-file-line.xml', 'file line', ['test/cart_test.exs|7', 'test/cart_test.rb|9']],
  ['junit-durations.xml', 'duration', ['1234.5', '0.5', '1234.5', '1234.5']],
  ['branches.lcov', 'percentage branches coveredBranches', ['100|2|1']],
  ['two-sources.cobertura.xml', 'file', ['api/views.py', 'worker/jobs.py'], ['api/views.py', 'worker/jobs.py']],
  ['method-lines-only.cobertura.xml', 'lines covered', ['2|1']],
  ['no-ci.jacoco.xml', 'lines covered line_hits', ['3|2|']],
  [
    'paths.jacoco.xml',
    'file',
    ['src/main/java/org/shop/Cart.java', 'tools/sub/Run.ps1'],
    ['src/main/java/org/shop/Cart.java'],
  ],
  ['import-path.gocover', 'file', ['cart/cart.go'], { 'go.mod': 'module example.org/shop\n' }],
  ['rule-index.sarif', 'type category', ['R1/sub|error']],
  ['flake8-as-pylint.txt', 'type category', ['F821|error', 'E501|convention']],
];

for (const [name, fields, expected, files] of CASES) {
  t.test(name, async (t) => {
    const { items, broken } = await readIn(undefined, textOf(name), { files });
    t.same([columns(items, ...fields.split(' ')), broken], [expected, []]);
  });
}

t.test('two packages with a file of one path', async (t) => {
  const read = (dir) => readIn('lcov', textOf(`monorepo-${dir}.lcov`), { dir });
  const items = (await Promise.all(['a', 'b'].map(read))).flatMap((report) => report.items);
  t.has(await summarize('coverage', items), { files: 2, lines: 4, covered: 2, percentage: 50 });
});

t.test('bitten report does not call a broken run clean', async (t) => {
  const program = path.join(import.meta.dirname, '../../dist/src/cli/bitten.js');
  const report = (name) => spawnSync(process.execPath, [program, 'report', fileOf(name)], { encoding: 'utf8' });
  for (const [name, cause] of [
    ['host-aborted.trx', /The active test run was aborted/],
    ['tool-failed.sarif', /cart.js cannot be parsed/],
  ]) {
    const { status, stdout, stderr } = report(name);
    t.match({ status, stderr, ...JSON.parse(stdout) }, { status: 0, stderr: cause, broken: [cause] }, name);
  }
  t.match(report('libcheck-as-junit.xml'), { status: 1, stderr: /line 2: not a JUnit report: it has <suite>/ });
});
