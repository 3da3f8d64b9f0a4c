import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { BITTEN, childEnvironment } from './master.js';
import { scratch } from './repository.js';

const AS_TERMINAL = `data:text/javascript,Object.assign(process.stdout, { isTTY: true, columns: 120 })`;
const UNSET = [
  'BITTEN_URL',
  'BITTEN_NAMESPACE',
  'BITTEN_USER',
  'BITTEN_PASSWORD',
  'BITTEN_TOKEN',
  'BROWSER',
  'NO_COLOR',
  'TERM',
];
/** Where `bitten login` keeps tokens; never among those of whoever runs the tests. */
export const XDG_CONFIG_HOME = scratch();

/** Starts `bitten`. What it prints gathers in `stdout` and `stderr`, and `done` gives those with its `status`. */
export function startClient(t, args, { env, terminal, preload = terminal && AS_TERMINAL } = {}) {
  const child = spawn(process.execPath, [...(preload ? ['--import', preload] : []), BITTEN, ...args], {
    env: childEnvironment({ ...Object.fromEntries(UNSET.map((name) => [name, ''])), XDG_CONFIG_HOME, ...env }),
  });
  const client = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (client[name] += text));
  client.done = once(child, 'close').then(([status]) => ({ status, stdout: client.stdout, stderr: client.stderr }));
  t.teardown(() => child.kill());
  return client;
}

/** Gives functions that start, or run to its end, a client of this master. A command line is cut at its spaces. */
export function clientsOf(t, master) {
  const start = (line, options) =>
    startClient(t, line.split(' '), { ...options, env: { BITTEN_URL: master.url, ...options?.env } });
  return { start, bitten: (line, options) => start(line, options).done };
}
