import t from 'tap';
import { clientsOf } from '../support/client.js';
import { MARKUP, open } from '../support/pages.js';
import { short, story } from '../support/story.js';

const { master, first, commit, push, run, search } = await story(t, { bisect: true });
const { start, bitten } = clientsOf(t, master);
const textAt = async (path) => (await open(master, path)).text;
const refreshOf = ({ markup }) => /data-refresh="(\d*)"/.exec(markup)[1];

const docs = commit(`Reword \x1b[2J${MARKUP}`, 'Alan');
const older = commit('Round down\n\nAt length', 'Grace', ['old']);
const newer = commit('Carry twice', 'Edsger', ['old', 'fresh', 'twin']);
const head = commit('Tidy up', 'Alan', ['old', 'fresh', 'twin']);
push();
const broken = await run();
const page = `/build/${broken.status.number}`;

await t.test('while a search goes on, the suspects are shown', async (t) => {
  const shown = await open(master, page);
  t.match(shown.text, /Failing tests 3 .* Cause Searching for the culprit\. The suspects are 4 revisions/);
  t.match(shown.text, new RegExp(`Cause .* ${short(older)} Round down Grace, .*${short(docs)} Reword .* Steps`));
  t.match(shown.text, MARKUP);
  t.notMatch(shown.markup, '<evil');
  t.equal(refreshOf(shown), '3');
  t.match(
    await textAt('/configuration/main'),
    /any #2 3 failing Searching for the culprit.* For sums.fresh, sums.old, sums.twin/,
  );
  t.match((await bitten('builds')).stdout, /^2 .* The suspects are 4 revisions/m);
  const { stdout } = await bitten('explain 2');
  t.match(stdout, /sums.twin failed. The suspects are 4 .*\n +Ask again later/);
  t.match(stdout, `revision ${short(older)} is a suspect, by Grace: Round down\n`);
  t.notMatch(stdout, '\x1b');
});

await t.test('build --wait does not wait for the search, and says how to follow it', async (t) => {
  const client = start('build main --wait');
  await master.build(({ spec }) => spec.trigger === 'forced');
  const { status: ended } = await run();
  const { status, stdout } = await client.done;
  t.equal(status, 1);
  t.match(stdout, /Cause +The suspects are 4 revisions/);
  t.match(stdout, new RegExp(`${short(head)} by Alan: Tidy up\n +${short(newer)}`));
  t.match(stdout, `It goes on. To follow it: bitten explain ${ended.number}\n`);
  t.match(stdout, `sums.twin [system] (still failing since ${short(head)}): Bad twin`);
  t.notMatch(stdout, '\x1b');
});

await t.test('each failure has its own culprit, wherever people look', async (t) => {
  await search(broken);
  await search(await master.build(({ spec }) => spec.trigger === 'forced'));
  const shown = await open(master, page);
  const [edsger, grace] = [`Culprit ${short(newer)} Carry twice Edsger`, `Culprit ${short(older)} Round down Grace`];
  t.match(shown.text, new RegExp(`${edsger}[^F]* For sums.fresh, sums.twin ${grace}[^F]* For sums.old Steps`));
  t.match(shown.text, `Bad old Failing since ${short(older)} · ${grace}`);
  t.match(shown.text, `sums.twin system Bad twin Failing since ${short(newer)} · ${edsger}`);
  t.equal(refreshOf(shown), '');

  const { rows, text } = await open(master, '/configuration/main');
  t.match(text, new RegExp(`3 failing .*${edsger}.*${grace}.* Revision any`));
  const tagged = rows.filter((row) => / culprit /.test(row)).map((row) => row.split(' ')[0]);
  t.same(tagged, [short(newer), short(older)]);
  t.match(await textAt('/feed.atom'), `Broken in ${short(newer)} by Edsger: Carry twice`);

  t.match((await bitten('builds')).stdout, new RegExp(`^2 .* Broken in ${short(newer)} by Edsger.* by Grace`, 'm'));
  t.match((await bitten('explain 2')).stdout, `sums.old failed. Broken in ${short(older)} by Grace: Round down`);
  const { stderr } = await bitten('logs -f 2');
  t.match(stderr, new RegExp(`Culprit +${older} by Grace: Round down\n +for sums.old\n`));
  t.notMatch(stderr, 'It goes on');
});

await t.test('namesakes are told apart, whether they pass or fail', async (t) => {
  t.match((await open(master, '/build/1/tests?q=twin')).rows.slice(1), [/sums.twin unit/, /sums.twin system/]);
  t.match((await open(master, '/build/1/tests?q=slow')).rows[1], /sums.slow 12s$/);
  t.match(await textAt(`${page}/test?id=sums.twin`), /passed sums.twin History · unit .* sums.twin History · system/);
  t.match(await textAt('/configuration/main/tests'), 'sums.twin any still failing system');
});

await t.test('a build that does not count for its branch says so', async (t) => {
  const searching = await master.build(({ spec, status }) => spec.trigger === 'bisect' && status.finishedAt);
  await master.force('main', { revision: first, variables: { fast: 'yes' } });
  const ended = async (filter) => {
    for (;;) {
      const build = await run();
      if (filter(build)) return build;
    }
  };
  const varied = await ended(({ spec }) => spec.variables);
  const unmerged = commit('Try something', 'Alan');
  await master.force('main', { branch: 'main', revision: unmerged });
  const stray = await ended(({ spec }) => spec.revision === unmerged);

  const [listed, waterfall, feed] = await Promise.all(['/history', '/waterfall', '/feed.atom'].map(textAt));
  const { stdout } = await bitten('builds --all');
  for (const [{ status }, label, why] of [
    [searching, 'search', 'a search for a culprit made it'],
    [varied, 'other variables', "it has other variables than the configuration's"],
    [stray, 'off branch', 'its revision is not on the branch'],
  ]) {
    const { number } = status;
    t.match(await textAt(`/build/${number}`), `This build does not count for its branch: ${why}`);
    t.match((await bitten(`explain ${number}`)).stdout, `build ${number} does not count for its branch: ${why}`);
    for (const text of [listed, waterfall, feed]) t.match(text, new RegExp(`#${number} [^#]*${label}`));
    t.match(stdout, new RegExp(`^${number} .* \\(${label}\\) `, 'm'));
  }
  t.notMatch(await textAt(page), 'does not count');
  t.match(await textAt(page), 'Branch main');
  t.notMatch(await textAt(`/build/${stray.status.number}`), 'Branch main');
  t.notMatch((await bitten('builds --all -b main')).stdout, short(unmerged));

  const [own, others] = (await textAt('/configuration/main')).split('Revisions that are not on the branch');
  t.match(own, /3 failing .*Culprit/, 'the branch is still red');
  t.match(own, `#${varied.status.number} passed other variables`);
  t.notMatch(own, short(unmerged));
  t.match(others, short(unmerged));
});
