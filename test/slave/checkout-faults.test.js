import { execFileSync } from 'node:child_process';
import { existsSync, symlinkSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import t from 'tap';
import { checkOut, filesWith, gitIn } from '../support/checkout.js';
import { behindLogin, gitOverHttp } from '../support/git-server.js';
import { gitRepository, scratch } from '../support/repository.js';
import { freePort, listen } from '../support/servers.js';

const repo = gitRepository();
repo.commit();
const revision = repo.commit({ f: 'content' });
const serve = gitOverHttp(repo.dir);
const urlOf = async (t, handler) => `http://127.0.0.1:${await listen(t, createServer(handler))}/r.git`;
const LOGIN = { username: 'ada', password: 'open sesame!' };

/** A commit that has one entry, which git itself would refuse to add. */
function commitWith(origin, entry) {
  const tree = execFileSync('git', ['mktree', '--missing'], { cwd: origin.dir, input: `${entry}\n`, encoding: 'utf8' });
  const commit = origin.git('commit-tree', '-m', 'Odd', tree.trim());
  origin.git('update-ref', 'refs/heads/main', commit);
  return commit;
}

function withSubmodule(url, commit) {
  const outer = gitRepository();
  outer.commit({ '.gitmodules': `[submodule "lib"]\npath = lib\nurl = ${url}\n` });
  outer.git('update-index', '--add', '--cacheinfo', `160000,${commit},lib`);
  outer.git('commit', '-qm', 'Add lib');
  return { url: outer.dir, revision: outer.git('rev-parse', 'HEAD') };
}
const attributes = { submodules: 'true' };

t.test("a server's trouble is infrastructure, with the cause", async (t) => {
  const cutOff = (request, response) => (request.method === 'GET' ? serve(request, response) : response.destroy());
  const servers = [
    [`http://127.0.0.1:${await freePort()}/r.git`, /connect/],
    [await urlOf(t, (_request, response) => response.writeHead(503).end()), /503/],
    [await urlOf(t, cutOff), /RPC failed|Empty reply/],
    [await urlOf(t, behindLogin(LOGIN, serve)), /Username/],
  ];
  for (const [url, message] of servers) {
    const expected = { verdict: 'infrastructure', message };
    t.match(await checkOut({ url, revision }), expected);
    t.match(await checkOut({ url, revision }, { command: 'git:checkout', attributes: { depth: '1' } }), expected);
    t.match(await checkOut(withSubmodule(url, revision), { attributes }), { verdict: 'infrastructure' }, 'a submodule');
  }
  t.match(await checkOut({ url: repo.dir, revision: '1'.repeat(40) }), {
    verdict: 'infrastructure',
    message: /no revision/,
  });
});

t.test("so is the machine's", async (t) => {
  const source = { url: repo.dir, revision };
  for (const type of ['git', 'svn', 'hg']) {
    const missing = await checkOut({ ...source, type }, { env: { PATH: scratch() } });
    t.match(missing, { verdict: 'infrastructure', message: `${type} could not be started` });
  }
  await t.test('a full disk', { skip: !existsSync('/dev/full') && 'needs /dev/full' }, async (t) => {
    const fetchPack = async (_query, file) => {
      symlinkSync('/dev/full', file);
      await writeFile(file, 'pack');
    };
    const gone = { url: `${scratch()}/gone`, revision };
    t.match(await checkOut(gone, { fetchPack }), { verdict: 'infrastructure', message: /no space left/i });
  });
});

t.test('what the commit or the recipe does wrong is a failure', async (t) => {
  const url = await urlOf(t, serve);
  t.match(await checkOut(withSubmodule(url, '1'.repeat(40)), { attributes }), {
    verdict: 'failed',
    message: /did not contain/,
  });
  const odd = gitRepository();
  odd.commit({ f: 'content' });
  const blob = odd.git('rev-parse', 'HEAD:f');
  for (const [name, message] of [
    ['.git', /invalid path/],
    ['x'.repeat(300), /name too long/],
  ]) {
    const commit = commitWith(odd, `100644 blob ${blob}\t${name}`);
    t.match(await checkOut({ url: odd.dir, revision: commit }), { verdict: 'failed', message });
  }
  const absent = { command: 'git:checkout', attributes: { revision: 'absent' } };
  t.match(await checkOut({ url, revision }, absent), { verdict: 'failed', message: /no revision "absent"/ });
});

t.test('a checkout with depth is shallow, whichever requests fail once', async (t) => {
  for (const failing of [[1], [2], [3], [1, 2]]) {
    let count = 0;
    const url = await urlOf(t, (request, response) =>
      failing.includes(++count) ? response.writeHead(502).end() : serve(request, response),
    );
    const { verdict, dir } = await checkOut({ url, revision }, { attributes: { depth: '1' } });
    t.same([verdict, gitIn(dir, 'rev-list', '--count', 'HEAD')], ['passed', '1'], `request ${failing}`);
  }
});

t.test('a server that has no shallow fetches gives all, and the log says so', async (t) => {
  repo.git('update-server-info');
  const url = await urlOf(t, ({ url: asked }, response) =>
    readFile(`${repo.dir}/.git${asked.replace(/^\/r\.git|\?.*/g, '')}`).then(
      (bytes) => response.end(bytes),
      () => response.writeHead(404).end(),
    ),
  );
  t.match(await checkOut({ url, revision }, { attributes: { depth: '1' } }), {
    verdict: 'passed',
    log: /in spite of depth/,
  });
});

t.test("the password in the source's URL logs in, and stays out of the clone", async (t) => {
  const plain = await urlOf(t, behindLogin(LOGIN, serve));
  const home = scratch({ '.gitconfig': '[credential]\nhelper = store\n' });
  const { verdict, dir } = await checkOut({ url: plain.replace('//', '//ada:open%20sesame!@'), revision }, { home });
  t.same([verdict, gitIn(dir, 'remote', 'get-url', 'origin')], ['passed', plain]);
  t.same(filesWith('sesame', dir, home), []);
});

t.test("checkoutSecretRef goes to the source's server and those that it lists, and to no other", async (t) => {
  const seen = [];
  const source = withSubmodule(await urlOf(t, behindLogin(LOGIN, serve, seen)), revision);
  const url = await urlOf(t, gitOverHttp(source.url));
  t.match(await checkOut({ ...source, url }, { attributes, secret: LOGIN }), { verdict: 'infrastructure' });
  t.same(seen, []);
  const servers = [gitIn(source.url, 'config', '-f', '.gitmodules', 'submodule.lib.url')];
  const listed = await checkOut({ ...source, url }, { attributes, secret: { ...LOGIN, servers } });
  t.equal(listed.read('lib/f'), 'content');
});
