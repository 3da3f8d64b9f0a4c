/** A master with something of all that the pages show: a red branch, pull requests, a tag and a build in shards. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import path from 'node:path';
import { serve } from './master.js';
import { MARKUP, tests } from './pages.js';
import { Peer } from './peer.js';
import { buildHead, pushHead } from './proposals.js';
import { gitRepository, scratch } from './repository.js';
import { configuration, plainRecipe, platform, recipe, secret, sourceOf } from './resources.js';

const coverage = (hits) => `<report category="coverage"><coverage file="sum.js" line_hits="${hits}"/></report>`;
const lint = (...lines) =>
  `<report category="lint">${lines.map(([line, text]) => `<problem file="sum.js" line="${line}" category="warning">${text}</problem>`).join('')}</report>`;

/** A forge that refuses the token. */
async function refusingForge(t) {
  const server = createServer((request, response) => response.writeHead(401).end('{"message":"Bad token"}'));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

export async function busyProject(t) {
  const repository = gitRepository();
  const base = repository.commit({ 'sum.js': 'one\ntwo\n', 'a.test': '', 'b.test': '' }, { message: 'Begin' });
  const [site, gate] = [await refusingForge(t), path.join(scratch(), 'open')];
  // The shard with a.test fails at once, and the other goes on until the gate is opened.
  const run = `if grep -q a.test "$BITTEN_TESTS"; then printf '\\033[2mslowly\\033[0m \\033[41;37m FAIL \\033[0m\\n'; echo 'sum.js:2:1: error: no sum' >&2; exit 1; fi
until test -e ${gate}; do sleep 0.1; done`;
  const master = await serve(
    t,
    [
      plainRecipe(),
      recipe(
        [
          { id: 'get', checkout: {} },
          { id: 'test', tests: ['*.test'], run },
        ],
        'split',
      ),
      platform('any', { name: 'peer' }, { allowUntrusted: true }),
      platform('ours', { name: 'worker' }),
      secret('forge', { token: 'expired' }),
      configuration({
        source: sourceOf(repository, { tags: ['v*'] }),
        forge: { type: 'gitea', url: `${site}/api/v1`, repository: 'shop/sums', secretRef: { name: 'forge' } },
        pullRequests: {},
        tolerate: ['existing'],
      }),
      configuration(
        {
          source: sourceOf(repository, { pollInterval: '0' }),
          recipe: { name: 'split' },
          platforms: ['ours'],
          shards: 2,
        },
        'split',
      ),
    ],
    { slaves: 2 },
  );
  const peer = new Peer(master, { headers: { 'bitten-features': 'source' } });
  const results = (fresh, ...more) => ['failure', [tests({ old: 'failure', fresh }), ...more].join('')];
  const red = await peer.run(() => results('success', coverage('1 1'), lint([2, 'Untidy'])));

  const head = pushHead(repository, 7, { 'sum.js': `one\nran\n${MARKUP}\ntwo\n` });
  const pullRequest = {
    number: 7,
    base: 'main',
    title: `Carry ${MARKUP}`,
    author: 'grace',
    url: `${site}/shop/sums/pulls/7`,
  };
  await buildHead(master, 7, head, { pullRequest, trigger: 'pullRequest' });
  const broken = await peer.run(() => results('failure', coverage('1 1 0 1'), lint([3, 'Unused'], [4, 'Untidy'])));
  await buildHead(master, 8, pushHead(repository, 8, { readme: 'Sums' }));
  const tolerated = await peer.run(() => results('success'));
  const forked = pushHead(repository, 9, { readme: 'Forked' }, { fork: true });
  const { metadata } = await buildHead(master, 9, forked, {
    pullRequest: { number: 9, base: 'main', fork: true, url: 'javascript:alert(1)' },
  });
  const fork = await master.build(
    (build) => build.metadata.name === metadata.name && build.status.reason === 'AwaitingApproval',
  );
  repository.git('tag', 'v1');
  const tagged = await peer.run();
  const failedShard = await master.build(({ spec, status }) => spec.shard && status.phase === 'Failed');
  const whole = await master.build(({ status }) => status.shards && status.phase === 'Running');
  return { master, repository, peer, site, gate, base, head, red, broken, tolerated, fork, tagged, whole, failedShard };
}
