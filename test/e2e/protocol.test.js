import t from 'tap';
import { serve } from '../support/master.js';
import { Peer, testReport } from '../support/peer.js';
import { configuration, plainRecipe, platform, recipe } from '../support/resources.js';

const linux = platform('any', { os: '(?i)\\Alin(?P<rest>ux)\\Z', name: '(?!banned)' }, { displayName: 'Linux "x86"' });
const master = await serve(
  t,
  [linux, plainRecipe(['one', 'two words']), configuration({ variables: { flavour: 'a<b' } })],
  {
    flags: ['--base-path', '/ci', '--trust-proxy', '127.0.0.1'],
  },
);
const taken = async (options) => {
  const [build, peer] = [await master.force(), new Peer(master, options)];
  return { build, peer, root: await peer.take(), name: build.metadata.name };
};
const finish = async (peer) => (await peer.result('one')) && peer.result('two words');

await t.test('a build from poll to result', async (t) => {
  const { build, peer, root, name } = await taken({ name: 'böx', packages: { gcc: { version: '12' } } });
  t.equal(peer.location, `${master.url}/builds/${build.status.number}`);
  t.match(root, {
    build: String(build.status.number),
    config: 'main',
    platform: 'Linux &quot;x86&quot;',
    name: 'böx',
    flavour: 'a&lt;b',
  });
  t.match((await master.api(`builds/${name}`)).status, {
    phase: 'Running',
    slave: { name: 'böx', properties: { os: 'Linux', ipnr: '127.0.0.1', 'gcc.version': '12' } },
    steps: [{ id: 'one', status: 'running' }],
  });

  t.equal((await peer.upload(root.form_token, '../../é.txt', 'old')).status, 201);
  t.equal((await peer.upload(root.form_token, 'é.txt', 'new', { description: 'Notes' })).status, 201);
  t.equal((await peer.upload(root.form_token, 'shared.txt', 'for all', { target: 'config' })).status, 201);
  const log = '<log><message level="info">a\u001b[31m line</message><message level="error">oops</message></log>';
  const lint = '<report category="lint"><problem category="warning" file="a.py" line="3">Odd name</problem></report>';
  t.equal((await peer.result('one', 'success', log + testReport({ 'a.x': 'success' }) + lint)).status, 201);
  t.match(
    (await master.api(`builds/${name}`)).status.reports,
    { test: { total: 1 }, lint: { problems: 1 } },
    'totals come as it runs',
  );
  const coverage = '<report category="coverage"><coverage file="a.py" lines="4" percentage="75"/></report>';
  const others =
    '<report category="metric"><metric name="size" value="12" unit="kB"/></report><report category="own"><x a="b"/></report>';
  await peer.result('two words', 'success', testReport({ 'a.y': 'ignore' }) + coverage + others);

  const { status } = await master.ended(build);
  t.match(status, { phase: 'Succeeded', steps: [{ status: 'success' }, { id: 'two words', status: 'success' }] });
  t.match(status.reports, {
    test: { total: 2, success: 1, ignore: 1 },
    coverage: { files: 1, lines: 4, covered: 3, percentage: 75 },
    lint: { problems: 1, warning: 1, items: [{ msg: 'Odd name', line: 3 }] },
    metric: { items: [{ name: 'size', value: 12, unit: 'kB' }] },
  });
  t.same(status.attachments, [{ name: 'é.txt', description: 'Notes', size: 3 }]);
  t.equal(await master.api(`builds/${name}/log`), '==> one\na line\noops\n==> two words\n');
  t.equal(await master.api(`builds/${name}/attachments/é.txt`), 'new');
  t.equal(await master.api('buildconfigurations/main/attachments/shared.txt'), 'for all');
  t.same(
    (await master.api(`builds/${name}/reports/test`)).items.map((item) => item.name),
    ['x', 'y'],
  );
  t.same(await master.api(`builds/${name}/reports/own`), { items: [{ type: 'x', a: 'b' }] });
  const result = await master.until(
    'the result',
    async () => (await master.api('buildconfigurations/main')).status.platforms?.[0],
  );
  t.match(result, {
    name: 'any',
    phase: 'Succeeded',
    build: name,
    reports: { test: { total: 2 }, coverage: { percentage: 75 } },
  });
});

await t.test('forty slaves poll at once for one build, and one gets it', async (t) => {
  await master.force();
  const peers = Array.from({ length: 40 }, (_, index) => new Peer(master, { name: `crowd-${index}` }));
  const answers = await Promise.all(peers.map((peer) => peer.poll()));
  t.same(answers.map(({ status }) => status).sort(), [201, ...Array(39).fill(204)]);
  await finish(peers.find((peer) => peer.location));
});

await t.test('every request can be repeated, and a final phase never changes', async (t) => {
  const { build, peer } = await taken();
  t.equal((await peer.send('GET', peer.location)).status, 200);
  const content = `<log><message level="info">once</message></log>${testReport({ 'a.x': 'success' })}`;
  t.same(
    (await Promise.all([1, 2, 3].map(() => peer.result('one', 'success', content)))).map(({ status }) => status),
    [201, 201, 201],
  );
  t.equal((await peer.result('one', 'failure')).status, 201);
  await peer.result('two words');
  t.equal((await peer.result('two words', 'failure')).status, 201);
  t.equal((await peer.send('DELETE', peer.location)).status, 204);
  t.equal((await peer.send('POST', `${peer.location}/keepalive/`)).status, 200);
  t.match((await master.ended(build)).status, { phase: 'Succeeded', reports: { test: { total: 1 } } });
  t.equal(await master.api(`builds/${build.metadata.name}/log?step=0`), 'once\n');
});

await t.test('wrong requests are refused, and leave the build as it was', async (t) => {
  const { build, peer, root } = await taken();
  const stranger = Object.assign(new Peer(master), { location: peer.location });
  await stranger.send('POST', '/builds', stranger.registration, { cookie: 'trac_session=other' });
  const cases = [
    [404, /No such build/, peer.send('GET', '/builds/99999')],
    [409, /^This build belongs to another slave, or to none$/, stranger.result('one')],
    [409, /another slave/, stranger.send('DELETE', peer.location)],
    [409, /not begun/, peer.result('two words')],
    [409, /no such step/, peer.result('zzz')],
    [405, /GET not allowed/, peer.send('GET', `${peer.location}/steps/one`)],
    [404, /No such collection 'files'/, peer.send('POST', `${peer.location}/files/`)],
    [400, /line 1.*status/, peer.send('POST', `${peer.location}/steps/`, '<result step="one"/>')],
    [
      400,
      /not well-formed/,
      peer.send('POST', `${peer.location}/steps/`, '<result step="one" status="success"><log></result>'),
    ],
    [400, /__FORM_TOKEN/, peer.upload(`${root.form_token}x`, 'a.txt', 'a')],
    [400, /multipart/, peer.send('POST', `${peer.location}/attach/build`, 'no form')],
    [400, /line 1/, peer.send('POST', '/builds', 'nonsense')],
    [400, /version mismatch: master=5, slave=4/, peer.send('POST', '/builds', '<slave name="a" version="4"/>')],
    [403, /other sites/, peer.send('POST', '/builds', peer.registration, { origin: 'http://evil.example' })],
    [404, /namespace/, peer.send('POST', '/ns/elsewhere/builds', peer.registration)],
  ];
  for (const [status, text, answer] of cases) t.match(await answer, { status, text });
  await finish(peer);
  const { status } = await master.ended(build);
  t.equal(status.phase, 'Succeeded');
  t.equal(status.attachments, undefined);
});

await t.test('a build that is given back starts over, under the same number', async (t) => {
  const { build, peer, root } = await taken();
  await peer.upload(root.form_token, 'first.txt', 'a');
  await peer.result(
    'one',
    'success',
    `<log><message level="info">first</message></log>${testReport({ 'a.x': 'success' })}`,
  );
  t.equal((await peer.send('DELETE', peer.location)).status, 204);
  const next = new Peer(master, { name: 'next' });
  t.equal((await next.take()).build, root.build);
  t.equal((await peer.result('one', 'failure')).status, 201, "the first slave's late result is dropped");
  await finish(next);
  const { status } = await master.ended(build);
  t.match(status, { phase: 'Succeeded', attempt: 2, slave: { name: 'next' } });
  t.same([status.reports, status.attachments], [undefined, undefined]);
  t.notMatch(await master.api(`builds/${build.metadata.name}/log`), /first/);
});

await t.test('the results of a cancelled build get 201 and are dropped', async (t) => {
  const { peer, name, root } = await taken();
  t.equal((await master.api(`builds/${name}/cancel`, { method: 'POST' })).status.phase, 'Cancelled');
  t.match(await peer.result('one'), { status: 201, headers: { 'bitten-build': 'ended' } });
  t.equal((await peer.upload(root.form_token, 'late.txt', 'a')).status, 201);
  t.match((await master.api(`builds/${name}`)).status, { phase: 'Cancelled', steps: [{ status: 'failure' }] });
  t.same((await master.api(`builds/${name}/attachments`)).items, []);
});

await t.test('a slave that matches no platform is told which rules it failed', async (t) => {
  t.match(await new Peer(master, { name: 'banned', os: 'Windows' }).poll(), {
    status: 403,
    text: /any: os must match .* but is "Windows"; name must match \(\?!banned\), but is "banned"/,
  });
  t.match(await master.ready('slaves/banned', 'NoPlatform'), { status: 'False', message: /Windows/ });
  const manual =
    '<register name="levi" maintainer="x@example.org"><os family="posix" version="8">Linux</os></register>';
  t.equal((await new Peer(master).send('POST', '/builds', manual)).status, 204);
  await master.ready('slaves/levi', 'Online');
  t.same((await master.api('slaves/levi')).status.platforms, ['any']);
});

await t.test('Location names the master as the slave reached it', async (t) => {
  const proxy = {
    'x-forwarded-proto': 'https',
    'x-forwarded-host': 'ci.example.org',
    'x-forwarded-prefix': '/trac',
    'x-forwarded-for': '192.0.2.7',
  };
  for (const [options, base, path] of [
    [{ base: `${master.url}/ci` }, `${master.url}/ci`, '/ci'],
    [
      { base: `${master.url}/ns/${master.namespace}` },
      `${master.url}/ns/${master.namespace}`,
      `/ns/${master.namespace}`,
    ],
    [{ headers: proxy }, 'https://ci.example.org/trac', '/trac'],
  ]) {
    const [build, peer] = [await master.force(), new Peer(master, options)];
    const { headers } = await peer.poll();
    t.equal(headers.location, `${base}/builds/${build.status.number}`);
    t.match(headers['set-cookie'][0], `Path=${path};`);
    const { status } = await master.api(`builds/${build.metadata.name}/cancel`, { method: 'POST' });
    t.equal(status.slave.properties.ipnr, options.headers ? '192.0.2.7' : '127.0.0.1');
  }
});

await t.test('the extensions: a held poll, a repeated poll, a streamed log and a held keepalive', async (t) => {
  const peer = new Peer(master, { headers: { 'bitten-features': 'log, cancel, future', 'bitten-claim': 'key-1' } });
  t.match(await peer.poll({ prefer: 'wait=1' }), { status: 204, headers: { 'preference-applied': 'wait=1' } });
  const held = peer.poll({ prefer: 'wait=60' });
  await master.until('the poll to be held', async () =>
    /waiting_polls 1/.test((await peer.send('GET', '/metrics')).text),
  );
  const { metadata } = await master.force();
  t.match(await held, { status: 201, headers: { 'bitten-features': /^log, cancel$/ } });
  t.equal((await peer.poll()).headers.location, (await held).headers.location);

  const stream = async (offset, text) =>
    (await peer.send('POST', `${peer.location}/log/?step=0&offset=${offset}`, text)).headers['bitten-log-size'];
  t.same(
    [await stream(0, 'ia\n'), await stream(0, 'ia\ni\n'), await stream(9, 'igap\n'), await stream(5, 'e\u001b[1mb\n')],
    ['3', '5', '5', '12'],
  );
  t.equal(await master.api(`builds/${metadata.name}/log?step=0`), 'a\n\n\u001b[1mb\n');
  const keepalive = peer.send('POST', `${peer.location}/keepalive/`, '', { prefer: 'wait=100' });
  await master.api(`builds/${metadata.name}/cancel`, { method: 'POST' });
  t.match(await keepalive, { status: 200, headers: { 'bitten-build': 'ended' } });
});

await t.test('with `inline`, the poll brings the recipe and a result brings its log', async (t) => {
  const peer = new Peer(master, { headers: { 'bitten-features': 'log, inline', 'bitten-claim': 'key-2' } });
  const { metadata } = await master.force();
  const answer = await peer.poll({ prefer: 'wait=60' });
  const { text } = await peer.send('GET', peer.location);
  t.has(answer, { status: 201, text, headers: { 'content-type': 'application/x-bitten+xml' } });
  t.equal((await peer.poll()).text, text, 'also when it is repeated');
  const result = (step, log) =>
    peer.send(
      'POST',
      `${peer.location}/steps/`,
      `<result step="${step}" status="success" output="${Buffer.from(log).toString('base64')}"/>`,
    );
  for (const log of ['i\u001b[1mé\ni\n', 'ia late copy, and a longer one\n'])
    t.equal((await result('one', log)).status, 201);
  await result('two words', 'elast\n');
  t.equal((await master.ended(metadata.name)).status.phase, 'Succeeded');
  t.equal(await master.api(`builds/${metadata.name}/log`), '==> one\n\u001b[1mé\n\n==> two words\nlast\n');
});

await t.test('a running build keeps its recipe, and its slave, through an edit and a killed master', async (t) => {
  const { build, peer } = await taken();
  await peer.result('one', 'success', '<log><message level="info">kept</message></log>');
  await master.apply(recipe('<build><step id="other"><attach file="x"/></step></build>'));
  const before = await master.builds();
  await master.restart();
  t.same(await master.builds(), before);
  t.match((await peer.send('GET', peer.location)).text, /two words/);
  t.equal((await peer.result('two words')).status, 201);
  t.equal((await master.ended(build)).status.phase, 'Succeeded');
  t.match(await master.api(`builds/${build.metadata.name}/log`), /kept/);
  t.ok((await master.force()).status.number > build.status.number);
});

await t.test('lists are paged only when asked', async (t) => {
  const names = (await master.api('slaves')).items.map(({ metadata }) => metadata.name);
  const first = await master.api('slaves?limit=30');
  const second = await master.api(`slaves?limit=30&continue=${encodeURIComponent(first.metadata.continue)}`);
  t.ok(names.length > 40);
  t.same(
    [...first.items, ...second.items].map(({ metadata }) => metadata.name),
    names,
  );
  t.equal((await master.request('secrets')).status, 404);
});
