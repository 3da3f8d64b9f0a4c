import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { renameSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { scratch } from './repository.js';
import { basic } from './resources.js';
import { until } from './wait.js';

const root = path.join(import.meta.dirname, '../..');
export const BITTEN = path.join(root, 'dist/src/cli/bitten.js');
export const BITTEN_SLAVE = path.join(root, 'dist/bitten-slave.cjs');
/** `npm run test:cluster` sets this, to run the same tests against `bitten operator` and the cluster in KUBECONFIG. */
export const onKubernetes = process.env.BITTEN_TEST_STORE === 'kubernetes';
const FINAL = ['Succeeded', 'Failed', 'Errored', 'Cancelled'];

/** tap instruments every Node process that inherits its options, which only slows ours down. */
export const childEnvironment = (more) => ({ ...process.env, NODE_OPTIONS: '', no_proxy: '127.0.0.1', ...more });

/** Starts a Node program, collects what it prints, and kills it when the test ends. */
export function start(t, args, env) {
  const child = spawn(process.execPath, args, { env: childEnvironment(env), stdio: ['ignore', 'pipe', 'pipe'] });
  const program = { child, output: '', exited: once(child, 'close').then(([code, signal]) => code ?? signal) };
  for (const stream of [child.stdout, child.stderr])
    stream.setEncoding('utf8').on('data', (text) => (program.output += text));
  program.stop = (signal = 'SIGTERM') => (child.kill(signal), program.exited);
  t.teardown(async () => {
    // A slave needs a moment to end the programs of its step, and any program to write down its coverage.
    const impatience = setTimeout(() => child.kill('SIGKILL'), process.env.NODE_V8_COVERAGE ? 15_000 : 3000);
    await program.stop();
    clearTimeout(impatience);
  });
  return program;
}

const keyOf = ({ kind, metadata }) => `${kind}/${metadata.name}`;
const rarelyPolled = ({ spec, ...rest }) => ({
  ...rest,
  spec: { ...spec, source: { ...spec.source, pollInterval: '1h' } },
});

class TestMaster {
  dir = scratch();
  data = path.join(this.dir, 'data');
  manifest = path.join(this.dir, 'project.yaml');
  namespace = onKubernetes ? `test-${randomBytes(4).toString('hex')}` : 'default';
  resources = new Map();
  #retired = new Set();

  constructor(t, flags) {
    Object.assign(this, { t, flags });
  }

  get output() {
    return this.program.output;
  }

  kubectl(args, input) {
    return execFileSync('kubectl', ['--namespace', this.namespace, ...args], { input, encoding: 'utf8' });
  }

  /** Adds resources, or replaces those of the same kind and name. Resolves once the master has them. */
  async apply(...given) {
    const retired = [...this.#retired].flatMap((key) => this.resources.get(key) ?? []).map(rarelyPolled);
    this.#retired.clear();
    const resources = [...new Map([...retired, ...given].map((resource) => [keyOf(resource), resource])).values()];
    for (const resource of resources) this.resources.set(keyOf(resource), resource);
    if (!onKubernetes) return this.#rewrite();
    if (resources.length > 0)
      this.kubectl(['apply', '-f', '-'], JSON.stringify({ apiVersion: 'v1', kind: 'List', items: resources }));
  }

  /** Says that a test is done with a configuration. From the next `apply` on, its repository is hardly polled. */
  retire(name) {
    this.#retired.add(`BuildConfiguration/${name}`);
  }

  /**
   * For a master that a file's tests use one after another: retires the configurations that each has added. Polling
   * all of their repositories would soon cost more than the tests themselves.
   */
  retireAfterEach() {
    let before;
    this.t.beforeEach((test) => {
      if (test.parent === this.t) before = new Set(this.resources.keys());
    });
    this.t.afterEach((test) => {
      if (test.parent !== this.t) return;
      for (const [key, { kind, metadata, spec }] of this.resources)
        if (kind === 'BuildConfiguration' && spec.source && !before.has(key)) this.retire(metadata.name);
    });
  }

  async remove(kind, name) {
    this.resources.delete(`${kind}/${name}`);
    return onKubernetes ? this.kubectl(['delete', kind, name]) : this.#rewrite();
  }

  async #rewrite() {
    const reloads = () => this.output.split('Reloaded the manifests').length;
    const before = this.program && reloads();
    writeFileSync(
      `${this.manifest}.new`,
      [...this.resources.values()].map((resource) => JSON.stringify(resource)).join('\n---\n'),
    );
    renameSync(`${this.manifest}.new`, this.manifest);
    if (before) await until('a reload', () => reloads() > before || Promise.reject(new Error(this.output.slice(-500))));
  }

  /** On the same port, if it has run before. */
  async start() {
    const command = onKubernetes
      ? ['operator', '--namespace', this.namespace, '--allow-local-sources']
      : ['serve', '-f', this.manifest];
    const listen = this.url ? new URL(this.url).host : '127.0.0.1:0';
    const program = start(
      this.t,
      [
        this.bitten ?? BITTEN,
        ...command,
        '--data',
        this.data,
        '--listen',
        listen,
        '--log-format',
        'text',
        ...this.flags,
      ],
      this.env,
    );
    this.program = program;
    const began = performance.now();
    this.startupTime = undefined;
    program.child.stdout.on(
      'data',
      (text) => (this.startupTime ??= /Listening/.test(text) ? performance.now() - began : undefined),
    );
    const ended = () => program.child.exitCode !== null;
    await until('the master to listen', () => ended() || /Listening/.test(program.output));
    if (ended()) throw new Error(`The master ended: ${program.output}`);
    this.url = /Listening.*?(http:\/\/[^/\s]+)/.exec(program.output)[1];
  }

  /** Starts another operator on the same namespace, with the same flags and a `--data` of its own. */
  async replica(env) {
    const { namespace, resources } = this;
    const other = Object.assign(new TestMaster(this.t, this.flags), { namespace, resources, env });
    await other.start();
    return other;
  }

  stop(signal) {
    return this.program.stop(signal);
  }

  async restart(signal = 'SIGKILL') {
    await this.stop(signal);
    await this.start();
  }

  /** A request under the API's root for the namespace, as the admin if there is a login of that name. */
  request(route, { headers, json, ...options } = {}) {
    return fetch(`${this.url}/api/v1/namespaces/${this.namespace}/${route}`, {
      ...options,
      ...(json && { method: 'POST', body: JSON.stringify(json) }),
      headers: headers ?? (this.resources.has('Secret/admin') ? basic('admin') : {}),
    });
  }

  /** The JSON or text of a request that must succeed. */
  async api(route, options) {
    const response = await this.request(route, options);
    const text = await response.text();
    if (!response.ok) throw new Error(`${route}: ${response.status} ${text}`);
    return response.headers.get('content-type')?.includes('json') ? JSON.parse(text) : text;
  }

  /** The builds that have been admitted, by number. Naming a configuration spares reading all others. */
  async builds(filter = () => true, configuration) {
    const { items } = await this.api(configuration ? `builds?configuration=${configuration}` : 'builds');
    return items.filter((build) => build.status && filter(build)).sort((a, b) => a.status.number - b.status.number);
  }

  async until(what, probe, seconds) {
    try {
      return await until(what, probe, seconds);
    } catch (error) {
      const builds = await this.builds().catch(() => []);
      const rows = builds
        .slice(-20)
        .map(
          ({ spec, status }) =>
            `${status.number} ${spec.configuration} ${spec.platform} ${status.shortRevision} ${status.phase} ${status.reason}: ${status.message}`,
        );
      throw new Error([error.message, ...rows, this.output.slice(-3000)].join('\n'), { cause: error });
    }
  }

  /** Waits for a build that the filter accepts. */
  build(filter, configuration) {
    return this.until(`a build for ${filter}`, async () => (await this.builds(filter, configuration))[0]);
  }

  /** Waits until a build, given itself or by its number, has ended. */
  ended(build) {
    return this.until('the build to end', async () => {
      const current = await this.api(`builds/${build.metadata?.name ?? build}`);
      return FINAL.includes(current.status?.phase) && current;
    });
  }

  /** Waits for the finished build of a revision. */
  built(revision, filter = () => true) {
    return this.build(
      (build) => build.spec.revision === revision && FINAL.includes(build.status.phase) && filter(build),
    );
  }

  /** Waits until a resource, such as `recipes/main`, has this reason for its Ready condition, and gives the condition. */
  ready(route, reason) {
    return this.until(`${route} to be ${reason}`, async () => {
      const { metadata, status } = await this.api(route);
      const condition = status?.conditions?.find(({ type }) => type === 'Ready');
      if (condition?.reason !== reason || condition.observedGeneration !== metadata.generation)
        throw new Error(JSON.stringify(condition));
      return condition;
    });
  }

  /** Forces a configuration, and gives the first of the builds. */
  async force(name = 'main', json = {}) {
    return (await this.api(`buildconfigurations/${name}/builds`, { json })).items[0];
  }

  /** Starts our own slave against this master. */
  slave(args = [], env) {
    const credentials = this.resources.has('Secret/slave') ? ['--user', 'slave', '--password', 'slave-password'] : [];
    return start(
      this.t,
      [BITTEN_SLAVE, '--name', 'worker', '--work-dir', scratch(), '--interval', '1', ...credentials, ...args, this.url],
      env,
    );
  }
}

/** Starts a real master with these resources. `slaves` starts our own slave with so many slots, and `prepare` runs before both. */
export async function serve(t, resources, { flags = [], slaves = 0, prepare } = {}) {
  const master = new TestMaster(t, flags);
  if (onKubernetes) {
    master.kubectl(['create', 'namespace', master.namespace]);
    t.teardown(() => master.kubectl(['delete', 'namespace', master.namespace, '--wait=false']));
  }
  await master.apply(...resources);
  prepare?.(master);
  await master.start();
  if (slaves > 0) master.worker = master.slave(['--slots', String(slaves)]);
  return master;
}
