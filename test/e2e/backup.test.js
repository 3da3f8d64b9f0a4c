import { execFileSync, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import t from 'tap';
import { asAdmin, backUp, pack, recordOf, restore, unpack } from '../support/backups.js';
import { postbox, settled } from '../support/inboxes.js';
import { BITTEN, childEnvironment, onKubernetes, serve } from '../support/master.js';
import { Peer, testReport } from '../support/peer.js';
import { gitRepository, scratch } from '../support/repository.js';
import { basic, configuration, login, plainRecipe, platform, secret, slave, sourceOf } from '../support/resources.js';

const repository = gitRepository();
const hook = await postbox(t);
const logins = ['admin', 'developer', 'slave'].map((role) => login(role));
const definitions = [
  platform(),
  plainRecipe(),
  configuration({
    source: sourceOf(repository),
    retention: { builds: 2 },
    notify: [{ when: 'always', webhook: { url: hook.url } }],
  }),
];
const peerOf = (master) => new Peer(master, { headers: basic('slave') });
const apiOf = (master) => (route) => master.api(route);
const rows = async (master) => (await master.builds()).map(({ status }) => `${status.number} ${status.phase}`);
const failing = ['failure', testReport({ 'sums.adds': 'failure', 'sums.carries': 'success' })];
const post = async (master, body, query = '') => {
  const response = await master.request(`restore${query}`, { method: 'POST', body });
  return `${response.status} ${(await response.json()).message}`;
};

// Four builds have ended, of which one has been pruned, and a fifth is running.
repository.commit();
const old = await serve(t, [
  ...logins,
  ...definitions,
  secret('key', { key: 'hush' }),
  slave('idle', { paused: true }),
]);
const revisions = [];
for (const [status, report] of [
  ['success', ''],
  ['success', testReport({ 'sums.adds': 'success' })],
  failing,
  failing,
]) {
  const peer = peerOf(old);
  const { form_token: token, build, revision } = await peer.take();
  await peer.upload(token, 'app.bin', randomBytes(300_000).toString('hex'));
  await peer.result('one', status, `<log><message level="info">Build ${build}</message></log>${report}`);
  await settled(old, await old.ended(build));
  revisions.push(revision);
  repository.commit();
}
const interrupted = peerOf(old);
await interrupted.take();
await old.until('the pruning', async () => (await old.builds()).length === 4);
const before = await recordOf(apiOf(old));
const file = await backUp(t, old);
const saved = await unpack(file);
const changed = (members) => pack({ ...saved, members: new Map([...saved.members, ...Object.entries(members)]) });
const savedBuilds = [...saved.members].filter(([name]) => name.includes('/builds/') && name.startsWith('resources/'));
const savedBuild = (number) =>
  savedBuilds.map(([name, json]) => [name, JSON.parse(json)]).find(([, { status }]) => status.number === number);

await t.test('a backup is a tar file without Secrets, and only an admin gets or restores one', async (t) => {
  const names = execFileSync('tar', ['-tzf', file], { encoding: 'utf8' });
  t.match(
    names,
    /^bitten-backup.json\n[^]*^resources\/recipes\/main.json$[^]*^blobs\/builds\/4\/1\/0.log$[^]*^end.json\n$/m,
  );
  const key = readFileSync(path.join(old.data, 'blobs/_master/signing-key'));
  const content = gunzipSync(readFileSync(file));
  for (const hidden of ['hush', btoa('hush'), btoa('admin-password'), key]) t.notOk(content.includes(hidden));
  for (const route of ['backup', 'restore'])
    t.equal((await old.request(route, { method: 'POST', headers: basic('developer') })).status, 403);
  t.match(await asAdmin(t, old, 'backup', `${file}.d/none`), { status: 1, stderr: /none: cannot write it: ENOENT/ });
  t.match(await asAdmin(t, old, 'backup', file, '-n', 'other'), { status: 1, stderr: /does not serve/ });
  t.same(
    [readdirSync(path.dirname(file)), await unpack(file)],
    [[path.basename(file)], saved],
    'the earlier one stays',
  );
});

await t.test('a master that has begun to build gets the history, and goes on from there', async (t) => {
  const master = await serve(t, [...logins, ...definitions]);
  await settled(master, await peerOf(master).run());
  const posted = hook.posts.length;
  t.match(await restore(t, master, file), { builds: 4, requeued: 1, removed: 1, created: [], leftOut: [] });
  t.same(await recordOf(apiOf(master)), before);
  t.match(await master.api('slaves/idle'), { spec: { paused: true } });
  const { uid } = (await master.api('buildconfigurations/main')).metadata;
  for (const { metadata } of await master.builds()) t.match(metadata.ownerReferences, [{ name: 'main', uid }]);

  const { status } = await peerOf(master).run(() => failing);
  t.match(status, { number: 5, reports: { test: { items: [{ verdict: 'still failing', since: revisions[2] }] } } });
  const forced = await master.force();
  t.ok(forced.status.number > 5);
  await settled(master, await peerOf(master).run());
  await settled(master, await master.ended(5));
  t.equal(hook.posts.length, posted + 2, 'only the two new results are told');
  t.same(await master.builds(({ status }) => !status.finishedAt), [], 'nothing is built again');

  t.match(await asAdmin(t, master, 'restore', file), { status: 1, stderr: /lacks 2 builds \(5, \d+\).*--replace/ });
  t.match((await master.api('builds/5')).status, { phase: 'Failed' });
  await restore(t, master, file, '--replace');
  t.same(await recordOf(apiOf(master)), before);
  t.ok((await master.force()).status.number > forced.status.number, 'no number is used twice');
});

await t.test('an empty master gets the definitions too, through a pipe', async (t) => {
  const master = await serve(t, logins, { flags: onKubernetes ? ['--allow-restore'] : [] });
  const script = '"$0" "$1" backup - --url "$2" | "$0" "$1" restore - --url "$3"';
  const env = childEnvironment({ BITTEN_USER: 'admin', BITTEN_PASSWORD: 'admin-password' });
  const piped = spawnSync('sh', ['-c', script, process.execPath, BITTEN, old.url, master.url], {
    env,
    encoding: 'utf8',
  });
  t.match(piped, { status: 0, stdout: /Restored 4 builds[^]*Created Recipe\/main/, stderr: /4 builds[^]*Secrets/ });
  await master.restart();
  await master.ready('buildconfigurations/main', 'Ready');
  t.same(await recordOf(apiOf(master)), before);
  t.same(await rows(master), ['2 Succeeded', '3 Failed', '4 Failed', '5 Pending']);
});

await t.test('a restore that cannot be done changes nothing', async (t) => {
  const master = await serve(t, [...logins, platform(), plainRecipe(), configuration({}, 'other')]);
  t.match(
    await post(master, readFileSync(file)),
    /^403 .*none of the backup's configurations \(main\).*--allow-restore/,
  );
  await master.apply(definitions[2]);
  const build = await master.build();

  const whole = readFileSync(file);
  const flipped = Buffer.from(whole);
  flipped[whole.length >> 1] ^= 1;
  const [name, fourth] = savedBuild(4);
  const cases = [
    ['', /cut short/],
    ['text', /not a file that bitten backup has written/],
    [gzipSync(whole), /not a file that bitten backup has written/],
    [whole.subarray(0, -5), /cut short/],
    [gzipSync(gunzipSync(whole).subarray(0, -2048)), /some of it is missing/],
    [flipped, /damaged/],
    [await pack({ ...saved, summary: { ...saved.summary, format: 2, release: '9.0' } }), /Release 9.0 .* format 2/],
    [await changed({ 'blobs/../_master/signing-key': Buffer.from('key') }), /has no place/],
    [await changed({ 'resources/secrets/own.json': login('admin', 'own') }), /of no kind/],
    [await changed({ [name]: { ...fourth, spec: { ...fourth.spec, future: 1 } } }), /spec.future is not a known field/],
    [await changed({ [name]: { ...fourth, status: { ...fourth.status, number: 3 } } }), /number of the build/],
  ];
  for (const [body, message] of cases)
    t.match(await post(master, body, '?replace=true'), new RegExp(`^400 .*${message.source}`));
  t.same(
    (await master.builds()).map(({ metadata }) => metadata.uid),
    [build.metadata.uid],
  );
  const cut = path.join(scratch(), 'cut.tar.gz');
  writeFileSync(cut, whole.subarray(0, 5000));
  t.match(await asAdmin(t, master, 'restore', cut), { status: 1, stderr: /cut.tar.gz: The backup is damaged/ });

  await t.test('one that is cut off builds nothing, and can be repeated', async (t) => {
    // No disk can have a file and a directory of one name.
    const clash = await changed({ 'blobs/builds/4/1/0.log/x': Buffer.from('x') });
    t.match(await post(master, clash), /^500 The restore broke off.*run again/);
    await master.restart();
    await master.until('a warning', () => /A restore has not ended/.test(master.output));
    t.not((await peerOf(master).poll()).status, 201);
    t.match(await asAdmin(t, master, 'backup', `${cut}.2`), { status: 1, stderr: /must be run again/ });
    t.notOk(existsSync(`${cut}.2`));
    await restore(t, master, file);
    t.same(await recordOf(apiOf(master)), before);
  });

  await t.test('an edited backup brings no recipe, definition or other namespace in', async (t) => {
    const [name, fifth] = savedBuild(5);
    const text = `blobs/texts/${fifth.status.recipe.digest}`;
    const recipe = JSON.parse(saved.members.get('resources/recipes/main.json'));
    const other = plainRecipe(['edited']).spec;
    const edited = await changed({
      [text]: Buffer.from(other.xml),
      [name]: { ...fifth, metadata: { ...fifth.metadata, namespace: 'elsewhere', finalizers: ['example.org/stay'] } },
      'resources/recipes/main.json': { ...recipe, spec: other },
      'resources/recipes/more.json': { ...recipe, metadata: { ...recipe.metadata, name: 'more' } },
    });
    writeFileSync(cut, edited);
    t.match(await asAdmin(t, master, 'restore', cut), { status: 0, stderr: /Not created.*: Recipe\/more/ });
    t.equal((await master.request('recipes/more')).status, 404);
    const peer = peerOf(master);
    await peer.take();
    t.match((await peer.send('GET', peer.location)).text, /<step id="one"/);
    t.notMatch(
      readFileSync(path.join(master.data, text.replace('blobs', `blobs/${master.namespace}`)), 'utf8'),
      'edited',
    );
    t.notOk((await master.api('builds/5')).metadata.finalizers);
  });
});

await t.test('the build that was running during the backup goes on', async (t) => {
  await interrupted.result('one');
  t.match((await old.ended(5)).status, { phase: 'Succeeded', attempt: 1 });
});
