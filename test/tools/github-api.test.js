// Needs GitHub's OpenAPI description. Each request and answer is checked against it, and answers start from its examples.
import { spawnSync } from 'node:child_process';
import { createHash, createVerify, generateKeyPairSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import path from 'node:path';
import { Ajv } from 'ajv';
import t from 'tap';
import { Forges } from '#src/forges/forges.js';
import { UrlPolicy } from '#src/sources/url-policy.js';
import { schemasOf } from '../support/openapi.js';
import { listen } from '../support/servers.js';

const found = spawnSync(path.join(import.meta.dirname, 'github-api'), ['--cached'], { encoding: 'utf8' });
const MISSING = "GitHub's OpenAPI description, which test/tools/github-api fetches";
if (found.status !== 0 && process.env.CI) throw new Error(`CI must install ${MISSING}`);

t.test('GitHub', found.status === 0 ? {} : { skip: `needs ${MISSING}` }, async (t) => {
  const api = JSON.parse(readFileSync(found.stdout.trim(), 'utf8'));
  const resolve = (node) =>
    node?.$ref
      ?.split('/')
      .slice(1)
      .reduce((at, key) => at[key], api) ?? node;
  const ajv = new Ajv({ strict: false, validateFormats: false, discriminator: false });
  const [calls, faults, answers] = [[], [], {}];
  const { validatorOf, instanceOf } = schemasOf(resolve);
  let form = 'example';
  const server = createServer(async (request, response) => {
    const url = new URL(request.url, 'http://127.0.0.1');
    const text = Buffer.concat(await request.toArray()).toString();
    const method = request.method.toLowerCase();
    const fits = (route) => new RegExp(`^${route.replace(/\{[^}]+\}/g, '[^/]+')}$`).test(url.pathname);
    const operation = Object.entries(api.paths).find(([route, item]) => item[method] && fits(route))?.[1][method];
    if (!operation) return response.writeHead(501).end(`No such operation: ${request.url}`);
    const { operationId: id, parameters = [], requestBody, responses } = operation;
    for (const [name, value] of url.searchParams) {
      const { schema } = parameters.map(resolve).find((each) => each.name === name) ?? {};
      if (!schema || !ajv.validate(schema, schema.type === 'integer' ? Number(value) : value)) faults.push([id, name]);
    }
    const body = text ? JSON.parse(text) : undefined;
    // Ajv knows neither OpenAPI's discriminator nor its example, and the App's permissions are not sent.
    const {
      discriminator,
      properties: { permissions, ...properties } = {},
      ...schema
    } = requestBody?.content['application/json'].schema ?? {};
    if (body && !ajv.validate({ ...schema, properties, additionalProperties: false }, body))
      faults.push([id, ajv.errorsText(), discriminator, permissions]);
    const status = Object.keys(responses).find((code) => code.startsWith('2'));
    const content = resolve(responses[status]).content['application/json'];
    const example = instanceOf(content.schema, resolve(Object.values(content.examples)[0]).value, form);
    const [value, code = Number(status), headers] = answers[id]?.(example, url) ?? [example];
    if (code < 300 && !ajv.validate(validatorOf(content.schema), value)) faults.push([id, ajv.errorsText()]);
    const etag = `"${createHash('sha1').update(JSON.stringify(value)).digest('hex')}"`;
    const isFree = request.headers['if-none-match'] === etag;
    calls.push({ id, body, isFree, authorization: request.headers.authorization });
    response.writeHead(isFree ? 304 : code, { etag, ...headers }).end(isFree ? undefined : JSON.stringify(value));
  });
  const url = `http://127.0.0.1:${await listen(t, server)}`;
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const secrets = {
    token: { token: 't0ken' },
    app: { appId: '7', privateKey: privateKey.export({ type: 'pkcs1', format: 'pem' }) },
  };
  const encoded = (values) => Object.fromEntries(Object.entries(values).map(([key, value]) => [key, btoa(value)]));
  const parts = {
    store: { get: async (_kind, _namespace, name) => ({ data: encoded(secrets[name]) }) },
    urlPolicy: new UrlPolicy({ allow: [], allowLocal: false }),
  };
  const forges = new Forges(parts);
  const specOf = (name) => ({ type: 'github', url, repository: 'a/b', secretRef: { name } });
  const open = (name) => forges.openAt('default', specOf(name));
  const { signal } = new AbortController();
  const called = (id) => calls.filter((call) => call.id === id);
  const revision = 'a'.repeat(40);
  answers['apps/create-installation-access-token'] = (example) => [
    { ...example, expires_at: new Date(Date.now() + 3600_000).toISOString() },
  ];
  answers['issues/list-comments'] = ([example]) => [
    ['stranger', 'octocat', 'octoapp[bot]'].map((login, id) => ({ ...example, id, user: { ...example.user, login } })),
  ];

  for (const [name, own] of [
    ['token', 1],
    ['app', 2],
  ]) {
    const forge = await open(name);
    const [pullRequest] = await forge.pullRequests(signal);
    t.match(pullRequest, { number: 1347, author: 'octocat', base: 'master', fork: false });
    t.equal(await forge.isOpen(1347, signal), true);
    t.equal(await forge.isFromWriter(pullRequest, signal), true);
    t.equal(await forge.isFromWriter({ ...pullRequest, author: 'stranger' }, signal), false);
    for (const phase of ['Pending', 'Running', 'Succeeded', 'Failed', 'Errored', 'Cancelled'])
      await forge.setStatus(revision, { phase, context: 'bitten/main', description: phase, url }, signal);
    t.same(
      (await forge.ownComments(1347, signal)).map(({ id }) => id),
      [own],
    );
    for (const id of [undefined, 1]) await forge.writeComment(1347, { id, body: 'Text' }, signal);
  }
  const [login, ...more] = called('apps/create-installation-access-token');
  const [, signed, signature] = /^Bearer (.*)\.(.*)$/.exec(login.authorization);
  t.ok(createVerify('RSA-SHA256').update(signed).verify(publicKey, signature, 'base64url'));
  t.same(more, [], 'the token is kept');

  const annotations = Array.from({ length: 120 }, (_, index) => ({
    path: 'a.js',
    line: index + 1,
    lastLine: index % 2 ? index + 3 : undefined,
    level: 'warning',
    title: 'T',
    message: 'M',
  }));
  const run = { id: 'one', name: 'bitten/main annotations', title: 'T', summary: 'S', url, annotations };
  const posted = () => calls.flatMap(({ body }) => body?.output?.annotations ?? []).map((each) => each.start_line);
  const app = await open('app');
  await app.annotate(revision, run, signal);
  answers['checks/list-for-ref'] = ({ check_runs: [example] }) => [
    {
      total_count: 1,
      check_runs: [
        { ...example, external_id: 'one', output: { ...example.output, annotations_count: posted().length } },
      ],
    },
  ];
  await app.annotate(revision, run, signal);
  t.same(
    posted(),
    annotations.map(({ line }) => line),
    'a retry adds no annotation',
  );

  t.same(
    called('checks/create')[0]
      .body.output.annotations.slice(0, 2)
      .map((each) => each.end_line),
    [1, 4],
  );

  const fitted = { ...answers };
  for (const id of Object.keys(answers)) delete answers[id];
  for (form of ['least', 'nulls'])
    await t.test(`the client reads every answer that the schemas allow: ${form}`, async (t) => {
      for (const name of ['token', 'app']) {
        const forge = await new Forges(parts).openAt('default', specOf(name));
        const [pullRequest] = await forge.pullRequests(signal);
        t.match(pullRequest, { number: 1347, base: 'master' });
        t.equal(await forge.isOpen(1347, signal), true);
        t.type(await forge.isFromWriter({ ...pullRequest, author: 'octocat' }, signal), 'boolean');
        t.type(await forge.ownComments(1347, signal), Array);
        await forge.annotate?.(revision, run, signal);
      }
    });
  Object.assign(answers, fitted);
  form = 'example';

  answers['pulls/list'] = ([example], { searchParams }) => {
    const page = Number(searchParams.get('page'));
    return [Array.from({ length: page > 5 ? 0 : 100 }, (_, index) => ({ ...example, number: page * 100 + index }))];
  };
  t.equal((await (await open('token')).pullRequests(signal)).length, 500);
  calls.length = 0;
  t.equal((await (await open('token')).pullRequests(signal)).length, 500);
  t.same(
    calls.filter(({ isFree }) => !isFree),
    [],
    'a list that has not changed costs nothing',
  );

  answers['pulls/get'] = () => [{ message: 'You have exceeded a secondary rate limit' }, 403, { 'retry-after': '600' }];
  await t.rejects((await open('token')).isOpen(1, signal), { retryAfter: 600_000 });
  await t.rejects((await open('token')).isOpen(1, signal), /asked us to wait/);
  t.equal(called('pulls/get').length, 1);
  t.same(faults, []);
});
