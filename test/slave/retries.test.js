import t from 'tap';
import { readResult } from '#src/protocol/result-reader.js';
import { compileSteps } from '#src/recipe/steps.js';
import { runRecipe } from '../support/slave-process.js';

/** Runs one step. Its script sees the number of its run as $n, and each run's list is noted. */
async function runStep(t, { run, ...step }, files) {
  const counting = 'echo $(cat "${BITTEN_TESTS:-/dev/null}") >> lists; n=$(wc -l < lists)';
  const steps = [
    { id: 'test', retries: 2, reports: [{ format: 'junit', file: '*.xml' }], ...step, run: `${counting}\n${run}` },
  ];
  const { status, output, read } = await runRecipe(t, compileSteps(steps), { files, args: ['--dump-reports'] });
  const items = { test: [], coverage: [] };
  const xml = `<result step="test" status="success">${output.match(/<report [^]*<\/report>/)?.[0] ?? ''}</result>`;
  for await (const events of readResult([Buffer.from(xml)]))
    for (const { type, category, item } of events) if (type === 'item') items[category].push(item);
  const outcomes = items.test.map(({ name, status, flaky }) => `${name} ${status}${flaky ? ' flaky' : ''}`);
  return { passed: status === 0, output, items, outcomes, lists: () => read('lists').split('\n').slice(0, -1) };
}

const FILES = { 'a.t': '', 'b.t': '', 'c.t': '' };
/** Such as `a:pass b:fail`. */
function junit(results, file = 'r.xml') {
  const cases = results.split(' ').map((result) => {
    const [name, outcome] = result.split(':');
    return `<testcase name="${name}" file="${name[0]}.t">${outcome === 'fail' ? '<failure>run ' + "'$n'" + '</failure>' : ''}</testcase>`;
  });
  return `echo '<testsuite>${cases.join('')}</testsuite>' > ${file}; status=${Number(results.includes('fail'))}`;
}
const byRun = (...runs) =>
  `status=0\ncase $((n)) in\n${runs.map((run, index) => `${index + 1}) ${run};;`).join('\n')}\nesac\nexit $status`;

const ALL = 'a.t b.t c.t';
const CASES = {
  'only the file that failed': {
    runs: [junit('a:pass b:fail c:pass'), junit('b:fail'), junit('b:pass')],
    lists: [ALL, 'b.t', 'b.t'],
    outcomes: ['a success', 'b success flaky', 'c success'],
  },
  'a run that stopped at its first failure': {
    runs: [junit('a:fail'), junit('a:pass b:pass c:fail'), junit('c:fail')],
    lists: [ALL, ALL, 'c.t'],
    outcomes: ['a success flaky', 'b success', 'c failure'],
  },
  'a script that stopped before its end': {
    runs: [`${junit('a:fail b:pass c:pass')}; false`, junit('a:pass b:pass c:pass')],
    lists: [ALL, ALL],
    outcomes: ['a success flaky', 'b success', 'c success'],
  },
  'a retry that runs nothing': {
    runs: [junit('a:pass b:fail c:pass'), 'true', `echo '<testsuite/>' > r.xml`],
    lists: [ALL, 'b.t', ALL],
    outcomes: ['a success', 'b failure', 'c success'],
  },
  'a retry that runs another test': {
    runs: [junit('a:pass b:fail b2:pass c:pass'), junit('b2:pass'), junit('a:pass b2:pass c:pass')],
    lists: [ALL, 'b.t', ALL],
    outcomes: ['a success', 'b failure', 'b2 success', 'c success'],
  },
  'reports with a new name for each run': {
    runs: [junit('a:pass b:fail c:pass', '1.xml'), junit('b:pass', '2.xml')],
    lists: [ALL, 'b.t'],
    outcomes: ['a success', 'b success flaky', 'c success'],
  },
};

for (const [name, { runs, lists, outcomes }] of Object.entries(CASES)) {
  await t.test(name, async (t) => {
    const result = await runStep(t, { tests: ['*.t'], run: byRun(...runs) }, FILES);
    t.strictSame([result.lists(), result.outcomes], [lists, outcomes]);
    t.equal(result.passed, !outcomes.join().includes('failure'), result.output.slice(-300));
  });
}

await t.test('the first failure is kept, and coverage is neither lost nor doubled', async (t) => {
  const lcov = (...hits) =>
    `printf 'SF:app.js\\n${hits.map((n, at) => `DA:${at + 1},${n}\\n`).join('')}end_of_record\\n' > c.info`;
  const run = byRun(`${junit('a:pass b:fail c:pass')}; ${lcov(3, 1, 0, 0)}`, `${junit('b:pass')}; ${lcov(1, 0, 1, 0)}`);
  const reports = [
    { format: 'junit', file: 'r.xml' },
    { format: 'lcov', file: 'c.info' },
  ];
  const { items } = await runStep(t, { tests: ['*.t'], run, reports }, FILES);
  t.match(items.test[1], { status: 'success', flaky: 'true', traceback: 'run 1' });
  t.match(items.coverage, { length: 1, 0: { line_hits: '3 1 1 0', covered: '3' } });
});

await t.test('without tests, the whole step', async (t) => {
  t.match(await runStep(t, { reports: [], run: '[ $n = 3 ]' }), {
    passed: true,
    output: /Retry 2 of 2: the whole step/,
  });
  t.match(await runStep(t, { reports: [], run: '[ $n = 4 ]' }), { passed: false });
});

await t.test("node's junit reporter, which names no file", async (t) => {
  const file = (body) => `const { test } = require('node:test'); test('works', () => { ${body} });`;
  const once = `const fs = require('fs'); if (!fs.existsSync('seen')) { fs.writeFileSync('seen', ''); throw new Error('once'); }`;
  const run = `"${process.execPath}" --test --test-reporter=junit --test-reporter-destination=r.xml $(cat "$BITTEN_TESTS")`;
  const result = await runStep(t, { tests: ['test/**/*.js'], run }, { 'test/a.js': file(''), 'test/b.js': file(once) });
  t.strictSame(result.lists(), ['test/a.js test/b.js', 'test/b.js']);
  t.match(result, { passed: true, outcomes: ['works success', 'works success flaky'] });
});

await t.test('the list is relative to dir, and a glob that matches nothing is an error', async (t) => {
  const files = { 'x/a b.t': '', 'x/deep/c.u': '', 'x/slow/d.t': '', 'x/node_modules/e.t': '', 'f.t': '' };
  const step = (tests) => compileSteps([{ id: 'test', dir: 'x', tests, run: 'cp "$BITTEN_TESTS" ../list' }]);
  t.equal((await runRecipe(t, step(['**/*.{t,u}', '!slow']), { files })).read('list'), 'a b.t\ndeep/c.u\n');
  const missed = await runRecipe(t, step(['*.t', '*.tt']), { files });
  t.match(missed.output, /<tests>: no file matches \*\.tt/);
  t.throws(() => missed.read('list'), { code: 'ENOENT' });
});
