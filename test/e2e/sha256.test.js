import t from 'tap';
import { serve } from '../support/master.js';
import { buildHead, pushHead } from '../support/proposals.js';
import { gitRepository, scratch } from '../support/repository.js';
import { configuration, platform, recipe, sourceOf } from '../support/resources.js';
import { withHash } from '../support/sha256.js';

const run = 'git fsck; test "$(git rev-parse HEAD)" = "$BITTEN_REVISION"; echo "$(cat a) $(cat b)"';

t.test('a repository is moved to SHA-256, under a master and a slave with a mirror', async (t) => {
  const repo = gitRepository();
  const old = repo.commit({ a: 'a0', b: 'b0' });
  const resources = [platform(), recipe([{ id: 'get', checkout: {}, run }]), configuration({ source: sourceOf(repo) })];
  const master = await serve(t, resources);
  master.slave(['--store-dir', scratch()]);
  const passed = async (build, text) => {
    const { status } = await master.ended(await build);
    t.match(status, { phase: 'Succeeded', attempt: 1 }, status.message);
    t.match(await master.api(`builds/${status.number}/log`), text);
  };
  await passed(master.built(old), 'a0 b0');
  await passed(master.built(withHash('sha256', repo).commit({ a: 'a1' })), 'a1 b0');

  const head = pushHead(repo, 1, { a: 'a2' });
  await passed(master.built(repo.commit({ b: 'b1' })), 'a1 b1');
  await passed(buildHead(master, 1, head), 'a2 b1');
});
