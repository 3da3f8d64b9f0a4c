import t from 'tap';
import { clientsOf } from '../support/client.js';
import { serve } from '../support/master.js';
import { open, xml } from '../support/pages.js';
import { Peer } from '../support/peer.js';
import { gitRepository } from '../support/repository.js';
import { configuration, plainRecipe, platform, recipe, secret, sourceOf } from '../support/resources.js';

const repository = gitRepository();
repository.commit(
  { 'src/sum.c': 'wrong\nfile\n', 'app/src/sum.c': 'int sum() {\n  return carry;\n}\n', 'private.txt': 'hidden' },
  { message: 'Carry the one', author: 'Grace <grace@example.org>' },
);
const script = `echo "key s3cret-value"; echo 'Fetching things' >&2; sleep 0.2
echo "src/sum.c:2:10: error: 'carry' undeclared" >&2
seq 300 | sed 's/^/Cleaning up (part /'; exit 2`;
const master = await serve(
  t,
  [
    secret('keys', { key: 's3cret-value' }),
    platform('ours', { name: 'worker' }),
    platform('any', { name: 'peer' }),
    recipe(
      [
        { id: 'get', checkout: {} },
        { id: 'hello', run: 'echo cleaning UP first' },
        { id: 'compile', dir: 'app', run: script },
      ],
      'real',
    ),
    plainRecipe(),
    configuration(
      {
        source: sourceOf(repository),
        recipe: { name: 'real' },
        platforms: ['ours'],
        env: [{ name: 'KEY', valueFrom: { secretKeyRef: { name: 'keys', key: 'key' } } }],
      },
      'real',
    ),
    configuration({ source: sourceOf(repository) }),
  ],
  { slaves: 1 },
);
const { bitten } = clientsOf(t, master);
const peer = new Peer(master);
const { number } = (await master.ended(await master.build(({ spec }) => spec.configuration === 'real'))).status;
const at = `/build/${number}`;
const pageOf = ({ status }, rest = '') => open(master, `/build/${status.number}${rest}`);

await t.test('a failed build begins with the telling lines, which lead to the source', async (t) => {
  const page = await open(master, at);
  t.match(page.text, /Summary Log Step compile failed 3 src\/sum.c:2:10 : error: 'carry' undeclared/);
  t.match(page.text, 'Run it locally bitten run --configuration real --step compile');
  const link = page.link(/^src\/sum.c:2/).replace(/#.*/, '');
  const source = await open(master, link);
  t.match(source.text, 'app/src/sum.c', "the file in the step's dir, and not its namesake");
  t.match(source.markup, /id="L2" class=" marked">.*return carry/);
  t.equal((await open(master, link.replace('src%2Fsum.c', 'private.txt'))).status, 404, 'a link is good for one file');
});

await t.test('a log has its script and times, and standard error is not a failure', async (t) => {
  const { markup, text } = await open(master, `${at}/log/2`);
  t.match(text, 'echo "key ***"; echo \'Fetching things\'');
  t.notMatch(markup, 's3cret-value');
  t.match(markup, /class="stderr">.*?<samp>Fetching things/);
  t.same(
    [...markup.matchAll(/class="error">.*?<samp>(.*?)</g)].map(([, line]) => line),
    ['sh exited with status 2'],
  );
  const lines = (await bitten(`logs ${number} --step compile --times -o json`)).stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  t.ok(lines.find((line) => /undeclared/.test(line.text)).elapsed >= 200);
  t.match(text, /\d \d:\d\d\.\d Fetching things/);
  t.match((await bitten(`logs ${number} --step hello --times`)).stdout, /^ \d:\d\d\.\d cleaning UP first\n$/);
  t.equal(await master.api(`builds/${number}/log?step=1`), 'cleaning UP first\n');
});

await t.test('logs are searched across steps, a page at a time', async (t) => {
  const first = await open(master, `${at}/search?q=cleaning+up`);
  t.match(first.text, /200 lines, and there are more .*hello 1 \S+ cleaning UP first compile /);
  const second = await open(master, first.link(/Later matches/));
  const parts = [first, second].flatMap(({ text }) => text.match(/(?<=\(part )\d+/g).map(Number));
  t.same(
    parts,
    Array.from({ length: 300 }, (_, index) => index + 1),
  );
  t.match((await open(master, `${at}/search?q=.*`)).text, 'No line has this text');
  t.match((await bitten(`logs ${number} --grep (PART`)).stdout, /^(compile:\d+: Cleaning up \(part \d+\n){300}$/);
  t.match(await bitten(`logs ${number} --grep part --step hello`), { status: 1, stdout: /^$/ });
  for (const query of [`q=${'a'.repeat(201)}`, 'q=a&continue=x'])
    t.equal((await master.request(`builds/${number}/log/search?${query}`)).status, 400, query);
});

await t.test("a linter's errors come before its warnings, and the original slave's log shows", async (t) => {
  const warnings = '<problem file="a.c" line="1" category="warning">Untidy</problem>'.repeat(20);
  const error = '<problem file="app/src/sum.c" line="2" category="error">Undeclared</problem>';
  const build = await peer.run(() => [
    'failure',
    `<log><message level="error">Linting</message></log><report category="lint">${warnings}${error}</report>`,
  ]);
  const page = await pageOf(build);
  t.match(page.text, 'Step one failed 1 error app/src/sum.c:2 error Undeclared Whole log');
  t.match((await open(master, page.link(/sum.c:2/))).text, 'return carry');
  t.match((await pageOf(build, '/log/0')).text, /<sh:exec executable="true"\/> .* 1 Linting/);
});

await t.test("a test's traceback leads to the source, and all that it printed is kept", async (t) => {
  repository.commit(undefined, { message: 'Tidy the sums', author: 'Alan <alan@example.org>' });
  const traceback = `<traceback>${xml('Error: no\n    at sum (/ws/app/src/sum.c:3:1)')}</traceback>`;
  const build = await peer.run(() => [
    'failure',
    `<error kind="exit">sh exited with status 1</error><report category="test">
      <test name="adds" status="failure" stderr="locked" suiteOutput="starting">${traceback}</test>
      <test name="prints" status="ignore" skipReason="needs a printer"/>
      <test name="races" status="success" flaky="true"><traceback>Too late</traceback></test></report>
    <report category="coverage"><coverage file="app/src/sum.c" line_hits="1 1 -" branch_hits="2:1/2"/></report>`,
  ]);
  const page = await pageOf(build);
  t.match(
    page.text,
    /Coverage Failing tests 1 new failure adds Error: no .* bitten run --configuration main --step one/,
  );
  t.match((await open(master, page.link(/sum.c:3/))).text, 'return carry; 1 of 2 branches');
  t.match((await pageOf(build, '/test?id=adds')).text, "Standard error locked The suite's output starting");
  t.match((await pageOf(build, '/test?id=races')).text, /flaky pass races .* The failure before it passed Too late/);
  t.match((await pageOf(build, '/tests?show=skipped')).rows[1], 'skipped prints needs a printer');
  t.match((await pageOf(build, '/coverage')).rows[1], 'app/src/sum.c 2 0 1 of 2');
});

await t.test('a metric that got worse is pointed out, and fails nothing', async (t) => {
  let build;
  for (const value of [100, 101, 99, 100, 100, 180]) {
    repository.commit();
    build = await peer.run(() => [
      'success',
      `<report category="metric"><metric name="Sum" value="${value}" unit="ms"/></report>`,
    ]);
  }
  t.equal(build.status.phase, 'Succeeded');
  await master.until('the comparison', async () =>
    /Metrics that got worse 1 worse Sum 180 ms usually 100 ms, \+80%/.test((await pageOf(build)).text),
  );
  t.pass('the page says so');
});

await t.test('lists show the branch, author, subject and trigger, and filter by them', async (t) => {
  await master.ended(await master.force('real'));
  const rowsOf = async (query) => (await open(master, `/history?${query}`)).rows.slice(1);
  t.match(await rowsOf('configuration=main&author=ALAN'), [/1 failing Tidy the sums \w+ · Alan main main any commit/]);
  for (const [query, amount] of [
    ['configuration=main&author=alan@example', 1],
    ['subject=carry', 2],
    ['trigger=forced', 1],
    ['configuration=main&branch=main', 8],
    ['branch=mai', 0],
    ['subject=carry&author=alan', 0],
  ])
    t.equal((await rowsOf(query)).length, amount, query);
});

await t.test('a step that was cancelled is not said to have broken anything', async (t) => {
  const { metadata } = await master.force();
  await peer.take();
  await open(master, `/build/${metadata.name}/cancel`, { form: {} });
  const { text } = await pageOf(await master.ended(metadata.name));
  t.match(text, 'Summary Log It was cancelled');
  t.notMatch(text, 'Step one failed');
});
