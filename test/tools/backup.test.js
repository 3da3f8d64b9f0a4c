// Backups where they meet S3, shards, a busy master and a forge.
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { backUp, recordOf, restore } from '../support/backups.js';
import { giteaServer, needsGitea } from '../support/gitea.js';
import { serve } from '../support/master.js';
import { Peer } from '../support/peer.js';
import { gitRepository, scratch } from '../support/repository.js';
import { configuration, plainRecipe, platform, recipe, secret, sourceOf } from '../support/resources.js';
import { needsS3, s3Server } from '../support/s3.js';
import { testedProject } from '../support/upgrade.js';

const recordIn = (master) => recordOf((route) => master.api(route));

t.test('from a disk to S3 and back', needsS3(), async (t) => {
  const server = await s3Server(t);
  const repository = gitRepository();
  const first = repository.commit({
    state: randomBytes(1_500_000)
      .toString('hex')
      .replace(/.{100}/g, '$&\n'),
  });
  const manifests = [platform(), ...testedProject(repository.dir, 'main')];
  const disk = await serve(t, manifests, { slaves: 1 });
  await disk.built(first);
  const bucket = await serve(t, manifests, { flags: server.flags, prepare: (it) => (it.env = server.environment) });
  await restore(t, bucket, await backUp(t, disk));
  t.ok(JSON.stringify(await recordIn(bucket)) === JSON.stringify(await recordIn(disk)));

  // The log of a build is chunks in a bucket, and one file on a disk.
  bucket.slave();
  const second = await bucket.built(repository.commit({ state: `broken\n${'line\n'.repeat(100_000)}` }));
  t.match(second.status, { number: 2, reports: { test: { items: [{ verdict: 'new' }] } } });
  const back = await serve(t, manifests);
  await restore(t, back, await backUp(t, bucket));
  t.ok(JSON.stringify(await recordIn(back)) === JSON.stringify(await recordIn(bucket)));
  t.match(await back.api('builds/2/log'), 'testing broken\nline\n');
});

t.test('shards stay with their whole, and a whole that was running is split again', async (t) => {
  const [repository, go] = [gitRepository(), path.join(scratch(), 'go')];
  const first = repository.commit({ 'a.t': 'true', 'b.t': 'true' });
  const run = 'while read -r f; do echo "running $f"; sh "$f"; done < "$BITTEN_TESTS"';
  const manifests = [
    platform(),
    recipe([
      { id: 'get', checkout: {} },
      { id: 'test', tests: ['*.t'], run },
    ]),
    configuration({ source: sourceOf(repository), shards: 2 }),
  ];
  const isWhole = ({ spec }) => !spec.shard;
  const old = await serve(t, manifests, { slaves: 2 });
  const whole = await old.built(first, isWhole);
  const second = repository.commit({ 'b.t': `until [ -e '${go}' ]; do sleep 0.1; done` });
  await old.built(second);
  const file = await backUp(t, old);
  await old.worker.stop();

  // Its own slave is in the middle of the same revision.
  const master = await serve(t, manifests, { slaves: 2 });
  await master.built(second);
  t.match(await restore(t, master, file), { builds: 4, requeued: 1, removed: 3 });
  writeFileSync(go, '');
  t.match((await master.built(second, isWhole)).status, { number: 4, phase: 'Succeeded' });
  t.match(await master.api('builds/4/log'), /running a\.t[^]*running b\.t|running b\.t[^]*running a\.t/);
  const { uid } = (await master.api('builds/1')).metadata;
  const shards = await master.builds(({ metadata }) => metadata.ownerReferences[0].uid === uid);
  t.same(shards.map(({ metadata }) => metadata.name).sort(), whole.status.shards.map(({ build }) => build).sort());
  t.equal(await master.api('builds/1/log'), await old.api('builds/1/log'));
});

t.test('a backup that is made while builds end and are pruned has whole builds', async (t) => {
  const manifests = (builds) => [platform(), plainRecipe(), configuration({ retention: { builds } })];
  const old = await serve(t, manifests(10));
  let isBusy = true;
  const work = async (name) => {
    for (const peer = new Peer(old, { name }); isBusy;) {
      await old.force();
      await peer.run(({ build }) => ['success', `<log><message level="info">Log ${build}</message></log>`]);
    }
  };
  const working = Promise.all(['a', 'b', 'c'].map(work));
  await old.build(({ status }) => status.number > 20);
  const files = [await backUp(t, old), await backUp(t, old), await backUp(t, old)];
  isBusy = false;
  await working;

  const master = await serve(t, manifests(1000));
  for (const file of files) {
    await restore(t, master, file, '--replace');
    const numbers = (await master.builds(({ status }) => status.finishedAt)).map(({ status }) => status.number);
    const logs = await Promise.all(numbers.map((number) => master.api(`builds/${number}/log?step=0`)));
    t.ok(numbers.length > 0);
    t.same(
      logs,
      numbers.map((number) => `Log ${number}\n`),
    );
  }
});

t.test('pull requests and tags are neither built nor posted again', needsGitea(), async (t) => {
  const { alice } = await giteaServer(t);
  const widget = await alice.createRepository('widget');
  const tree = widget.clone();
  const base = tree.commit({ state: 'fine' });
  tree.push('HEAD:refs/heads/main');
  const secretRef = { name: 'forge' };
  const token = secret('forge', { token: alice.token, username: 'alice', password: alice.token });
  const source = { url: widget.url, secretRef, pollInterval: '500ms', tags: ['v*'] };
  const project = testedProject(widget.url, 'main', { source, forge: { type: 'gitea', secretRef }, pullRequests: {} });
  const old = await serve(t, [token, platform(), ...project], { slaves: 1 });
  const shows = (master, revision, state) =>
    master.until(
      `${revision} to show ${state}`,
      async () => (await widget.statuses(revision))['bitten/main'] === state,
    );
  await old.built(base);
  tree.push('HEAD:refs/tags/v1');
  await old.built(base, ({ spec }) => spec.tag);
  const head = tree.commit({ state: 'broken' });
  tree.push('HEAD:refs/heads/topic');
  const { number } = await widget.openPullRequest('topic');
  await shows(old, head, 'failure');
  await old.until('the comment', async () => (await widget.comments(number)).length > 0);
  const file = await backUp(t, old);
  await old.stop();
  const told = () => Promise.all([widget.statusLog(base), widget.statusLog(head), widget.comments(number)]);
  const before = await told();

  const master = await serve(t, [token]);
  await restore(t, master, file);
  master.slave();
  const other = tree.commit({ state: 'fine again' });
  tree.push('HEAD:refs/heads/other');
  await widget.openPullRequest('other');
  await shows(master, other, 'success');
  t.same(
    (await master.builds()).map(({ spec }) => spec.trigger),
    ['commit', 'tag', 'pullRequest', 'pullRequest'],
  );
  t.same(await told(), before);
});
