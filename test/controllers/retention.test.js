import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { serve } from '../support/master.js';
import { Peer } from '../support/peer.js';
import { gitRepository } from '../support/repository.js';
import { configuration, plainRecipe, platform, sourceOf } from '../support/resources.js';

// More than a thousand are pruned, which is as many deletions as the master remembers.
await t.test('of 1,240 builds the store keeps what retention says, and none is built twice', async (t) => {
  const repository = gitRepository();
  const commit = (index) =>
    `commit refs/heads/main\ncommitter Ada <ada@example.org> ${1e9 + index} +0000\ndata 0\nM 644 inline file\ndata <<END\n${index}\nEND\n`;
  execFileSync('git', ['fast-import', '--quiet'], {
    cwd: repository.dir,
    input: Array.from({ length: 620 }, (_, index) => commit(index)).join(''),
  });
  const tip = repository.git('rev-parse', 'main');
  const platforms = ['a', 'b'];
  const spec = { source: sourceOf(repository, { pollInterval: '1s' }), platforms, buildAll: true };
  const master = await serve(t, [...platforms.map((name) => platform(name)), plainRecipe(), configuration(spec)]);

  const built = [];
  async function work(peer) {
    while (built.length < 1240) {
      if ((await peer.poll({ prefer: 'wait=1' })).status !== 201) continue;
      const { text } = await peer.send('GET', peer.location);
      const [revision, on] = ['revision', 'platform'].map((name) => new RegExp(` ${name}="(\\w+)"`).exec(text)[1]);
      // Only the first to be built passes, so that the newest pass is not among the last hundred.
      await peer.result(
        'one',
        revision === tip ? 'success' : 'failure',
        '<log><message level="info">text</message></log>',
      );
      built.push(`${revision} ${on}`);
    }
  }
  await Promise.all([1, 2, 3, 4].map((number) => work(new Peer(master, { name: `peer${number}` }))));
  t.equal(new Set(built).size, 1240);

  const folder = path.join(master.data, 'blobs/default/builds');
  await master.until(
    'the pruning',
    async () => readdirSync(folder).length === 200 && (await master.builds()).length === 200,
  );
  const kept = await master.builds();
  t.same(
    platforms.map((name) => kept.filter(({ spec }) => spec.platform === name).length),
    [100, 100],
  );
  t.equal(kept.filter(({ status }) => status.phase === 'Succeeded').length, 2);

  await master.restart();
  repository.git('reset', '-q', '--hard');
  const next = repository.commit();
  await master.until(
    'the next commit',
    async () => (await master.builds(({ spec }) => spec.revision === next)).length === 2,
  );
  t.equal(
    (await master.builds(({ status }) => status.phase === 'Pending')).length,
    2,
    'nothing that was pruned is queued again',
  );
});
