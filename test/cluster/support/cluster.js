import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import path from 'node:path';
import { KubernetesClient } from '#operator/kubernetes/client.js';
import { ClusterConnection } from '#operator/kubernetes/connection.js';
import { pathOf } from '#operator/kubernetes/paths.js';

export const ROOT = path.join(import.meta.dirname, '../../..');
/** On every namespace that the tests make, and so may delete. */
export const OURS = 'bitten.dev/test';

// Without this, the client and kubectl would turn to whichever cluster ~/.kube/config names.
if (!process.env.KUBECONFIG || !process.env.CLUSTER_DRIVER) {
  throw new Error('Run this with `npm run test:cluster -- FILE`, or `test/cluster/cluster run npx tap FILE`');
}

export const client = new KubernetesClient(new ClusterConnection());

/** Runs a program, and gives what it printed. If it fails, the error's message has its complaint. */
export function run(program, args, input = '') {
  return new Promise((resolve, reject) => {
    const done = (error, output) => (error ? reject(error) : resolve(output));
    const child = execFile(program, args, { cwd: ROOT, maxBuffer: 2 ** 26 }, done);
    child.stdin.on('error', () => undefined).end(input);
  });
}

export const driver = async (...args) => (await run(process.env.CLUSTER_DRIVER, args)).trim();

/** So that a file can be run again on a cluster that has seen it before. */
export const unique = (name) => `${name}-${randomBytes(3).toString('hex')}`;

export class Namespace {
  constructor(name) {
    this.name = name;
  }

  /** A `restricted` namespace, which is deleted after the test if one is given. */
  static async create(name, t) {
    const labels = { [OURS]: 'true', 'pod-security.kubernetes.io/enforce': 'restricted' };
    await client.request({ method: 'POST', path: '/api/v1/namespaces', body: { metadata: { name, labels } } });
    t?.teardown(() => client.request({ method: 'DELETE', path: `/api/v1/namespaces/${name}` }));
    return new Namespace(name);
  }

  kubectl = (...args) => run('kubectl', ['--namespace', this.name, ...args]);
  helm = (...args) => run('helm', ['--namespace', this.name, ...args]);
  apply = (yaml) => run('kubectl', ['--namespace', this.name, 'apply', '-f', '-'], yaml);
  get = (kind, name) => client.get(kind, this.name, name);
  list = async (kind, query = {}) => (await client.list(kind, this.name, query)).items;
  patch = (kind, name, body) => client.request({ method: 'PATCH', path: pathOf(kind, this.name, name), body });
  delete = (kind, name, options = {}) => client.delete(kind, { metadata: { namespace: this.name, name } }, options);
  create = (kind, name, spec) =>
    client.create(kind, this.name, { apiVersion: 'bitten.dev/v1', kind, metadata: { name }, spec });
}

export async function nodeAddress() {
  const { items } = await client.request({ method: 'GET', path: '/api/v1/nodes' });
  return items[0].status.addresses.find(({ type }) => type === 'InternalIP').address;
}
