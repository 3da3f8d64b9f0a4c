#!/usr/bin/env node
import { Writable } from 'node:stream';
import { messageOf } from '../formats/errors.js';
import { parseCommandLine } from '../slave/command-line.js';
import { reduceMemoryUse } from '../slave/v8-flags.js';
import { Exit, ExitError } from '../slave/exit.js';
import { helpText, USAGE } from '../slave/flags.js';
import { runSlave } from '../slave/main/slave.js';
import { VERSION } from '../version.js';

async function askPassword(): Promise<string> {
  const { createInterface } = await import('node:readline');
  const silence = new Writable({ write: (_chunk, _encoding, done) => done() });
  const lines = createInterface({ input: process.stdin, output: silence, terminal: process.stdin.isTTY });
  lines.on('SIGINT', () => process.exit(Exit.ok));
  process.stderr.write('Password: ');
  const password = await new Promise<string>((resolve) => lines.once('line', resolve).once('close', () => resolve('')));
  lines.close();
  process.stderr.write('\n');
  return password;
}

/** Aborted by a signal, or by the end of the `bitten serve` that started us. A second Ctrl-C does not wait. */
function stopSignal(): AbortSignal {
  const controller = new AbortController();
  const stop = () => controller.abort();
  let interrupts = 0;
  process.on('SIGINT', () => (interrupts++ === 0 ? stop() : process.exit(Exit.failed)));
  process.on('SIGTERM', stop).on('SIGHUP', stop);
  if (process.send) {
    process.on('disconnect', stop);
    if (!process.connected) stop();
  }
  return controller.signal;
}

async function main(): Promise<number> {
  const invocation = parseCommandLine(process.argv.slice(2));
  if (typeof invocation === 'string') {
    process.stdout.write(invocation === 'help' ? helpText() : `bitten-slave ${VERSION}\n`);
    return Exit.ok;
  }
  const { options } = invocation;
  // The title replaces the command line that `ps` shows to builds and to other users.
  if (options.password || options.targets.some((target) => target.includes('@'))) process.title = 'bitten-slave';
  if (invocation.askPassword) options.password = await askPassword();
  const token = process.env.BITTEN_TOKEN || undefined;
  delete process.env.BITTEN_TOKEN;
  // A slave that `bitten serve` started is on its master's machine, where no proxy could find it.
  return runSlave({ ...options, token, direct: process.send !== undefined }, stopSignal());
}

function explain(error: unknown): number {
  const status = error instanceof ExitError ? error.status : Exit.failed;
  process.stderr.write(`${status === Exit.usage ? `${USAGE}\n\n` : ''}bitten-slave: ${messageOf(error)}\n`);
  return status;
}

reduceMemoryUse();
// Whoever reads our output may go away, and the build must still be finished or handed back.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);

void main()
  .catch(explain)
  .then((status) => {
    // Exit once the output is written, even if a plugin has left a timer or a socket open.
    process.stdout.write('', () => process.stderr.write('', () => process.exit(status)));
  });
