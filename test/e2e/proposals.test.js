import { execFile } from 'node:child_process';
import { randomBytes, randomUUID } from 'node:crypto';
import { chmodSync, existsSync, readdirSync, rmSync } from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { BITTEN, childEnvironment, serve } from '../support/master.js';
import { Peer } from '../support/peer.js';
import { buildHead, pushHead } from '../support/proposals.js';
import { gitRepository, scratch, writeFiles } from '../support/repository.js';
import { configuration, platform, recipe, secret, sourceOf } from '../support/resources.js';

const SHOW = `echo "branch=[$BITTEN_BRANCH] pull=[$BITTEN_PULL_REQUEST] key=[\${KEY:+set}] plain=[$PLAIN]"
test "$(git rev-parse HEAD)" = "$BITTEN_REVISION"; git ls-files | tr '\\n' ' '; echo; cat a b`;
const env = [
  { name: 'KEY', valueFrom: { secretKeyRef: { name: 'deploy', key: 'key' } } },
  { name: 'PLAIN', value: 'yes' },
];

function project(spec = {}, open = { allowUntrusted: true }) {
  const repo = gitRepository();
  repo.commit({ a: 'a0\n', b: 'b0\n', 'ci.yaml': JSON.stringify([{ id: 'show', checkout: {}, run: SHOW }]) });
  const resources = [
    platform('any', {}, open),
    secret('deploy', { key: 'the-release-key' }),
    configuration({ source: sourceOf(repo), recipe: { path: 'ci.yaml' }, env, ...spec }),
  ];
  return { repo, resources };
}

const logOf = async (master, build) => master.api(`builds/${(await master.ended(build)).status.number}/log`);
const reasonOf = (master, { metadata }, reason) =>
  master.build((build) => build.metadata.name === metadata.name && build.status.reason === reason);
const rebuild = async (master, { metadata }) =>
  (await master.api(`builds/${metadata.name}/rebuild`, { json: {} })).items[0];

function bitten(master, cwd, ...args) {
  const all = [BITTEN, ...args, '--url', master.url, '-n', master.namespace];
  return new Promise((resolve) =>
    execFile(process.execPath, all, { cwd, env: childEnvironment() }, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, output: stdout + stderr }),
    ),
  );
}

t.test('a pull request is built merged into its target', async (t) => {
  const { repo, resources } = project();
  const ran = path.join(scratch(), 'ran');
  const head = pushHead(repo, 1, { a: 'a1\n', '.gitattributes': '* merge=evil diff=evil filter=evil\n' });
  repo.git('config', 'merge.evil.driver', `touch ${ran}`);
  const base = repo.commit({ b: 'b1\n' });
  const master = await serve(t, resources, { slaves: 1 });
  const first = await buildHead(master, 1, head);
  t.match(await logOf(master, first), /branch=\[\] pull=\[1\] key=\[set\] plain=\[yes\][^]*a1\n.*b1/);
  const { spec, status } = await master.ended(first);
  t.match([spec, status], [{ revision: head }, { phase: 'Succeeded', merge: { base }, changeCount: 1 }]);
  t.notOk([head, base].includes(status.merge.revision));
  t.notOk(existsSync(ran));
  t.equal(
    (await buildHead(master, 1, head)).status.merge.revision,
    status.merge.revision,
    'the merge is the same each time',
  );

  const moved = repo.commit({ b: 'b2\n' });
  const again = await rebuild(master, first);
  t.match(await logOf(master, again), /a1\n.*b2/);
  t.match(await master.ended(again), { spec: { event: 'pullRequest' }, status: { merge: { base: moved } } });
  t.match((await master.api('builds?pullRequest=1')).items, { length: 3 });
  t.match((await bitten(master, repo.dir, 'explain', again.metadata.name)).output, /pull request 1, merged into main/);

  const clash = pushHead(repo, 2, { b: 'other\n', 'new file': '' }, { from: base });
  t.match((await master.ended(await buildHead(master, 2, clash))).status, {
    phase: 'Failed',
    reason: 'MergeConflict',
    message: /^Conflicts in b: it cannot be merged into main/,
  });
  const stray = pushHead(repo, 3, { c: '' }, { fork: true });
  t.match(
    (await buildHead(master, 3, stray)).status,
    { phase: 'Errored', message: /on no branch/ },
    'a spec cannot claim trust',
  );
});

t.test('a fork', async (t) => {
  const { repo, resources } = project({}, {});
  const master = await serve(t, resources);
  const forged = [{ id: 'show', checkout: {}, run: SHOW, if: { events: ['pullRequest'] } }];
  const head = pushHead(repo, 1, { a: 'forked\n', 'ci.yaml': JSON.stringify(forged) }, { fork: true });
  const [one, two] = [
    await buildHead(master, 1, head, { fork: true }),
    await buildHead(master, 1, head, { fork: true }),
  ];
  const later = await buildHead(master, 1, pushHead(repo, 1, { a: 'later\n' }, { fork: true }), { fork: true });
  t.match([one.status, later.status], Array(2).fill({ phase: 'Pending', reason: 'AwaitingApproval' }));

  t.match(await bitten(master, repo.dir, 'approve', String(one.status.number)), {
    code: 0,
    output: /for pull request 1/,
  });
  await reasonOf(master, two, 'UntrustedNotAllowed');
  await master.apply(platform('any', {}, { allowUntrusted: true, pod: { maxPods: 0 } }));
  await master.build(({ metadata, status }) => metadata.name === two.metadata.name && !status.held);
  await master.api(`builds/${(await master.build(({ spec }) => spec.trigger === 'commit')).metadata.name}/cancel`, {
    json: {},
  });
  const poll = (features) =>
    new Peer(master, { headers: { 'bitten-features': features, 'bitten-claim': randomUUID() } }).poll();
  t.equal((await poll('log, cancel, env, commands, steps, source')).status, 204, 'with pod, no machine gets it');
  await master.apply(platform('any', {}, { allowUntrusted: true }));
  t.equal((await poll('log, cancel, env, commands, inline')).status, 204, 'nor does the released slave');

  // As on a replica that did not merge it.
  await master.stop();
  rmSync(path.join(master.data, 'repositories'), { recursive: true });
  repo.git('reflog', 'expire', '--expire=now', '--all');
  repo.git('gc', '-q', '--prune=now');
  await master.start();
  master.slave();
  t.match(await logOf(master, one), /pull=\[1\] key=\[\] plain=\[yes\][^]*forked/);
  t.equal((await master.ended(two)).status.phase, 'Succeeded');
  t.match((await master.api(`builds/${later.metadata.name}`)).status, { reason: 'AwaitingApproval' });
  t.equal((await master.request(`buildconfigurations/main/builds`, { json: { revision: head } })).status, 400);

  await master.api(`builds/${later.metadata.name}/cancel`, { json: {} });
  t.equal((await master.request(`builds/${later.metadata.name}/approve`, { json: {} })).status, 409);
  t.match((await rebuild(master, later)).status, { reason: 'AwaitingApproval' }, 'a rebuild is no way round');
});

t.test("a fork's dependency is untrusted too, and serves nobody else", async (t) => {
  const { repo, resources } = project({ dependsOn: ['library', 'docs'] });
  const steps = [{ id: 'make', checkout: {}, run: 'echo "key=[${KEY:+set}]"; cat a' }];
  const other = (name, source) => configuration({ source: sourceOf(repo, source), env }, name);
  const master = await serve(t, [...resources, recipe(steps), other('library'), other('docs', { paths: ['b'] })], {
    slaves: 2,
  });
  const own = await master.built(repo.git('rev-parse', 'main'), ({ spec }) => spec.configuration === 'main');
  const build = await buildHead(master, 1, pushHead(repo, 1, { a: 'forked\n' }, { fork: true }), { fork: true });
  t.same(await master.builds(({ spec }) => spec.trigger === 'dependency'), []);
  await master.api(`builds/${build.metadata.name}/approve`, { json: {} });
  const { phase, dependencies } = (await master.ended(build)).status;
  t.same([phase, dependencies.docs], ['Succeeded', own.status.dependencies.docs]);
  t.match(await master.api(`builds/${dependencies.library}/log`), /key=\[\]\n.*forked/);
  t.same((await master.ended(await rebuild(master, own))).status.dependencies, own.status.dependencies);

  const unwatched = pushHead(repo, 2, { b: 'unwatched\n' });
  const { items } = await master.api('buildconfigurations/main/try', { json: { revision: unwatched, patch: '' } });
  const { docs } = (await master.ended(items[0])).status.dependencies;
  t.match(await master.api(`builds/${docs}/log`), 'key=[]', 'nor is that of a try on a branch that is not watched');
});

t.test('bitten try', async (t) => {
  const { repo, resources } = project({}, {});
  const base = repo.commit({ '.gitignore': 'ignored\n', gone: '', 'sub/kept': '' });
  const master = await serve(t, resources, { slaves: 1, flags: ['--limit', 'trySize=100000'] });
  const tree = scratch();
  repo.git('clone', '-q', '.', tree);
  const git = (...args) => repo.git('-C', tree, ...args);
  git('remote', 'remove', 'origin');
  writeFiles(tree, { a: 'committed\n' });
  git('commit', '-qam', 'Not pushed');
  writeFiles(tree, { b: 'edited\r\n', gone: null, ignored: '', 'néw file': randomBytes(500), run: '' });
  chmodSync(path.join(tree, 'run'), 0o755);
  const state = () => [git('status', '--porcelain'), readdirSync(path.join(tree, '.git/objects'))];
  const before = state();
  repo.commit({ b: 'main has moved\n' });

  t.match(await bitten(master, tree, 'try', 'main', '--wait'), {
    code: 2,
    output: /no platform of main has allowUntrusted/,
  });
  await master.apply(platform('any', {}, { allowUntrusted: true }));
  await master.until('the platform', async () => (await master.api('targetplatforms/any')).spec.allowUntrusted);
  const { code, output } = await bitten(master, path.join(tree, 'sub'), 'try', 'main', '--wait');
  t.equal(code, 0, output);
  t.match(
    output,
    /branch=\[\] pull=\[\] key=\[\][^]*\.gitignore a b ci.yaml "n.*w file" run sub\/kept ?\n[^]*committed\n.*edited/,
  );
  t.same(state(), before);
  const [tried] = await master.builds(({ spec }) => spec.trigger === 'try');
  t.match(tried, { spec: { revision: base }, status: { merge: { base } } });
  t.match(await logOf(master, await rebuild(master, tried)), /key=\[\][^]*edited/);

  writeFiles(tree, { huge: randomBytes(200_000) });
  t.match(await bitten(master, tree, 'try', 'main'), { code: 1, output: /past the limit of 97.7 KiB/ });
  const send = (patch) =>
    master.request('buildconfigurations/main/try', {
      json: { revision: base, patch: Buffer.from(patch).toString('base64') },
    });
  t.equal((await send(randomBytes(100_001))).status, 413);
  const escape = 'diff --git a/.git/x b/.git/x\nnew file mode 100644\n--- /dev/null\n+++ b/.git/x\n@@ -0,0 +1 @@\n+x\n';
  for (const patch of ['no patch\n', escape]) {
    const [build] = (await (await send(patch)).json()).items;
    t.match((await master.ended(build)).status, { phase: 'Failed', message: /The patch does not apply/ });
  }
  const stranger = gitRepository();
  stranger.commit();
  t.match(await bitten(master, stranger.dir, 'try', 'main'), { code: 1, output: /no commit in common/ });
  t.match(await bitten(master, scratch(), 'try', 'main'), { code: 1, output: /not a git repository/ });
});
