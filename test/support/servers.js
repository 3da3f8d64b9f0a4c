import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { userInfo } from 'node:os';
import path from 'node:path';
import { scratch } from './repository.js';
import { until } from './wait.js';

/** Starts a Node server on loopback until the test ends, and gives its port. */
export async function listen(t, server, host = '127.0.0.1') {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  await once(server.listen(0, host), 'listening');
  t.teardown(() => {
    server.close();
    sockets.forEach((socket) => socket.destroy());
  });
  return server.address().port;
}

/** A port that was free a moment ago, for a program that cannot choose its own. */
export async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Runs a server program until the test ends or `stop` is called. It has started when `port` takes connections. */
export async function daemon(t, port, program, ...args) {
  // In a process group of its own, as Apache signals its whole group when it stops.
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'], detached: true });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const exited = once(child, 'exit');
  const stop = () => (child.kill(), exited);
  t.teardown(stop);
  await until(program, async () => {
    const socket = connect(port, '127.0.0.1');
    await once(socket, 'connect').catch(() => Promise.reject(new Error(output)));
    return socket.destroy();
  });
  return { stop };
}

/** A self-signed certificate for 127.0.0.1 and localhost. It needs openssl. */
export function certificate() {
  const dir = scratch();
  const [keyFile, certFile] = ['key.pem', 'cert.pem'].map((name) => path.join(dir, name));
  const args = 'req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=localhost'.split(' ');
  const names = ['-addext', 'subjectAltName=IP:127.0.0.1,DNS:localhost'];
  execFileSync('openssl', [...args, ...names, '-keyout', keyFile, '-out', certFile], { stdio: 'ignore' });
  return { keyFile, certFile, key: readFileSync(keyFile, 'utf8'), cert: readFileSync(certFile, 'utf8') };
}

/** An SSH server that lets in the key `user`, and not `stranger`. `address` is `USER@HOST:PORT`. It needs sshd. */
export async function sshServer(t, ip = '127.0.0.1') {
  const [dir, port] = [scratch(), await freePort()];
  const [host, user, stranger] = ['host', 'user', 'stranger'].map((name) => {
    const file = path.join(dir, name);
    execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', file]);
    return {
      file,
      private: readFileSync(file, 'utf8').trim(),
      known: `[${ip}]:${port} ${readFileSync(`${file}.pub`)}`,
    };
  });
  if (userInfo().uid === 0 && !existsSync('/run/sshd')) mkdirSync('/run/sshd');
  const settings = [
    ...[...new Set(['127.0.0.1', ip])].map((each) => `ListenAddress=${each}:${port}`),
    `HostKey=${host.file}`,
    `AuthorizedKeysFile=${user.file}.pub`,
    'StrictModes=no',
    'PidFile=none',
  ];
  await daemon(t, port, '/usr/sbin/sshd', '-De', '-f', '/dev/null', ...settings.map((each) => `-o${each}`));
  return { host, user, stranger, address: `${userInfo().username}@${ip}:${port}` };
}
