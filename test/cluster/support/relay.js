import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import path from 'node:path';
import { KubernetesClient } from '#operator/kubernetes/client.js';
import { ClusterConnection } from '#operator/kubernetes/connection.js';
import { scratch } from '../../support/repository.js';
import { run } from './cluster.js';

/** The real API server behind a wire that can go silent. `user` replaces the kubeconfig's. */
export async function relay(t, { user, timeout, host = '127.0.0.1' } = {}) {
  const config = JSON.parse(await run('kubectl', ['config', 'view', '--minify', '--flatten', '-o', 'json']));
  const { hostname, port } = new URL(config.clusters[0].cluster.server);
  const sockets = new Set();
  const wire = { connections: 0, silent: false };
  const server = createServer((near) => {
    wire.connections++;
    sockets.add(near.on('error', () => undefined));
    if (wire.silent) return;
    const far = connect(port, hostname).on('error', () => near.destroy());
    sockets.add(far);
    near.pipe(far).pipe(near);
  });
  await once(server.listen(0, host), 'listening');
  t.teardown(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });

  const authority = `${host.includes(':') ? `[${host}]` : host}:${server.address().port}`;
  const address = { server: `https://${authority}`, 'tls-server-name': 'kubernetes.default.svc' };
  Object.assign(config.clusters[0].cluster, address);
  if (user) config.users[0].user = user;
  const kubeconfig = path.join(scratch({ kubeconfig: JSON.stringify(config) }), 'kubeconfig');
  return Object.assign(wire, {
    kubeconfig,
    client: new KubernetesClient(new ClusterConnection(kubeconfig), timeout),
    /** Nothing passes any more, and nothing is closed. Open connections stay so for good. */
    silence() {
      wire.silent = true;
      for (const socket of sockets) socket.unpipe().pause();
    },
    cut: () => sockets.forEach((socket) => socket.destroy()),
    restore: () => (wire.silent = false),
  });
}
