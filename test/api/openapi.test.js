import { createHmac } from 'node:crypto';
import { subscribe } from 'node:diagnostics_channel';
import { readFileSync } from 'node:fs';
import { Validator } from '@seriousme/openapi-schema-validator';
import { Ajv } from 'ajv';
import t from 'tap';
import { prepareMaster } from '#src/cli/master-options.js';
import { startMaster } from '#src/app/start.js';
import { EmbeddedStore } from '#src/store/embedded-store.js';
import { serve } from '../support/master.js';
import { Peer, testReport } from '../support/peer.js';
import { buildHead, pushHead } from '../support/proposals.js';
import { gitRepository, scratch } from '../support/repository.js';
import { basic, configuration, login, plainRecipe, platform, secret, sourceOf } from '../support/resources.js';

const repository = gitRepository();
const revision = repository.commit();
const source = sourceOf(repository, { hookSecretRef: { name: 'hook' } });
const master = await serve(
  t,
  [
    platform('any', {}, { allowUntrusted: true }),
    plainRecipe(),
    configuration({ source }),
    secret('hook', { secret: 'key' }),
  ].concat(['admin', 'viewer', 'slave'].map((role) => login(role))),
  { flags: ['--base-path', '/ci'] },
);
const documentAt = async (path) => (await fetch(master.url + path)).json();
const document = await documentAt('/api/v1/openapi.json');
const operations = Object.entries(document.paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, operation]) => ({ ...operation, path, method: method.toUpperCase() })),
);

/** The routes of a master in this process, as fastify registers them. */
async function routesOfServer() {
  const routes = [];
  subscribe('fastify.initialization', ({ fastify }) => fastify.addHook('onRoute', (route) => void routes.push(route)));
  const flags = { data: scratch(), listen: { host: '127.0.0.1', port: 0 }, logLevel: 'error', logFormat: 'text' };
  const store = await EmbeddedStore.open(flags.data);
  const running = await startMaster({ ...(await prepareMaster(flags, { namespace: 'default' })), store });
  await running.stop();
  await store.close();
  return routes.flatMap(({ method, url }) => [method].flat().map((each) => `${each} ${url}`));
}

await t.test('the document is valid OpenAPI, needs no login, and knows its prefix', async (t) => {
  t.same(await new Validator().validate(structuredClone(document)), { valid: true });
  t.equal(new Set(operations.map(({ operationId }) => operationId)).size, operations.length);
  t.same(await documentAt('/openapi.json'), document);
  t.same((await documentAt('/ci/openapi.json')).servers, [{ url: '/ci' }]);
});

await t.test('it has the routes that the server has, and so has the manual', async (t) => {
  const served = (await routesOfServer())
    .filter((route) => /^(?!HEAD)\w+ \/(api|hooks)\b/.test(route))
    .map((route) => route.replace(/:(\w+)/g, '{$1}').replace('*', '{file}'));
  t.same(operations.map(({ method, path }) => `${method} ${path}`).sort(), served.sort());

  const manual = readFileSync(new URL('../../docs/api.md', import.meta.url), 'utf8');
  const written = ({ method, path }) =>
    `\`${method} ${path.replace('/api/v1/namespaces/{namespace}/', '').replace(/^(?!backup|restore)\w+(?=(\/\{name\})?$)/, 'PLURAL')}\``
      .replace('{namespace}', 'NS')
      .replace(/\{(\w+)\}/g, (_, name) => name.toUpperCase());
  const parameters = operations.flatMap((operation) => operation.parameters.filter((it) => it.in === 'query'));
  const mentions = [...operations.map(written), ...parameters.map(({ name }) => `\`${name}\``)];
  t.same(
    mentions.filter((mention) => !manual.includes(mention)),
    [],
  );
});

await t.test('real answers fit it', async (t) => {
  const peer = new Peer(master, { headers: basic('slave') });
  const { form_token: token } = await peer.take();
  for (const target of ['build', 'config']) await peer.upload(token, 'app.bin', 'bytes', { target });
  const reports = [
    testReport({ 'sums.adds': 'failure', 'sums.carries': 'success' }),
    '<report category="coverage"><coverage file="a.c" lines="2" percentage="50" line_hits="1 0"/></report>',
    '<report category="lint"><problem file="a.c" line="1" category="warning" msg="Odd"/></report>',
    '<report category="metric"><metric name="size" value="3" unit="kB"/></report>',
    '<report category="mood"><mood name="good"/></report>',
  ];
  await peer.result('one', 'failure', `<log><message level="error">Oh</message></log>${reports.join('')}`);
  await master.ended(1);
  await master.force();

  const ajv = new Ajv({ strict: false, validateFormats: false }).addSchema({ components: document.components }, 'api');
  const names = { builds: '1', buildconfigurations: 'main', recipes: 'main', targetplatforms: 'any', slaves: 'peer' };
  const signature = `sha256=${createHmac('sha256', 'key').update('{}').digest('hex')}`;

  async function fits(operation, status, { as = 'admin', query = '', body: sent = {}, ...given } = {}) {
    const { path, method, operationId, responses } = operation;
    const name = names[path.split('/')[5]] ?? 'main';
    const values = { namespace: master.namespace, name, category: 'test', file: 'app.bin', ...given };
    const response = await fetch(master.url + path.replace(/\{(\w+)\}/g, (_, key) => values[key]) + query, {
      method,
      headers: { ...(as && basic(as)), 'x-hub-signature-256': signature },
      body: method === 'POST' ? (sent instanceof Blob ? sent : JSON.stringify(sent)) : undefined,
    });
    const type = response.headers.get('content-type').split(';')[0];
    const { schema } = responses[response.status]?.content[type] ?? { schema: false };
    const body = await (type === 'application/json' ? response.json() : response.text());
    const valid = ajv.validate(schema.$ref ? { $ref: `api${schema.$ref}` } : schema, body);
    t.same([response.status, valid || ajv.errors], [status, true], `${operationId} ${status} ${given.category ?? ''}`);
  }

  const byId = (id) => operations.find(({ operationId }) => operationId === id);
  const fork = await buildHead(master, 1, pushHead(repository, 1, { a: '' }, { fork: true }), { fork: true });
  const particulars = {
    cancelBuild: { name: '2' },
    approveBuild: { name: fork.metadata.name },
    findTryBase: { body: { revisions: [revision] } },
    tryChanges: { body: { revision, patch: '' } },
  };
  for (const operation of operations.filter(({ operationId }) => operationId !== 'restore')) {
    const success = Number(Object.keys(operation.responses)[0]);
    await fits(operation, success, particulars[operation.operationId]);
    if (operation.path.includes('{name}')) await fits(operation, 404, { name: 'nothing' });
    if (operation.security) continue;
    await fits(operation, 401, { as: '' });
    await fits(operation, 403, { as: operation.method === 'GET' ? 'slave' : 'viewer' });
  }
  for (const category of ['coverage', 'lint', 'metric', 'mood']) await fits(byId('getReport'), 200, { category });
  await fits(byId('listBuilds'), 200, { query: '?order=newest&brief=true&limit=3' });
  await fits(byId('listBuilds'), 400, { query: '?order=up' });
  await fits(byId('listTests'), 200, { query: '?id=sums.adds' });
  await fits(byId('listTests'), 400, { query: '?order=up' });
  await fits(byId('explainBuild'), 200, { name: '3' });
  await fits(byId('cancelBuild'), 409);
  await fits(byId('approveBuild'), 409);
  await fits(byId('restore'), 400);
  await fits(byId('restore'), 200, { body: await (await master.request('backup', { method: 'POST' })).blob() });
});
