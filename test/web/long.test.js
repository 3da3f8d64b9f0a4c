import t from 'tap';
import { serve } from '../support/master.js';
import { numbered, open, Streamer, tests } from '../support/pages.js';
import { configuration, plainRecipe, platform } from '../support/resources.js';

const matrix = { seed: numbered(1, 30) };
const master = await serve(t, [
  plainRecipe(['one', 'two']),
  platform(),
  configuration(),
  configuration({ matrix }, 'sweep'),
]);
const peer = new Streamer(master);
await master.force();
await peer.take();

const linesOf = ({ markup }) =>
  [...markup.matchAll(/<div id="L(\d+)".*?<samp>(.*?)<\/samp>/g)].map(([, number, text]) => [Number(number), text]);

/** Follows a link from page to page, and gives the pages. */
async function walk(start, label) {
  const pages = [start];
  while (pages.at(-1).link(label) && pages.length < 20) pages.push(await open(master, pages.at(-1).link(label)));
  return pages;
}

await t.test('a log is paged, with no line left out or repeated, whatever its lines are like', async (t) => {
  const printed = numbered(1, 2600).map((line, index) =>
    index > 1000 && index < 1100 ? line + 'é'.repeat(5000) : line,
  );
  await peer.print(printed);
  const pages = await walk(await open(master, '/build/1/log/0?from=1'), /Later lines/);
  t.ok(pages.length > 2);
  t.same(
    pages.flatMap(linesOf),
    printed.map((line, index) => [index + 1, line]),
  );
  const earlier = await open(master, pages.at(-1).link(/Earlier lines/));
  t.equal(linesOf(earlier).at(-1)[0] + 1, linesOf(pages.at(-1))[0][0]);
  await peer.print(['x'.repeat(3_000_000), 'after']);
  const [[, long], [, next]] = linesOf(await open(master, '/build/1/log/0?attempt=1&after=2600'));
  t.match(long, /^x{16383}<i class="muted"> … and 2.8 MiB more/);
  t.equal(next, 'after');
});

await t.test('any of a million lines can be linked to', async (t) => {
  await peer.print(numbered(2603, 1_000_000));
  for (const line of [1, 2750, 654_321, 1_000_000]) {
    const page = await open(master, `/build/1/log/0?line=${line}`);
    t.match(page.markup, new RegExp(`id="L${line}" class="info marked"[^>]*><a [^>]*>${line}</a><samp>line ${line}<`));
    t.ok(linesOf(page).length <= 1000);
  }
  for (const query of ['', '?line=2000000', '?attempt=1&after=5', '?attempt=2&after=1000000'])
    t.same(linesOf(await open(master, `/build/1/log/0${query}`)).at(-1), [1_000_000, 'line 1000000'], query);
  t.match(
    (await open(master, '/build/1')).text,
    /one .+? 999901 line 999901 .* line 1000000 Whole log 1,000,000 lines/,
  );
  t.equal((await open(master, '/build/1/log/0?line=x')).status, 400);
  t.equal((await open(master, '/build/1/log/1')).status, 404);
});

await t.test('a long report is paged in both directions, failures first', async (t) => {
  const names = numbered(1, 650);
  await peer.result(
    'one',
    'success',
    tests(Object.fromEntries(names.map((name) => [name, name === 'line 600' ? 'failure' : 'success']))),
  );
  t.match((await open(master, '/build/1')).text, 'Traceback of line 600', 'while the build still runs');
  await peer.result('two');
  const namesOn = ({ text }) => text.match(/(?<=suite\.)line \d+/g);
  const forwards = await walk(await open(master, '/build/1/tests'), /Next/);
  t.same(forwards.flatMap(namesOn), ['line 600', ...names.filter((name) => name !== 'line 600')]);
  const backwards = await walk(forwards.at(-1), /Previous/);
  t.same(backwards.map(namesOn).reverse(), forwards.map(namesOn));
  const everywhere = await walk(await open(master, '/configuration/main/tests?show=all'), /Next/);
  t.same(everywhere.flatMap(namesOn), names.toSorted());
});

await t.test('of a long queue the front page shows the start and a count, and hides no configuration', async (t) => {
  await master.force('sweep');
  await master.force('main');
  await master.until('admission', async () => (await master.builds()).length === 32);
  const overview = await open(master, '/');
  t.match(overview.text, /Waiting 31 .*#32 main on any .* 21 more/);
  t.equal((await open(master, overview.link(/21 more/))).rows.length - 1, 31);
  t.match((await open(master, '/configuration/sweep')).rows.slice(1), [/22 more$/]);
});
