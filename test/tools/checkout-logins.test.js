import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { createServer, request as httpRequest } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import t from 'tap';
import { checkOut, filesWith } from '../support/checkout.js';
import { behindLogin, gitOverHttp } from '../support/git-server.js';
import { serve } from '../support/master.js';
import { hgRepository, svnRepository, svnserve } from '../support/other-repositories.js';
import { gitRepository, scratch } from '../support/repository.js';
import { configuration, platform, recipe, secret } from '../support/resources.js';
import { certificate, daemon, freePort, listen, sshServer } from '../support/servers.js';
import { needs } from '../support/tools.js';

const LOGIN = { username: 'ada', password: `it's "$(secret)" #%s;\\n` };

function checkClean(t, { verdict, message, read, dir, home, workDir }) {
  t.equal(verdict, 'passed', message);
  t.equal(read('a'), 'one');
  t.same(filesWith('$(secret)', dir, home, workDir), [], 'no file keeps the password');
}

t.test('builds over SSH', needs('/usr/sbin/sshd', 'ssh-keygen', 'svnmucc', 'hg'), async (t) => {
  const { host, user, stranger, address } = await sshServer(t);
  const [git, outer, hg, svn] = [gitRepository(), gitRepository(), hgRepository(), svnRepository()];
  const inner = git.commit({ a: 'one' });
  outer.commit({ '.gitmodules': `[submodule "lib"]\npath = lib\nurl = ssh://${address}${git.dir}\n` });
  outer.git('update-index', '--add', '--cacheinfo', `160000,${inner},lib`);
  outer.git('commit', '-qm', 'Add lib');
  hg.commit({ a: 'one' });
  svn.change(...svn.put('a', 'one'));
  const checkoutSecretRef = { name: 'key' };
  const sources = {
    git: { url: `ssh://${address}${git.dir}` },
    submodule: { url: `ssh://${address}${outer.dir}`, checkoutSecretRef },
    hg: { type: 'hg', url: `ssh://${address}/${hg.dir}`, checkoutSecretRef },
    svn: { type: 'svn', url: `svn+ssh://${address}${svn.dir}`, checkoutSecretRef },
  };
  const master = await serve(t, [
    platform(),
    recipe([{ id: 'get', checkout: { submodules: true }, run: 'grep -x one a || grep -x one lib/a' }]),
    secret('key', { 'ssh-privatekey': user.private, known_hosts: host.known }),
    ...Object.entries(sources).map(([name, source]) =>
      configuration({ source: { ...source, secretRef: { name: 'key' } } }, name),
    ),
  ]);
  const workDir = scratch({ "it's here/x": '' }) + "/it's here";
  master.slave(['-k', '--work-dir', workDir]);
  for (const name of Object.keys(sources)) {
    const { status } = await master.ended(await master.build(({ spec }) => spec.configuration === name));
    t.equal(status.phase, 'Succeeded', `${name}: ${status.message}`);
  }
  t.same(filesWith('PRIVATE KEY', workDir), []);
  const unknownHost = await checkOut(sources.hg, { secret: { privateKey: user.private, knownHosts: stranger.known } });
  t.match(unknownHost, { verdict: 'infrastructure', message: /Host key verification failed/ });
});

t.test('Git LFS over HTTPS', needs('git-lfs', 'openssl'), async (t) => {
  const oid = createHash('sha256').update('one').digest('hex');
  const origin = gitRepository();
  origin.commit({ a: `version https://git-lfs.github.com/spec/v1\noid sha256:${oid}\nsize 3\n` });
  // The pointer is already what LFS would make, so no filter is to run here.
  origin.commit({ '.gitattributes': 'a filter=lfs -text\n', '.git/info/attributes': 'a -filter\n' });
  let stored = true;
  const handler = (request, response) => {
    if (request.url === '/object') return response.end('one');
    if (!request.url.endsWith('/objects/batch')) return gitOverHttp(origin.dir)(request, response);
    const outcome = stored
      ? { actions: { download: { href: `https://${request.headers.host}/object` } } }
      : { error: { code: 404, message: 'Object does not exist' } };
    response.setHeader('content-type', 'application/vnd.git-lfs+json');
    response.end(JSON.stringify({ objects: [{ oid, size: 3, ...outcome }] }));
  };
  const tls = certificate();
  const port = await listen(t, createTlsServer(tls, behindLogin(LOGIN, handler)));
  const source = { url: `https://127.0.0.1:${port}/r.git`, revision: origin.git('rev-parse', 'HEAD') };
  const home = scratch({
    '.gitconfig': '[credential]\nhelper = store\n[filter "lfs"]\nprocess = git-lfs filter-process\nrequired\n',
  });
  const options = { home, secret: { ...LOGIN, authority: tls.cert } };
  checkClean(t, await checkOut(source, options));
  stored = false;
  t.match(await checkOut(source, options), { verdict: 'failed' }, 'an object that was never pushed');
});

t.test('Mercurial over HTTPS', needs('hg', 'openssl'), async (t) => {
  const origin = hgRepository();
  const revision = origin.commit({ a: 'one' });
  const [tls, inner, seen] = [certificate(), await freePort(), []];
  await daemon(t, inner, 'hg', 'serve', '-R', origin.dir, '-a', '127.0.0.1', '-p', inner);
  const relay = ({ url, headers }, response) => {
    const options = { host: '127.0.0.1', port: inner, path: url, headers, agent: false };
    httpRequest(options, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers))).end();
  };
  const url = `https://localhost:${await listen(t, createTlsServer(tls, behindLogin(LOGIN, relay)))}`;
  const source = { type: 'hg', url, revision };
  const login = { ...LOGIN, authority: tls.cert };
  const done = await checkOut(source, { secret: login });
  checkClean(t, done);
  checkClean(t, await checkOut(source, { secret: login, command: 'hg:pull', dir: done.dir }));
  t.match(await checkOut(source, { secret: { ...login, password: 'wrong' } }), {
    verdict: 'infrastructure',
    message: /authorization failed/,
  });

  const other = `http://127.0.0.1:${await listen(t, createServer(behindLogin(LOGIN, relay, seen)))}/`;
  await checkOut(source, { secret: login, command: 'hg:checkout', attributes: { url: other } });
  t.same(seen, [], 'another server is offered nothing');
  const inUrl = await checkOut({ ...source, url: other.replace('//', `//ada:${encodeURIComponent(LOGIN.password)}@`) });
  checkClean(t, inUrl);
  t.equal(inUrl.read('.hg/hgrc'), `[paths]\ndefault = ${other}\n`);
});

t.test('svnserve', needs('svnserve', 'svnmucc'), async (t) => {
  async function served() {
    const [origin, port] = [svnRepository(), await freePort()];
    const revision = origin.change(...origin.put('a', 'one'));
    await svnserve(t, origin, port, LOGIN.password);
    return { ...origin, type: 'svn', url: `svn://127.0.0.1:${port}`, revision };
  }
  const [source, other] = [await served(), await served()];
  const done = await checkOut(source, { secret: LOGIN });
  checkClean(t, done);
  checkClean(t, await checkOut(source, { secret: LOGIN, command: 'svn:update', dir: done.dir }));
  for (const command of ['svn:checkout', 'svn:export'])
    checkClean(t, await checkOut(source, { secret: LOGIN, command, attributes: { url: source.url } }));
  t.match(await checkOut(source, { secret: { ...LOGIN, password: 'wrong' } }), { verdict: 'infrastructure' });

  const revision = source.change('propset', 'svn:externals', `${other.url} lib`, '');
  const external = await checkOut({ ...source, revision }, { secret: LOGIN });
  t.same(
    [external.verdict, readdirSync(external.dir).sort()],
    ['infrastructure', ['.svn', 'a']],
    'an external elsewhere gets no password',
  );
});
