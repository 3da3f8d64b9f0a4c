import t from 'tap';
import { parseXml } from '#src/formats/xml.js';
import { serve } from '../support/master.js';
import { open, tests } from '../support/pages.js';
import { Peer } from '../support/peer.js';
import { gitRepository } from '../support/repository.js';
import { configuration, plainRecipe, platform, sourceOf } from '../support/resources.js';

const repository = gitRepository();
const first = repository.commit(
  { 'src/sum.py': 'def sum(a, b):\n    if a:\n        return a + b\n' },
  { message: 'Begin' },
);
const master = await serve(t, [
  plainRecipe(),
  platform('linux', { os: 'Linux' }),
  platform('mac', { os: 'Darwin' }),
  configuration({
    source: sourceOf(repository),
    platforms: ['linux', 'mac'],
    expectedFailures: [{ test: 'suite.known', reason: 'No symlinks' }],
  }),
]);
const [linux, mac] = [new Peer(master, { name: 'tux' }), new Peer(master, { name: 'apple', os: 'Darwin' })];
const OTHER_REPORTS = `<report category="coverage">
    <coverage file="/build/7/src/sum.py" line_hits="1 4 0"/><coverage file="generated.py" line_hits="- 0 2"/></report>
  <report category="lint"><problem file="b.py" line="2" category="error">Second</problem>
    <problem file="a.py" line="10" category="warning">Later</problem><problem file="a.py" line="9">First</problem></report>
  <report category="metric"><metric name="Size" value="1200" unit="kB"/></report>`;

/** The named tests fail, and the others pass. */
function run(peer, ...failing) {
  const outcomes = ['old', 'known', 'fresh', 'shaky', 'good'].map((name) => [
    name,
    failing.includes(name) ? 'failure' : 'success',
  ]);
  return peer.run(() => [
    failing.length > 0 ? 'failure' : 'success',
    tests(Object.fromEntries(outcomes)) + OTHER_REPORTS,
  ]);
}

await run(linux, 'old', 'known');
await run(mac, 'known');
const second = repository.commit(undefined, { message: 'Break it\n\nAt length', author: 'Grace <grace@example.org>' });
const broken = await run(linux, 'old', 'known', 'fresh');
const flaked = await run(mac, 'known', 'shaky');
await master.force('main', { platform: 'mac' });
const last = await run(mac, 'known');
await master.until(
  'the results',
  async () => (await master.api('buildconfigurations/main')).status.platforms[1].number === last.status.number,
);
const build = `/build/${broken.status.number}`;

await t.test('the front page leads to the traceback in one click, new failures first', async (t) => {
  const overview = await open(master, '/');
  t.match(overview.rows[1], /^main linux: 2 failing mac: passed/);
  const { text } = await open(master, overview.link(/2 failing/));
  t.match(
    text,
    new RegExp(
      `new failure suite.fresh Traceback of fresh .* still failing suite.old since ${first.slice(0, 10)} .* expected suite.known No symlinks`,
    ),
  );
  t.match(text, /Changes \w+ Break it Grace/);
  t.match(text, /Slave tux .*os Linux/);
  t.match(text, `Culprit ${second.slice(0, 10)} Break it Grace`);
  const innocent = (await open(master, `/build/${flaked.metadata.name}`)).text;
  t.match(innocent, 'No culprit: it is flaky');
  t.notMatch(innocent, 'Culprit');
});

await t.test('a configuration shows revisions by platforms, and trends', async (t) => {
  const { rows, markup } = await open(master, '/configuration/main');
  t.match(rows[1], /Break it culprit Grace .* linux #\d 2 failing mac #5 passed #\d 1 failing$/);
  t.match(rows[2], /Begin Ada .* linux #\d 1 failing mac #\d passed$/);
  const charts = [...markup.matchAll(/role="img" aria-label="([^"]*)"/g)].map(([, label]) => label);
  t.match(charts, [
    'Tests. Newest: linux: 5, mac: 5',
    'Failing tests. Newest: linux: 3, mac: 1',
    'Coverage. Newest: linux: 60%, mac: 60%',
    'Lint problems. Newest: linux: 3, mac: 3',
    'Duration',
    'Size (kB). Newest: linux: 1,200, mac: 1,200',
  ]);
});

await t.test('tests by platforms tell the kinds of failure apart, and each has a history', async (t) => {
  const page = await open(master, '/configuration/main/tests');
  t.same(page.rows.slice(1), [
    'suite.fresh linux new failure mac passed',
    `suite.old linux still failing since ${first.slice(0, 10)} mac passed`,
    'suite.shaky linux passed mac flaky pass',
    'suite.known linux expected No symlinks mac expected No symlinks',
  ]);
  t.same((await open(master, '/configuration/main/tests?show=all&q=GOOD')).rows.slice(1), [
    'suite.good linux passed mac passed',
  ]);
  const history = await open(master, page.link(/suite.fresh/));
  t.match(history.rows.slice(1), [
    /Break it .* linux new failure mac passed passed$/,
    /Begin .* linux passed mac passed$/,
  ]);
  t.match((await open(master, history.link(/new failure/))).text, 'Traceback Traceback of fresh');
});

await t.test('coverage is by file and line, with the source if the repository has it', async (t) => {
  const files = await open(master, `${build}/coverage`);
  t.same(files.rows.slice(1), ['/build/7/src/sum.py 3 1 66.7%', 'generated.py 2 1 50.0%']);
  t.match((await open(master, files.link(/sum/))).text, '1 1× def sum(a, b): 2 4× if a: 3 0× return a + b');
  t.match((await open(master, files.link(/generated/))).text, 'by number. 2 0× not covered 3 2×');
  t.equal((await open(master, `${build}/source?file=counter`)).status, 404, 'no other file of the repository is shown');
});

await t.test('lint is by file and line', async (t) => {
  t.same((await open(master, `${build}/lint`)).rows.slice(1), [
    'a.py',
    '9 problem First',
    '10 warning Later',
    'b.py',
    '2 error Second',
  ]);
  t.same((await open(master, `${build}/lint?category=error`)).rows.slice(1), ['b.py', '2 error Second']);
});

await t.test('the waterfall has the changes beside a column for each platform, the newest first', async (t) => {
  const { rows, text } = await open(master, '/waterfall');
  t.same(rows.slice(0, 2), ['Time Changes main', 'linux 2 failing mac passed']);
  t.match(text, /#5 passed .*Grace Break it .*Ada Begin/);
  t.same(text.match(/#\d/g).sort(), ['#1', '#2', '#3', '#4', '#5']);
});

await t.test('slaves show the platforms that they match, and the rule that fails for the others', async (t) => {
  t.match((await open(master, '/slaves')).rows[2], /^tux .* online linux mac : os must match Darwin, but is "Linux"/);
  const { text, rows } = await open(master, '/slave/tux');
  t.match(text, 'machine x86_64');
  t.equal(rows.length - 1, 2, 'its builds');
});

await t.test('the badge, the feed and cctray.xml say how it stands', async (t) => {
  const read = async (path) => parseXml((await open(master, path)).markup);
  t.equal((await read('/configuration/main/badge.svg')).attributes.get('aria-label'), 'build: failing');
  t.equal((await read('/configuration/main/badge.svg?platform=mac')).attributes.get('aria-label'), 'mac: passing');
  t.equal((await open(master, '/configuration/main/badge.svg?platform=vax')).status, 404);
  const entries = (await read('/feed.atom')).children.filter(({ name }) => name === 'entry');
  t.equal(entries.length, 5);
  t.equal(entries[0].children[1].text, 'Succeeded: #5 main on mac');
  t.equal(entries[0].children[2].attributes.get('href'), `${master.url}/build/${last.metadata.name}`);
  t.same(Object.fromEntries((await read('/cctray.xml')).children[0].attributes), {
    name: 'main',
    activity: 'Sleeping',
    lastBuildStatus: 'Failure',
    lastBuildLabel: '5',
    lastBuildTime: last.status.finishedAt,
    webUrl: `${master.url}/configuration/main`,
  });
});

await t.test(
  'the forms force, cancel, rebuild and pause; the overview says what runs and why the rest waits',
  async (t) => {
    const post = (path, form = {}) => open(master, path, { form });
    for (const [form, why] of [
      [{ revision: 'nothing' }, 'no revision nothing'],
      [{ variables: 'seed' }, 'NAME=VALUE'],
      [{ variables: `seed=${'x'.repeat(5000)}` }, '4096'],
      [{ platform: 'vax' }, 'vax is not a platform'],
    ])
      t.match(await post('/configuration/main/force', form), { status: 400, text: why });
    const forced = await post('/configuration/main/force', {
      platform: 'mac',
      branch: '',
      revision: first,
      variables: 'a=1=2\r\n\r\nb= x',
    });
    t.match(await mac.take(), { revision: first, a: /^1=2$/, b: /^ x$/ });
    await master.force('main', { platform: 'linux' });
    const { text } = await open(master, '/');
    t.match(
      text,
      /Running 1 #6 main on mac other variables main · Begin one \(1\/1\) · \w+, (about \w+ left|usually done in \w+) Waiting 1 #7 main on linux main · Break it It waits for a free slave/,
    );
    t.match((await open(master, '/slaves')).rows[1], /^apple .* busy #6/);
    await post(`${forced.headers.get('location')}/cancel`);
    t.equal((await master.ended(6)).status.phase, 'Cancelled');
    t.equal((await post(`${build}/cancel`)).status, 409);
    const again = (await post('/build/6/rebuild')).headers.get('location');
    t.match((await open(master, again)).text, /#8 on mac Pending .*Trigger rebuild Variables a=1=2/);
    await post('/slave/apple/pause');
    t.equal((await mac.poll()).status, 204);
    t.match((await open(master, '/slaves')).rows[1], /paused .* Resume$/);
    await post('/slave/apple/resume');
    t.equal((await mac.take()).build, '8');
  },
);
