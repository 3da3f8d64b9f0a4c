import { createServer, request as httpRequest } from 'node:http';
import t from 'tap';
import { gitOverHttp } from '../support/git-server.js';
import { gitRepository } from '../support/repository.js';
import { freePort, listen } from '../support/servers.js';
import { refresh, sourcesFor } from '../support/sources.js';
import { until } from '../support/wait.js';

const origin = gitRepository();
const main = [{ name: 'main', head: origin.commit() }];
const serve = gitOverHttp(origin.dir);

t.test('a redirect is followed only to where the policy allows', async (t) => {
  let visits = 0;
  const target = await listen(
    t,
    createServer((request, response) => (visits++, serve(request, response))),
  );
  const redirect = (request, response) =>
    response.writeHead(301, { location: `http://127.0.0.1:${target}${request.url}` }).end();
  const url = `http://127.0.0.1:${await listen(t, createServer(redirect))}/repo`;
  await t.rejects(
    sourcesFor(t, { allow: [url] })
      .open({ url })
      .branches(),
    { reason: 'SourceNotAllowed', message: `127.0.0.1:${target}` },
  );
  t.equal(visits, 0);
  t.same(
    await sourcesFor(t, { allow: ['127.0.0.0/8'] })
      .open({ url })
      .branches(),
    main,
  );
});

t.test('a login goes to its own server only, and into no message', async (t) => {
  const logins = [];
  const challenge = (response) => response.writeHead(401, { 'www-authenticate': 'Basic realm="x"' }).end();
  const other = await listen(
    t,
    createServer((request, response) => (logins.push(request.headers.authorization), challenge(response))),
  );
  const port = await listen(
    t,
    createServer((request, response) => {
      const { authorization } = request.headers;
      if (request.url.startsWith('/moved'))
        response.writeHead(302, { location: `http://127.0.0.1:${other}${request.url}` }).end();
      else if (!authorization) challenge(response);
      else if (authorization === `Basic ${btoa('ada:p@ss')}`) serve(request, response);
      else response.writeHead(403, { 'content-type': 'text/plain' }).end(`Wrong: ${atob(authorization.slice(6))}`);
    }),
  );
  const { open } = sourcesFor(t, { allowLocal: false });
  t.same(await open({ url: `http://ada:p%40ss@127.0.0.1:${port}/repo` }).branches(), main);
  await t.rejects(open({ url: `http://ada:hunter2@127.0.0.1:${port}/repo` }).branches(), {
    message: /Wrong: ada:\*\*\* /,
  });
  await t.rejects(open({ url: `http://127.0.0.1:${port}/repo` }).branches(), { message: /wants a login/ });
  await t.rejects(open({ url: `http://127.0.0.1:${port}/moved` }, { username: 'ada', password: 'p@ss' }).branches());
  t.strictSame([...new Set(logins)], [undefined]);
});

t.test('the proxy of the environment is used', async (t) => {
  const url = `http://127.0.0.1:${await listen(t, createServer(serve))}/repo`;
  const logins = new Set();
  const proxy = await listen(
    t,
    createServer((request, response) => {
      logins.add(request.headers['proxy-authorization']);
      const { method, headers } = request;
      request.pipe(
        httpRequest(request.url, { method, headers, agent: false }, (answer) =>
          answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
        ),
      );
    }),
  );
  const { env } = process;
  process.env = { PATH: env.PATH, http_proxy: `http://u:p@127.0.0.1:${proxy}` };
  t.teardown(() => (process.env = env));
  t.same(await sourcesFor(t).open({ url }).branches(), main);
  t.same([...logins], [`Basic ${btoa('u:p')}`]);
});

t.test('a server that refuses connections is named', async (t) => {
  const port = await freePort();
  await t.rejects(refresh(sourcesFor(t).open({ url: `http://127.0.0.1:${port}/repo` })), {
    reason: 'SourceUnreachable',
    message: `ECONNREFUSED 127.0.0.1:${port}`,
  });
});

t.test('a hanging server gets a bounded number of programs, holds up no other, and close ends them', async (t) => {
  const held = new Set();
  const port = await listen(
    t,
    createServer(({ socket }) => held.add(socket.on('close', () => held.delete(socket)))),
  );
  const { open, sources } = sourcesFor(t, { answerMs: 600_000 });
  const hanging = Array.from({ length: 20 }, (_, n) =>
    refresh(open({ url: `http://127.0.0.1:${port}/${n}` })).catch((error) => error.message),
  );
  await until('requests', () => held.size >= 8);
  t.same(await open({ url: origin.dir }).branches(), main);
  t.equal(held.size, 8);
  sources.close();
  t.same([...new Set(await Promise.all(hanging))], ['The master is stopping.']);
  await until('the connections to end', () => held.size === 0);
  const impatient = sourcesFor(t, { answerMs: 200 }).open({ url: `http://127.0.0.1:${port}/repo` });
  await t.rejects(refresh(impatient), { reason: 'SourceUnreachable', message: 'git got no answer within 0.2 s.' });
});

t.test("a namespace that has used up its turns at a server holds up no other's", async (t) => {
  const paths = [];
  const port = await listen(
    t,
    createServer(({ url }) => paths.push(url)),
  );
  const { sources } = sourcesFor(t, { answerMs: 600_000 });
  const ask = (namespace, name) =>
    refresh(sources.open(namespace, { url: `http://127.0.0.1:${port}/${name}` })).catch(() => {});
  const hanging = Array.from({ length: 12 }, (_, n) => ask('busy', n));
  await until('requests', () => paths.length >= 8);
  hanging.push(ask('quiet', 'other'));
  t.ok(await until('its request', () => paths.some((path) => path.startsWith('/other'))));
  sources.close();
  await Promise.all(hanging);
});
