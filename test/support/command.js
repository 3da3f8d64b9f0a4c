import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { BITTEN, childEnvironment } from './master.js';

/** Starts `bitten` in a directory. `ended` gives its exit status and all that it has printed. */
export function startIn(cwd, args, env) {
  const child = spawn(process.execPath, [BITTEN, ...args], {
    cwd,
    env: childEnvironment(env),
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const program = { child, output: '' };
  for (const stream of [child.stdout, child.stderr])
    stream.setEncoding('utf8').on('data', (text) => (program.output += text));
  program.ended = once(child, 'close').then(([status]) => ({ status, output: program.output }));
  return program;
}

export const bittenIn = (cwd, ...args) => startIn(cwd, args).ended;
