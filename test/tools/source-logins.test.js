import { createHash } from 'node:crypto';
import { chmodSync, readdirSync, readFileSync } from 'node:fs';
import { createServer as createPlainServer, request as httpRequest } from 'node:http';
import { createServer } from 'node:https';
import { connect } from 'node:net';
import { userInfo } from 'node:os';
import path from 'node:path';
import t from 'tap';
import { gitOverHttp } from '../support/git-server.js';
import { hgRepository, svnRepository, svnserve } from '../support/other-repositories.js';
import { gitRepository, scratch, writeFiles } from '../support/repository.js';
import { certificate, daemon, freePort, listen, sshServer } from '../support/servers.js';
import { refresh, revisions, sourcesFor } from '../support/sources.js';
import { needs } from '../support/tools.js';

const LOGIN = { username: 'ada', password: `it's "$(secret)" #%s;\\n` };
const isRoot = userInfo().uid === 0;

function svnWithFile() {
  const repository = svnRepository();
  return { ...repository, head: repository.change(...repository.put('a', 'one')) };
}

async function checkReads(t, repository, head) {
  await refresh(repository);
  await refresh(repository);
  t.match(await repository.branches(), [{ head }]);
  t.same(await revisions(repository, { head }), [head]);
  t.equal(String(await repository.readFile(head, 'a')), 'one');
}

async function checkHttps(t, source, head, cert) {
  const { open, dir } = sourcesFor(t, { allowLocal: false });
  const secret = { ...LOGIN, password: `${LOGIN.password}\n`, 'ca.crt': cert };
  await checkReads(t, open(source, secret), head);
  await t.rejects(refresh(open(source, LOGIN)), { message: /certificate/i }, 'without ca.crt');
  await t.rejects(refresh(open(source, { ...secret, password: 'hunter2' })), {
    message: /^(?!.*hunter2).*(Authentication|authorization) failed/,
  });
  await t.rejects(refresh(open(source, { 'ca.crt': cert })), { message: /wants a login/ });
  const files = readdirSync(dir, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  t.same(
    files.filter((file) => readFileSync(path.join(file.parentPath, file.name)).includes(LOGIN.password)),
    [],
    'no file keeps the password',
  );
}

function httpsWithLogin(t, { key, cert }, serve) {
  const server = createServer({ key, cert }, (request, response) => {
    if (request.headers.authorization === `Basic ${btoa(`${LOGIN.username}:${LOGIN.password}`)}`)
      serve(request, response);
    else response.writeHead(401, { 'www-authenticate': 'Basic realm="x"', 'content-length': 0 }).end();
  });
  return listen(t, server);
}

t.test('git over HTTPS', needs('openssl'), async (t) => {
  const origin = gitRepository();
  const head = origin.commit({ a: 'one' });
  const tls = certificate();
  const port = await httpsWithLogin(t, tls, gitOverHttp(origin.dir));
  await checkHttps(t, { url: `https://localhost:${port}/repo` }, head, tls.cert);
});

t.test('HTTPS through the proxy of the environment', needs('openssl'), async (t) => {
  const origin = gitRepository();
  const head = origin.commit({ a: 'one' });
  const tls = certificate();
  const port = await httpsWithLogin(t, tls, gitOverHttp(origin.dir));
  const asked = new Set();
  const proxy = createPlainServer().on('connect', ({ url }, client) => {
    asked.add(url);
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    client.pipe(connect(port, '127.0.0.1').on('error', () => {})).pipe(client);
  });
  const { env } = process;
  process.env = { PATH: env.PATH, https_proxy: `http://127.0.0.1:${await listen(t, proxy)}` };
  t.teardown(() => (process.env = env));
  await checkReads(
    t,
    sourcesFor(t).open({ url: `https://localhost:${port}/repo` }, { ...LOGIN, 'ca.crt': tls.cert }),
    head,
  );
  t.same([...asked], [`localhost:${port}`]);
});

t.test('svnserve', needs('svnserve', 'svnmucc'), async (t) => {
  const [origin, port] = [svnWithFile(), await freePort()];
  await svnserve(t, origin, port, LOGIN.password);
  const { open } = sourcesFor(t, { allowLocal: false });
  const source = { type: 'svn', url: `svn://127.0.0.1:${port}` };
  await checkReads(t, open(source, LOGIN), origin.head);
  await t.rejects(refresh(open(source, { ...LOGIN, password: 'hunter2' })), { message: /Authentication/ });
});

t.test('Mercurial over HTTPS', needs('openssl', 'hg'), async (t) => {
  const origin = hgRepository();
  const head = origin.commit({ a: 'one' });
  const [tls, inner] = [certificate(), await freePort()];
  await daemon(t, inner, 'hg', 'serve', '-R', origin.dir, '-a', '127.0.0.1', '-p', inner);
  const port = await httpsWithLogin(t, tls, ({ url, headers }, response) => {
    const options = { host: '127.0.0.1', port: inner, path: url, headers, agent: false };
    httpRequest(options, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers))).end();
  });
  await checkHttps(t, { type: 'hg', url: `https://localhost:${port}/` }, head, tls.cert);
});

t.test('Subversion over HTTP and HTTPS', needs('openssl', 'svnmucc', '/usr/sbin/apache2'), async (t) => {
  const origin = svnWithFile();
  const [tls, port, plainPort, root] = [certificate(), await freePort(), await freePort(), scratch()];
  // Started by root, Apache becomes another user.
  for (const dir of [root, path.dirname(origin.dir)]) chmodSync(dir, 0o755);
  const modules = 'mpm_event authn_core authn_file authz_core authz_user auth_basic ssl dav dav_svn'.split(' ');
  writeFiles(root, {
    users: `ada:{SHA}${createHash('sha1').update(LOGIN.password).digest('base64')}\n`,
    'httpd.conf': `${modules.map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`).join('\n')}
      ${isRoot ? 'User nobody\nGroup nogroup' : ''}
      ServerName localhost
      PidFile pid
      ErrorLog errors
      Listen 127.0.0.1:${plainPort}
      Listen 127.0.0.1:${port}
      <VirtualHost *:${port}>
        SSLEngine on
        SSLCertificateFile ${tls.certFile}
        SSLCertificateKeyFile ${tls.keyFile}
      </VirtualHost>
      <Location /repo>
        DAV svn
        SVNPath ${origin.dir}
        AuthType Basic
        AuthName x
        AuthUserFile users
        Require valid-user
      </Location>\n`,
  });
  await daemon(t, port, '/usr/sbin/apache2', '-DFOREGROUND', '-d', root, '-f', 'httpd.conf');
  await checkHttps(t, { type: 'svn', url: `https://localhost:${port}/repo` }, origin.head, tls.cert);
  const plain = sourcesFor(t).open({ type: 'svn', url: `http://127.0.0.1:${plainPort}/repo` }, LOGIN);
  await checkReads(t, plain, origin.head);
  t.equal(await plain.readFile(origin.head, 'missing'), undefined);
  t.equal(await plain.resolve('9'), undefined);
});

t.test('SSH', needs('/usr/sbin/sshd', 'ssh-keygen', 'svnmucc', 'hg'), async (t) => {
  const { host, user, stranger, address: server } = await sshServer(t);
  const [git, hg, svn] = [gitRepository(), hgRepository(), svnWithFile()];
  const cases = [
    [{ type: 'git', url: `ssh://${server}${git.dir}` }, git.commit({ a: 'one' })],
    [{ type: 'hg', url: `ssh://${server}/${hg.dir}` }, hg.commit({ a: 'one' })],
    [{ type: 'svn', url: `svn+ssh://${server}${svn.dir}` }, svn.head],
  ];
  for (const [source, head] of cases) {
    await t.test(source.type, async (t) => {
      const { open } = sourcesFor(t, { allowLocal: false });
      const attempt = (key, known) =>
        refresh(open(source, { 'ssh-privatekey': key.private, ...(known && { known_hosts: known.known }) }));
      await checkReads(t, open(source, { 'ssh-privatekey': user.private, known_hosts: host.known }), head);
      await t.rejects(attempt(user, stranger), { message: /Host key verification failed/ });
      await t.rejects(attempt(stranger, host), { message: /Permission denied/ });
      await t.rejects(attempt(user), { reason: 'SourceInvalid', message: /no known_hosts/ });
    });
  }
});
