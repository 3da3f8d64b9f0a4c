/** The processes under test. One that ends by itself is a fault. */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { BITTEN, BITTEN_SLAVE, childEnvironment } from '../support/master.js';
import { basic } from '../support/resources.js';
import { s3Server } from '../support/s3.js';
import { until } from '../support/wait.js';

export const SLAVE_IMAGE = 'localhost/bitten-slave:test';
const PRIVATE_MOUNTS = ['unshare', '--map-root-user', '--mount'];
const SMALL_DISK = 'mount -t tmpfs -o size=4m tmpfs "$0" && exec "$@"';

export class System {
  masters = [];
  slaves = [];
  crashes = [];
  namespace = 'default';
  #started = 0;

  /** `dir` gets the data, the slaves' records and each process's output. */
  constructor(t, dir, options, clock) {
    Object.assign(this, { t, dir, options, clock });
    for (const name of ['logs', 'records', 'work']) mkdirSync(path.join(dir, name));
  }

  urls = () => this.masters.flatMap(({ url }) => url ?? []);

  async embedded(resources) {
    const manifest = path.join(this.dir, 'project.yaml');
    writeFileSync(manifest, resources.map((resource) => JSON.stringify(resource)).join('\n---\n'));
    this.command = ['serve', '-f', manifest];
    this.blobs = path.join(this.dir, 'data-0/blobs');
    await this.startMaster(0);
  }

  async kubernetes(resources, proxyUrl) {
    const { client, driver, Namespace, run, unique } = await import('../cluster/support/cluster.js');
    await run('kubectl', ['get', 'crd/builds.bitten.dev']).catch(() => run('kubectl', ['create', '-f', 'crds']));
    await run('kubectl', ['wait', '--for=condition=Established', '-f', 'crds']);
    const space = await Namespace.create(unique('faults'), this.t);
    await space.apply(JSON.stringify({ apiVersion: 'v1', kind: 'List', items: resources }));
    mkdirSync(path.join(this.dir, 's3'));
    const s3 = await s3Server(this.t, path.join(this.dir, 's3'));
    const pods = ['--slave-image', SLAVE_IMAGE, '--pod-master-url', proxyUrl];
    Object.assign(this, {
      ...{ space, namespace: space.name, environment: s3.environment, blobs: s3.directory },
      command: [
        'operator',
        '-n',
        space.name,
        '--allow-local-sources',
        '--lease-duration',
        `${Math.max(this.options.timeout / 2, 5000)}ms`,
        ...s3.flags,
        ...pods,
      ],
      async restartApiServer() {
        await driver('restart', 'kube-apiserver');
        await until('the API server', () => client.list('Build', space.name, { limit: 1 }), 300);
      },
    });
    await Promise.all([0, 1].map((index) => this.startMaster(index)));
  }

  async startMaster(index) {
    const { timeout } = this.options;
    const timing = ['--slave-timeout', `${timeout}ms`, '--sweep-interval', `${timeout / 2}ms`];
    const place = ['--data', path.join(this.dir, `data-${index}`), '--listen', '127.0.0.1:0', '--log-format', 'json'];
    const master = this.#spawn(`master-${++this.#started}`, [BITTEN, ...this.command, ...timing, ...place], {
      env: this.clock.env,
    });
    this.masters[index] = master;
    const address = () => /"(http:[^"]*)\/","msg":"Listening"/.exec(readFileSync(master.log, 'utf8'))?.[1];
    await until('a master to listen', () => master.ended || address(), 300);
    if (master.ended) throw new Error(`A master did not start: ${readFileSync(master.log, 'utf8')}`);
    master.url = address();
  }

  startSlave(index, url) {
    this.slaves[index] = this.#slave(`slave-${++this.#started}`, url);
  }

  /** One more, with a real file system of 4 MiB in a mount namespace of its own, where the system allows that. */
  startCrampedSlave(url) {
    if (spawnSync(PRIVATE_MOUNTS[0], [...PRIVATE_MOUNTS.slice(1), 'true']).status !== 0)
      return console.log('There are no mount namespaces here, so no disk will be full.');
    const work = path.join(this.dir, 'work', 'slave-cramped');
    mkdirSync(work);
    this.cramped = this.#slave('slave-cramped', url, [...PRIVATE_MOUNTS, 'sh', '-c', SMALL_DISK, work]);
    const ballast = `/proc/${this.cramped.child.pid}/root${work}/ballast`;
    this.cramped.free = () => rmSync(ballast, { force: true });
    this.cramped.fill = () => {
      try {
        writeFileSync(ballast, Buffer.alloc(5 << 20));
      } catch (error) {
        if (error.code !== 'ENOSPC') throw error;
      }
    };
  }

  #slave(name, url, wrapper) {
    const { seed, timeout } = this.options;
    const properties = { place: 'outside', seed, timeout, record: path.join(this.dir, 'records', name) };
    return this.#spawn(
      name,
      [
        ...[BITTEN_SLAVE, '--name', name, '--user', 'slave', '--password', 'slave-password', '--interval', '1'],
        ...['--work-dir', path.join(this.dir, 'work', name), '--plugin', path.join(import.meta.dirname, 'plugin.js')],
        ...Object.entries(properties).map(([key, value]) => `--property=faults.${key}=${value}`),
        `${url}/builds`,
      ],
      { wrapper },
    );
  }

  /** A request to the API of one of the masters. */
  request(route, options) {
    const url = `${this.urls().at(this.#turn++ % 2 ? 0 : -1)}/api/v1/namespaces/${this.namespace}/${route}`;
    return fetch(url, { ...options, headers: basic('admin'), signal: AbortSignal.timeout(60_000) });
  }
  #turn = 0;

  #spawn(name, args, { env: more, wrapper = [] }) {
    const log = path.join(this.dir, 'logs', name);
    const output = openSync(log, 'w');
    const env = childEnvironment({ ...this.environment, ...more });
    const [file, ...rest] = [...wrapper, process.execPath, ...args];
    const child = spawn(file, rest, { env, stdio: ['ignore', output, output] });
    closeSync(output);
    const program = { name, log, child };
    const exited = once(child, 'exit').then(([code, signal]) => {
      if (!program.ended) this.crashes.push(`${name} ended by itself (${code ?? signal})`);
      Object.assign(program, { ended: true, url: undefined });
    });
    program.kill = () => {
      program.ended = true;
      child.kill('SIGKILL');
      return exited;
    };
    this.t.teardown(program.kill);
    return program;
  }
}
