import t from 'tap';
import { serve } from '../support/master.js';
import { Peer, testReport } from '../support/peer.js';
import { gitRepository } from '../support/repository.js';
import { configuration, platform, recipe, secret, sourceOf } from '../support/resources.js';
import { recipeOf } from '../support/slave-process.js';

const RELEASED = { 'bitten-features': 'log, cancel, env, commands, inline' };
const master = await serve(
  t,
  [platform('any', { name: 'worker' }), secret('keys', { word: 'test', key: 'hunter2-hunter2' })],
  { slaves: 1 },
);
const fromSecret = (name, key) => ({ name, valueFrom: { secretKeyRef: { name: 'keys', key } } });

async function queue(name, steps, spec = {}, ...more) {
  await master.apply(recipe(steps, name), configuration({ recipe: { name }, ...spec }, name), ...more);
  if (spec.source) return master.build((build) => build.spec.configuration === name);
  await master.ready(`buildconfigurations/${name}`, 'Ready');
  return master.force(name);
}

async function run(...args) {
  const { metadata, status } = await master.ended(await queue(...args));
  const get = (route) => master.api(`builds/${metadata.name}/${route}`);
  return { name: metadata.name, status, get, log: await get('log') };
}

/** A build for a slave whose every request the test makes. */
async function forPeer(name, steps, spec, headers) {
  const build = await queue(name, steps, { platforms: [name], ...spec }, platform(name, { name }));
  return { build, peer: new Peer(master, { name, headers }) };
}

const junit = (...names) =>
  `echo '<testsuite>${names.map((name) => `<testcase classname="c" name="${name}"><failure/></testcase>`).join('')}</testsuite>' > r.xml`;
const reports = [{ format: 'junit', file: 'r.xml' }];

await t.test('shell, a #! line and env', async (t) => {
  const { status, log } = await run(
    'shells',
    [
      { id: 'line', run: '#!/usr/bin/env bash\nset -o pipefail\necho "bash ${BASH_VERSION:+runs}"' },
      { id: 'node', shell: process.execPath, env: { MODE: 'own $HOME' }, run: 'console.log(process.env.MODE)' },
      { id: 'later', run: 'echo $MODE' },
      { id: 'e', shell: 'bash', run: 'false\necho unreached' },
    ],
    { env: [{ name: 'MODE', value: 'shared' }] },
  );
  t.equal(log, '==> line\nbash runs\n==> node\nown $HOME\n==> later\nshared\n==> e\nbash exited with status 1\n');
  t.equal(status.phase, 'Failed');
});

await t.test('always runs after a failure, and the steps between are not listed', async (t) => {
  const { name, status, log, get } = await run('always', [
    { id: 'breaks', run: 'exit 3' },
    { id: 'skipped', run: 'echo unreached' },
    {
      id: 'evidence',
      always: true,
      run: `echo kept; echo '<testsuite><testcase name="a"/></testsuite>' > r.xml`,
      reports,
    },
    { id: 'deploy', run: 'echo unreached' },
  ]);
  t.match(status, { phase: 'Failed', message: /^Step breaks failed: sh exited with status 3/ });
  t.strictSame(
    status.steps.map(({ id, status }) => `${id} ${status}`),
    ['breaks failure', 'evidence success'],
  );
  t.equal(log, '==> breaks\nsh exited with status 3\n==> evidence\nkept\n');
  t.match((await get('reports/test')).items, [{ name: 'a' }]);
  t.match(
    await (await fetch(`${master.url}/build/${name}`)).text(),
    /1 step skipped[^]*evidence[^]*1 more step did not run/,
  );

  const steps = [
    { id: 'a', onerror: 'continue', run: 'false' },
    { id: 'b', run: 'echo unreached' },
    { id: 'c', always: true, run: 'echo clean' },
  ];
  const limited = await run('limited', steps, { maxFailures: 1 });
  t.equal(limited.status.reason, 'TooManyFailures');
  t.equal(limited.log, '==> a\nsh exited with status 1\n==> c\nclean\n');
});

await t.test('a failed checkout stops its step', async (t) => {
  const { status, log } = await run('nowhere', [{ id: 'a', checkout: {}, run: 'echo unreached' }]);
  t.equal(status.phase, 'Failed');
  t.match(log, /The rest of the step is not run/);
  t.notMatch(log, /unreached/);
});

await t.test('attachments keep their paths and run bits, whatever is a secret', async (t) => {
  const make = `mkdir -p linux mac win dist/sub 'doc/a b' out
    for os in linux mac win; do echo "echo I am $os" > $os/app; done; chmod +x mac/app
    touch dist/a.js dist/sub/test.js dist/b.map 'doc/a b/.c' out/only`;
  const env = [fromSecret('WORD', 'word')];
  const { name, status, get } = await run(
    'lib',
    [
      { id: 'a', run: make, attach: ['linux/app', 'dist/**/*.js', 'doc', 'out/only'] },
      { id: 'b', attach: ['mac/app', 'win/app'] },
    ],
    { env },
  );
  t.equal(status.phase, 'Succeeded');
  t.strictSame(
    (await get('attachments')).items.map((item) => item.name),
    ['dist/a.js', 'dist/sub/test.js', 'doc/a b/.c', 'linux/app', 'mac/app', 'only', 'win/app'],
  );
  const [, link] = /href="([^"]*\/linux\/app)"/.exec(await (await fetch(`${master.url}/build/${name}`)).text());
  t.equal(await (await fetch(master.url + link)).text(), 'echo I am linux\n');

  const download = [
    { from: 'lib', file: 'mac/app' },
    { from: 'lib', file: 'linux/app', dest: 'plain' },
    { from: 'lib', file: 'dist/sub/test.js', dest: 'in/' },
  ];
  const user = await run(
    'user',
    [
      { id: 'a', download, run: 'mac/app; test ! -x plain; test -f in/dist/sub/test.js' },
      { id: 'up', onerror: 'continue', download: [{ from: 'lib', file: '../only' }] },
      { id: 'none', attach: ['no/*'] },
    ],
    { dependsOn: ['lib'], env },
  );
  t.match(user.log, /I am mac/);
  t.match(user.status.steps, [
    { status: 'success' },
    { errors: [/the name has a part that is/] },
    { errors: [/no\/\*: no file matches/] },
  ]);
});

await t.test('the master refuses a path that leads out', async (t) => {
  const { peer } = await forPeer('paths', recipeOf('<attach file="a"/>'));
  await peer.take();
  for (const path of ['../a', '/a']) {
    const part = (name, value, more = '') =>
      `--b\r\nContent-Disposition: form-data; name="${name}"${more}\r\n\r\n${value}\r\n`;
    const body = `${part('path', path)}${part('file', 'x', '; filename="a"')}--b--\r\n`;
    const answer = await peer.send('POST', `${peer.location}/attach/build`, body, {
      'content-type': 'multipart/form-data; boundary=b',
    });
    t.match(answer, { status: 400, text: /The path of the file/ }, path);
  }
});

await t.test('the released slave is given nothing new, and the build says why', async (t) => {
  const { build, peer } = await forPeer('older', [{ id: 'a', always: true, run: 'true' }], {}, RELEASED);
  t.equal((await peer.poll()).status, 204);
  const why = /is an older release of the slave, which lacks what the recipe uses: always/;
  await master.build(({ status }) => why.test(status.message));
  t.match(JSON.stringify(await master.api(`builds/${build.metadata.name}/explain`)), /OlderSlave/);
  await master.apply(recipe([{ id: 'a', run: 'true' }], 'older'));
  t.equal((await peer.take()).config, 'older');
});

await t.test("a branch's name is not expanded", async (t) => {
  const repository = gitRepository();
  repository.git('checkout', '-qb', 'x-$KEY');
  repository.commit();
  const source = sourceOf(repository, { branches: ['x-$KEY'] });
  const xml = recipeOf('<sh:exec executable="echo" args="${branch} $BITTEN_BRANCH"/>');
  t.equal((await run('branch', xml, { source, env: [fromSecret('KEY', 'key')] })).log, '==> s0\nx-$KEY x-$KEY\n');
  t.equal((await (await forPeer('original', xml, { source })).peer.take()).branch, 'x-$$KEY');
  const { peer } = await forPeer('released', [{ id: 'a', run: 'echo ${branch}' }], { source }, RELEASED);
  t.equal((await peer.take()).branch, 'x-$KEY', 'where it reaches only the environment, it is left alone');
});

await t.test('an expected failure excuses nothing else', async (t) => {
  const step = (id, script) => ({ id, onerror: 'continue', run: `${junit('known')}\n${script}`, reports });
  const { status } = await run(
    'excuses',
    [
      step('last', 'cd . && false'),
      step('killed', "sh -c 'kill -9 $$' || exit"),
      step('cut', 'false\necho second suite'),
      step('goes on', 'false || failed=$?\necho second suite\nexit ${failed:-0}'),
    ],
    { expectedFailures: [{ test: 'c.known' }] },
  );
  t.match(status.steps, [
    { status: 'success', expectedFailures: 1 },
    { status: 'failure', errors: [/killed by signal 9/] },
    { status: 'failure', errors: [/stopped before its end. Make the test run its last command/] },
    { status: 'success', expectedFailures: 1 },
  ]);

  const { peer, build } = await forPeer('signal', recipeOf('<sh:exec executable="t"/>'), {
    expectedFailures: [{ test: '*' }],
  });
  await peer.take();
  await peer.result(
    's0',
    'failure',
    `${testReport({ 'c.a': 'failure' })}<error>Executing sh failed (error code 137)</error>`,
  );
  t.equal((await master.ended(build)).status.phase, 'Failed', 'with the original slave too');
});

await t.test('masking changes no result', async (t) => {
  const env = [fromSecret('WORD', 'word'), fromSecret('KEY', 'key')];
  const step = (id, ...names) => ({ id, onerror: 'continue', run: `${junit(...names)}; false`, reports });
  const { status, get, log } = await run(
    'masked',
    [step('test', 'test_known', 'glob_hunter2-hunter2'), step('namesake', 'hunter2-hunter2_known')],
    { env, expectedFailures: [{ test: 'c.test_known' }, { test: 'c.glob_h*' }] },
  );
  t.match(status.steps, [{ id: 'test', status: 'success', expectedFailures: 2 }, { status: 'failure' }]);
  const report = await get('reports/test');
  t.strictSame(
    report.items.map(({ name }) => name),
    ['***_known', 'glob_***', '***_known'],
  );
  t.notMatch(JSON.stringify([status, report, log]), /hunter2/);
});
