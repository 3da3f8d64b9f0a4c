import t from 'tap';
import { clientsOf } from '../support/client.js';
import { serve } from '../support/master.js';
import { MARKUP, open, xml } from '../support/pages.js';
import { Peer } from '../support/peer.js';
import { configuration, plainRecipe, platform } from '../support/resources.js';
import { short, story } from '../support/story.js';

const ROUTE = 'buildconfigurations/main/tests';
const { master, first, commit, push, run, reconfigure } = await story(t);
const { bitten } = clientsOf(t, master);
const idsOf = async (query) => (await master.api(`${ROUTE}?${query}`)).items.map(({ id }) => id);

await master.force();
await run('shaky');
const older = commit('Round down', 'Grace', ['old']);
push();
await run();
const newer = commit('Carry twice', 'Edsger', ['old', 'fresh', 'twin']);
push();
await run();
await master.force('main', { variables: { fast: 'yes' } });
await run('slow');
await master.force();
await run();
const before = await master.api(ROUTE);
await reconfigure({ retention: { builds: 1 } });
await master.until('retention', async () => (await master.builds()).length === 2);

await t.test('the route counts what retention has deleted, and no build with other variables', async (t) => {
  const answer = await master.api(ROUTE);
  t.same(answer, before);
  t.match(answer, {
    total: 6,
    items: [
      { id: 'sums.shaky', runs: 5, failures: 1, flakes: 1, flakeRate: 0.2, duration: 0.03, since: undefined },
      { id: 'sums.old', failures: 3, flakes: 0, since: older, history: undefined, place: undefined },
      { id: 'sums.fresh', failures: 2, since: newer },
      { id: 'sums.twin', place: 'system', failures: 2 },
      { id: 'sums.slow', failures: 0, duration: 12 },
      { id: 'sums.twin', place: 'unit', failures: 0 },
    ],
  });
  t.match(await master.api(`${ROUTE}?order=slowest&limit=1`), { total: 6, items: { length: 1, 0: { name: 'slow' } } });
  t.same(await idsOf('order=failing&limit=3'), ['sums.old', 'sums.fresh', 'sums.twin']);
  t.same(await idsOf('order=name&q=S.S&platform=any'), ['sums.shaky', 'sums.slow']);
  const [{ history }] = (await master.api(`${ROUTE}?id=sums.shaky`)).items;
  t.same(
    history.map(({ number }) => number),
    [6, 4, 3, 2, 1],
  );
  t.match(history[3], { status: 'failure', flaky: true, revision: first, branch: 'main', duration: 0.03 });
});

await t.test('a wrong parameter is named', async (t) => {
  for (const [query, message] of [
    ['order=best', 'order must be flakiest or slowest or failing or name'],
    ['limit=-1', 'limit must be a whole number'],
    ['limit=0', 'limit must be above 0'],
    ['platform=vax', 'vax is not a platform of main (it has any)'],
  ])
    t.same(await (await master.request(`${ROUTE}?${query}`)).json(), { code: 400, message });
});

await t.test('bitten tests has under each heading only what belongs there', async (t) => {
  const { stdout } = await bitten('tests main');
  const [flakiest, slowest, failing] = stdout.split('\n\n');
  t.match(flakiest, /^Flakiest\nRUNS +FAILURES +FLAKY +TIME +TEST\n5 +1 +20% +30ms +sums.shaky$/);
  t.match(slowest, /^Slowest\n.*\n.* 12s .*sums.slow\n.*sums.twin \[system\]\n.*sums.twin \[unit\]\n/);
  t.same(failing.match(/sums.*/g), ['sums.old', 'sums.fresh', 'sums.twin [system]']);
  t.match(failing, short(older));
  t.same(JSON.parse((await bitten('tests main --json')).stdout), before);
  t.match(await bitten('tests main --order slowest --limit 1'), { stdout: /^Slowest\n.*\n.*slow\n$/, stderr: 'more' });
  t.match((await bitten('tests main --match slow')).stdout, /No test has been flaky[^]*No test fails/);
});

await t.test("bitten tests prints a test's history", async (t) => {
  const { stdout } = await bitten('tests main sums.shaky');
  t.match(stdout, /^sums.shaky\n5 runs, 1 failure, flake rate 20%, usually takes 30ms\n/);
  t.match(stdout, new RegExp(`^2 +any +main +${short(first)} +flaky `, 'm'));
  t.same(await bitten('tests main sums.none'), {
    status: 1,
    stdout: '',
    stderr: 'bitten: main has no test sums.none; see bitten tests main --order name\n',
  });
});

await t.test('the page leads to each history, which has the deleted builds', async (t) => {
  const page = await open(master, (await open(master, '/configuration/main/tests')).link(/Test statistics/));
  t.match(page.text, /Flakiest Test Runs Failures Flake rate sums.shaky 5 1 20% Slowest .*? sums.slow 5 0 12s/);
  t.match(
    page.text,
    new RegExp(`Longest failing .* sums.old 5 3 ${short(older)} .* sums.twin system 5 2 \\w+ [\\w ]+$`),
  );
  t.equal(page.link(/By platform/), '/configuration/main/tests');
  const { text, rows } = await open(master, page.link(/sums.old/));
  t.match(text, `Runs 5 · Failures 3 · Flake rate 0% · Usually takes 10ms · Failing since ${short(older)}`);
  const deleted = rows.filter((row) => row.startsWith('#')).map((row) => row.split(' ', 3).join(' '));
  t.same(deleted, [`#4 failed ${short(newer)}`, `#3 failed ${short(older)}`, `#2 passed ${short(first)}`]);
});

await t.test('without a source, namesakes are matched across platforms, and names stay text', async (t) => {
  const master = await serve(t, [
    plainRecipe(),
    platform(),
    platform('mac'),
    configuration({ platforms: ['any', 'mac'] }),
  ]);
  const { bitten } = clientsOf(t, master);
  t.same(await bitten('tests main'), { status: 0, stdout: '', stderr: 'No build has reported tests\n' });
  const item = (file, status) => `<test name="${xml(`\x9b1A${MARKUP}`)}" file="${file}" status="${status}"/>`;
  const items = [item('a.c', 'success'), item('b.c', 'failure')];
  await master.force();
  for (const order of [items, items.toReversed()])
    await new Peer(master).run(() => ['failure', `<report category="test">${order.join('')}</report>`]);
  t.match((await master.api(ROUTE)).items, [
    { place: 'b.c', runs: 2, failures: 2, failingSince: String },
    { place: 'a.c', runs: 2, failures: 0 },
  ]);
  const { stdout } = await bitten('tests main');
  t.match(stdout, `${MARKUP} [b.c]`);
  t.notMatch(stdout, '\x9b');
  const page = await open(master, '/configuration/main/statistics');
  t.match(page.text, `${MARKUP} b.c`);
  t.notMatch(page.markup, '<evil');
  t.match((await open(master, page.link(/evil/))).text, 'b.c · Runs 2 · Failures 2');
});
