import { createHash } from 'node:crypto';
import http from 'node:http';
import net from 'node:net';
import t from 'tap';
import { selfSigned } from '../support/certificate.js';
import { scratch } from '../support/repository.js';
import { listen, scriptedMaster } from '../support/scripted-master.js';
import { recipeOf, runSlave, shell } from '../support/slave-process.js';

const PASSWORD = 'gute Grüße';
const LOGIN = ['-u', 'ada', '-p', PASSWORD];
const basic = (text) => `Basic ${Buffer.from(text).toString('base64')}`;

async function buildWith(t, master, args, options) {
  const build = master.queue(recipeOf(shell('echo "[$PASS]"'), shell('true')));
  const run = await runSlave(t, ['-s', ...args], options);
  t.same([run.status, build.results.length], [0, 2], 'the build is done', { output: run.output });
  return build;
}

const SCHEMES = {
  Basic: {
    challenge: 'Basic realm="ci"',
    accepts: ({ headers }) => headers.authorization === basic(`ada:${PASSWORD}`),
  },
  ...Object.fromEntries(['MD5', 'SHA-256'].map((algorithm) => [`Digest ${algorithm}`, digest(algorithm)])),
};

function digest(algorithm) {
  const hash = (text) => createHash(algorithm.replace('-', '')).update(text).digest('hex');
  return {
    challenge: `Negotiate, Digest realm="c, i", nonce="n1", qop="auth-int, auth", opaque="o", algorithm=${algorithm}`,
    accepts({ method, url, headers }) {
      const field = (name) => new RegExp(`\\b${name}="?([^",]*)`).exec(headers.authorization)?.[1];
      const parts = [
        hash(`ada:c, i:${PASSWORD}`),
        'n1',
        field('nc'),
        field('cnonce'),
        'auth',
        hash(`${method}:${url}`),
      ];
      return field('response') === hash(parts.join(':')) && field('opaque') === 'o' && field('uri') === url;
    },
  };
}

/** A login that gives a cookie, which the master forgets once in the middle of the build. */
function cookieLogin(logIn, refusal) {
  let session = 1;
  return (request) => {
    const granted = [302, { location: '/builds', 'set-cookie': `trac_auth=${session}; Path=/` }];
    if (request.line.endsWith(' /login')) return logIn(request, granted);
    if (request.body.includes('step="s1"')) session = 2;
    return !request.headers.cookie?.includes(`trac_auth=${session}`) && [refusal];
  };
}

for (const [name, { challenge, accepts }] of Object.entries(SCHEMES)) {
  const refusal = [401, { 'www-authenticate': challenge }];
  t.test(`${name} login`, async (t) => {
    const logIn = (request, granted) => (accepts(request) ? granted : refusal);
    const master = await scriptedMaster(t, { intercept: cookieLogin(logIn, name === 'Basic' ? 401 : 403) });
    const build = await buildWith(t, master, [...LOGIN, master.url], { env: { PASS: PASSWORD } });
    t.same(build.results[0].lines, ['info []'], "the password is not in the step's environment");
    t.equal(master.count('GET /builds'), 2, 'it logged in again');
    t.match(await runSlave(t, ['-u', 'ada', '-p', 'x', master.url]), {
      status: 69,
      output: /refused the login of "ada"/,
    });

    const strict = await scriptedMaster(t, {
      intercept: (request) => (accepts(request) ? request.line === 'HEAD /login' && [200] : refusal),
    });
    await buildWith(t, strict, [...LOGIN, strict.url]);
  });
}

t.test('credentials come from the file, the prompt or the URL', async (t) => {
  const { challenge, accepts } = SCHEMES.Basic;
  const logIn = (request, granted) => (accepts(request) ? granted : [401, { 'www-authenticate': challenge }]);
  const master = await scriptedMaster(t, { intercept: cookieLogin(logIn, 401) });
  const dir = scratch({ 's.ini': `[authentication]\nusername = ada\npassword = ${PASSWORD}` });
  await buildWith(t, master, ['-f', `${dir}/s.ini`, master.url]);
  await buildWith(t, master, ['-u', 'ada', '-P', master.url], { input: `${PASSWORD}\n` });
  await buildWith(t, master, [master.url.replace('//', `//ada:${encodeURIComponent(PASSWORD)}@`)]);
});

t.test('form login', async (t) => {
  const logIn = ({ body }, granted) => {
    const { user, password, __FORM_TOKEN } = Object.fromEntries(new URLSearchParams(body));
    if (user === 'ada' && password === PASSWORD && __FORM_TOKEN === 'f1') return granted;
    return [200, {}, '<input name="__FORM_TOKEN" value="f1" type="hidden">'];
  };
  const master = await scriptedMaster(t, { intercept: cookieLogin(logIn, 403) });
  await buildWith(t, master, ['--form-auth', ...LOGIN, master.url]);
  t.equal((await runSlave(t, ['--form-auth', '-u', 'ada', '-p', 'x', master.url])).status, 69);
  const formless = await scriptedMaster(t, { intercept: () => [200] });
  t.equal((await runSlave(t, ['--form-auth', ...LOGIN, formless.url])).status, 77);
});

t.test('a redirect is followed, and credentials stay behind', async (t) => {
  const master = await scriptedMaster(t);
  const old = await scriptedMaster(t, {
    intercept: () => [301, { location: `${master.url}/builds`, 'set-cookie': 'a=b' }],
  });
  await buildWith(t, master, [`${old.url}/trac/`], { env: { BITTEN_TOKEN: 'token' } });
  t.equal(old.requests[0].line, 'POST /trac/builds');
  t.same(master.requests.filter(({ headers }) => headers.authorization || headers.cookie?.includes('a=b')).length, 0);
  t.equal(new Set(master.requests.map(({ socket }) => socket)).size, 1, 'one connection is kept');
});

async function startProxy(t) {
  const seen = [];
  const note = (request) => seen.push(`${request.method} ${request.url} ${request.headers['proxy-authorization']}`);
  const server = http.createServer((request, response) => {
    note(request);
    const relay = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    request.pipe(http.request(request.url, { method: request.method, headers: request.headers, agent: false }, relay));
  });
  server.on('connect', (request, client) => {
    note(request);
    const upstream = net.connect(request.url.split(':')[1], '127.0.0.1');
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    client.pipe(upstream).pipe(client);
    for (const socket of [client, upstream]) socket.on('error', () => [client, upstream].map((end) => end.destroy()));
  });
  return { seen, url: `http://pro:x%40y@127.0.0.1:${await listen(t, server)}` };
}

t.test('http_proxy and no_proxy', async (t) => {
  const [master, proxy] = [await scriptedMaster(t), await startProxy(t)];
  await buildWith(t, master, [master.url], { env: { http_proxy: proxy.url, no_proxy: '127.0.0.1' } });
  t.same(proxy.seen, []);
  await buildWith(t, master, [master.url], { env: { http_proxy: proxy.url } });
  t.equal(proxy.seen[0], `POST ${master.url}/builds ${basic('pro:x@y')}`);
});

t.test('TLS with a private authority, directly and through a proxy', async (t) => {
  const tls = selfSigned();
  const [master, proxy] = [await scriptedMaster(t, { tls }), await startProxy(t)];
  const trusting = ['--ca-file', `${scratch({ 'ca.pem': tls.cert })}/ca.pem`, master.url];
  t.match(await runSlave(t, [master.url]), { status: 69, output: /self.signed.*--ca-file/ });
  let handshakes = 0;
  master.server.on('secureConnection', () => handshakes++);
  await buildWith(t, master, trusting);
  t.equal(handshakes, 1);
  await buildWith(t, master, trusting, { env: { https_proxy: proxy.url } });
  t.same(proxy.seen, [`CONNECT 127.0.0.1:${master.port} ${basic('pro:x@y')}`]);
});
