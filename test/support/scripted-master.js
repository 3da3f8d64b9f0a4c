// The master's side of the protocol, just enough to watch a slave and to put faults in its way.
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { text } from 'node:stream/consumers';
import { parseXml } from '#src/formats/xml.js';
import { annotatorOf } from '#src/recipe/annotate.js';

export const ALL_FEATURES = 'log, cancel, env, commands';

/** Starts a server on loopback for the length of a test, and gives its port. */
export async function listen(t, server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  return server.address().port;
}

function readResult(xml) {
  const root = parseXml(xml);
  const named = (name) => root.children.filter((child) => child.name === name);
  const fields = (element) => Object.fromEntries(element.attributes);
  return {
    ...fields(root),
    lines: named('log').flatMap((log) => log.children.map((line) => `${fields(line).level} ${line.text}`)),
    errors: named('error').map((error) => ({ ...fields(error), message: error.text })),
    reports: named('report').map((report) => ({ ...fields(report), items: report.children.map(fields) })),
  };
}

/**
 * Without `features` it behaves as Bitten's own master. `intercept(request, response)` sees each request first, and may
 * give an answer `[status, headers, body]`, or `'hold'` to take the response over, or `'lose'` to have the request
 * carried out and its answer lost.
 */
export async function scriptedMaster(t, { features, env = { variables: {}, secret: [] }, intercept, tls } = {}) {
  const builds = [];
  const requests = [];
  const polls = new Set();

  async function poll(request, response) {
    const claim = features && request.headers['bitten-claim'];
    const find = () => builds.find((b) => claim && b.claim === claim) ?? builds.find((b) => !b.taken);
    const wait = features && /wait=(\d+)/.exec(request.headers.prefer ?? '')?.[1];
    if (wait && !find()) {
      await new Promise((resolve) => {
        polls.add(resolve);
        setTimeout(resolve, wait * 1000).unref();
      });
    }
    const build = !response.destroyed && find();
    if (!build) return [204, wait ? { 'preference-applied': `wait=${wait}` } : {}];
    Object.assign(build, { taken: true, claim });
    const location = `${tls ? 'https' : 'http'}://${request.headers.host}/builds/${build.id}`;
    return [
      201,
      { location, 'set-cookie': 'trac_session=s; Path=/', ...(features && { 'bitten-features': features }) },
    ];
  }

  async function answer(request, response) {
    const { pathname, searchParams } = new URL(request.url, 'http://master');
    if (pathname === '/builds') return request.method === 'POST' ? poll(request, response) : [200];
    const [, id, route] = /^\/builds\/(\d+)(.*)/.exec(pathname) ?? [];
    const build = builds[id - 1];
    if (!build) return [404];
    if (request.method === 'DELETE') {
      Object.assign(build, { taken: false, claim: undefined, handedBack: build.handedBack + 1 });
      return [204];
    }
    if (route === '') return [200, {}, build.recipe];
    if (route === '/env/') return [200, {}, JSON.stringify(env)];
    if (route === '/keepalive/') {
      if (!request.headers.prefer) return [200];
      await build.cancelled;
      return [200, { 'bitten-build': 'ended' }];
    }
    if (route === '/log/') {
      const [step, offset] = [searchParams.get('step'), Number(searchParams.get('offset'))];
      const size = () => Buffer.byteLength(build.logs[step] ?? '');
      if (offset === size()) build.logs[step] = (build.logs[step] ?? '') + request.body;
      return [200, { 'bitten-log-size': size() }];
    }
    if (route === '/steps/') {
      const result = readResult(request.body);
      if (!build.results.some(({ step }) => step === result.step)) build.results.push(result);
      return [201];
    }
    if (!route.startsWith('/attach/')) return [404, {}, 'No such file'];
    const form = await new Response(request.body, { headers: request.headers }).formData();
    build.attachments[form.get('file').name] = await form.get('file').text();
    return [201];
  }

  async function handle(request, response) {
    request.body = await text(request).catch(() => undefined);
    if (request.body === undefined) return;
    request.line = `${request.method} ${request.url.replace(/\?.*/, '')}`;
    requests.push(request);
    const fault = await intercept?.(request, response);
    if (fault === 'hold') return;
    const [status, headers, body] = Array.isArray(fault) ? fault : await answer(request, response);
    if (fault === 'lose') response.destroy();
    else response.writeHead(status, headers).end(body);
  }

  const server = tls ? https.createServer(tls, handle) : http.createServer(handle);
  const port = await listen(t, server);
  return {
    url: `${tls ? 'https' : 'http'}://127.0.0.1:${port}`,
    port,
    server,
    requests,
    count: (line) => requests.filter((request) => request.line === line).length,
    queue(recipe, variables = {}) {
      const id = builds.length + 1;
      const attributes = { build: String(id), config: 'main', revision: '7', form_token: 'tok', ...variables };
      const build = { id, results: [], logs: [], attachments: {}, handedBack: 0 };
      build.recipe = annotatorOf(recipe)(new Map(Object.entries(attributes)));
      build.cancelled = new Promise((resolve) => (build.cancel = resolve));
      builds.push(build);
      for (const wake of polls) wake();
      return build;
    },
  };
}
