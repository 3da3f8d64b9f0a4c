import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { bittenIn, startIn } from '../support/command.js';
import { gitRepository, scratch, writeFiles } from '../support/repository.js';
import { configuration, platform, recipe } from '../support/resources.js';
import { until } from '../support/wait.js';

const yaml = (...documents) => documents.map((document) => JSON.stringify(document)).join('\n---\n');
const project = (steps, spec) => yaml(platform(), recipe(steps), configuration({ source: { url: '.' }, ...spec }));
const junit = (name, failure) =>
  `<testsuite><testcase classname="cart" name="${name}">${failure ? `<failure>${failure}</failure>` : ''}</testcase></testsuite>`;
const testing = (name, failure, more) => ({
  id: name,
  run: `echo '${junit(name, failure)}' > ${name}.xml; ${failure ? 'false' : 'true'}`,
  reports: [{ format: 'junit', file: `${name}.xml` }],
  ...more,
});
const echo = (id, more) => ({ id, run: `echo ran ${id}`, ...more });
const ran = ({ output }) => [...output.matchAll(/^ran (.*)/gm)].map(([, what]) => what);

t.jobs = 2;

t.test("it ends as the master's build would, and shows the failures that were not expected", async (t) => {
  const steps = [
    { id: 'ignored', run: 'false', onerror: 'ignore' },
    testing('known', 'as ever'),
    testing('adds', 'expected 2\n  at cart.js:7', { onerror: 'continue' }),
    echo('between'),
    { id: 'second', run: 'false', onerror: 'continue' },
    echo('late'),
    echo('tidy', { always: true }),
  ];
  const dir = scratch({
    'bitten.yaml': project(steps, { maxFailures: 2, expectedFailuresFile: 'known.yaml' }),
    'known.yaml': '- test: cart.known',
  });
  const all = await bittenIn(dir, 'run');
  t.equal(all.status, 1);
  t.same(ran(all), ['between', 'tidy']);
  t.match(
    all.output,
    /ran tidy[^]*FAILED cart\.adds\n {4}expected 2\n {6}at cart\.js:7\n[^]*Stopped after 2 failed steps/,
  );
  t.notMatch(all.output, 'FAILED cart.known');

  const some = await bittenIn(dir, 'run', '--step', 'late', '--step', 'ignored', '--step', 'known');
  t.match(some, { status: 0, output: /1 failed as expected/ });
  t.same(ran(some), ['late']);
});

t.test('it has the variables, matrix, env and conditions of a forced build of the branch', async (t) => {
  const repository = gitRepository();
  const steps = [
    { id: 'show', run: 'echo "ran $BITTEN_SIZE $BITTEN_TONE $BITTEN_BRANCH $PLAIN $KEY ${RELEASE:-none} $(cat here)"' },
    echo('main', { if: { branches: ['main'] } }),
    echo('release', { if: { tags: ['v*'] } }),
  ];
  const env = [
    { name: 'PLAIN', value: 'plain' },
    { name: 'KEY', valueFrom: { secretKeyRef: { name: 'deploy', key: 'key' } } },
    { name: 'RELEASE', value: 'yes', if: { events: ['tag'] } },
  ];
  const spec = { variables: { tone: 'low' }, matrix: { size: ['s', 'm', 'l'] }, exclude: [{ size: 'm' }], env };
  repository.commit({ 'bitten.yaml': project(steps, spec), here: 'root', 'deep/er': '' });
  const run = (...flags) => startIn(path.join(repository.dir, 'deep'), ['run', ...flags], { KEY: 'top-secret' }).ended;
  t.same(ran(await run()), ['s low main plain *** none root', 'main', 'l low main plain *** none root', 'main']);
  t.same(ran(await run('--var', 'size=l', '--var', 'tone=high', '--step', 'show', '--step', 'release')), [
    'l high main plain *** none root',
    'release',
  ]);
});

t.test("it leaves the tree's files alone, and takes no old report for a new one", async (t) => {
  const repository = gitRepository();
  const xml = `<build xmlns:bitten="http://bitten.edgewall.org/tools/bitten" xmlns:svn="http://bitten.edgewall.org/tools/svn"
      xmlns:git="http://bitten.edgewall.org/tools/git" onerror="continue">
    <step id="get"><bitten:checkout/><git:checkout/><svn:update/></step>
    <step id="some"><bitten:run script="cp fine.txt out/new.xml"/><report format="junit" file="out/*.xml"/></step>
    <step id="none"><bitten:run script="true"/><report format="junit" file="old.xml"/></step>
  </build>`;
  repository.commit({ 'ci.xml': xml, code: 'committed', 'fine.txt': junit('new'), 'out/kept.xml': junit('tracked') });
  const edits = { code: 'edited', 'old.xml': junit('old'), 'out/gone.xml': junit('gone', 'long ago') };
  writeFiles(repository.dir, edits);
  const { status, output } = await bittenIn(repository.dir, 'run', 'ci.xml');
  t.equal(status, 1);
  t.match(output, /Step none failed: old\.xml: it is left from an earlier run[^]*2 of 2 passed/);
  for (const [file, text] of Object.entries(edits))
    t.equal(readFileSync(path.join(repository.dir, file), 'utf8'), text);
  t.equal(repository.git('status', '--porcelain'), 'M code\n?? old.xml\n?? out/gone.xml\n?? out/new.xml');
});

t.test('a recipe that checks out into a directory finds the tree there, whatever the tree is called', async (t) => {
  const steps = [
    { id: 'get', checkout: { dir: 'app' } },
    { id: 'show', dir: 'app', run: 'cat note' },
  ];
  const name = "it's $HOME ${config}";
  const tree = path.join(scratch({ [`${name}/a.yaml`]: yaml({ steps }), [`${name}/note`]: 'ran here\n' }), name);
  t.same(ran(await bittenIn(tree, 'run', 'a.yaml')), ['here']);
  writeFiles(tree, { 'b.yaml': yaml([{ id: 'show', run: 'cat note' }]) });
  t.same(ran(await bittenIn(tree, 'run', 'b.yaml')), ['here']);
});

t.test('a step gets all its test files, is retried, and leaves caches alone', async (t) => {
  const step = {
    id: 'flaky',
    cache: [{ paths: ['kept'] }],
    tests: ['*.check'],
    retries: 1,
    run: 'echo ran $(cat kept/file "$BITTEN_TESTS"); test -e once || { touch once; exit 1; }',
  };
  const dir = scratch({ 'bitten.yaml': yaml([step]), 'a.check': '', 'b.check': '', 'kept/file': 'mine\n' });
  const ended = await bittenIn(dir, 'run');
  t.equal(ended.status, 0);
  t.same(ran(ended), ['mine a.check b.check', 'mine a.check b.check']);
});

t.test("Ctrl-C ends the step's processes", async (t) => {
  const steps = [{ id: 'wait', run: 'sleep 600 & echo "child $!"; wait' }, echo('next')];
  const program = startIn(scratch({ 'bitten.yaml': yaml(steps) }), ['run']);
  const [, pid] = await until('the step', () => /child (\d+)/.exec(program.output));
  program.child.kill('SIGINT');
  const ended = await program.ended;
  t.match(ended, { status: 1, output: /It was interrupted/ });
  t.same(ran(ended), []);
  const isAlive = () => existsSync(`/proc/${pid}`) && !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  t.notOk(isAlive());
});

t.test('it says what is wrong with what it is given', async (t) => {
  const other = { ...configuration(), metadata: { name: 'other' } };
  const dir = scratch({
    'two.yaml': `${project([echo('a')])}\n---\n${yaml(other)}`,
    'bad.yaml': 'steps:\n- id: a\n  rnu: x',
  });
  for (const [args, message] of [
    [[], 'there is no bitten.yaml here; `bitten init` writes one'],
    [['two.yaml'], 'two.yaml: choose a BuildConfiguration with --configuration: main, other'],
    [['two.yaml', '--configuration', 'other', '--step', 'b'], 'the recipe has no step b, only a'],
    [['bad.yaml'], 'bad.yaml: line 3: steps[0].rnu is not a known field'],
  ])
    t.match(await bittenIn(dir, 'run', ...args), { status: 1, output: `bitten: ${message}` });
});
