#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';
import { Command } from 'commander';
import { InputError } from '../formats/errors.js';
import { VERSION } from '../version.js';

type Loader = () => Promise<{ register(program: Command): void }>;

/** Only the module of the command that is asked for is loaded, so that each starts quickly. */
const COMMANDS: Record<string, Loader> = {
  init: () => import('./init/command.js'),
  run: () => import('./run/command.js'),
  serve: () => import('./serve.js'),
  operator: () => import('./operator.js'),
  builds: () => import('./client/builds.js'),
  tests: () => import('./client/tests.js'),
  logs: () => import('./client/logs.js'),
  build: () => import('./client/build.js'),
  rebuild: () => import('./client/rebuild.js'),
  cancel: () => import('./client/cancel.js'),
  approve: () => import('./client/approve.js'),
  try: () => import('./client/try.js'),
  slaves: () => import('./client/slaves.js'),
  caches: () => import('./client/caches.js'),
  backup: async () => (await import('./backup.js')).backup,
  restore: async () => (await import('./backup.js')).restore,
  pause: async () => (await import('./client/pausing.js')).pause,
  resume: async () => (await import('./client/pausing.js')).resume,
  login: async () => (await import('./client/login.js')).login,
  logout: async () => (await import('./client/login.js')).logout,
  explain: () => import('./client/explain.js'),
  check: () => import('./check.js'),
  schema: () => import('./schema.js'),
  report: () => import('./report.js'),
  import: () => import('./import.js'),
};

// Nearly all that a master allocates dies with its request, so letting V8's young generation grow would cost 45 MiB and
// save no time. It would begin to grow while the command's modules are loaded.
setFlagsFromString('--semi-space-growth-factor=1');
// Inlining as much as V8 would costs about 4 MiB, and makes no benchmark faster.
setFlagsFromString('--max-inlined-bytecode-size-cumulative=200');

const program = new Command('bitten')
  .description('Continuous integration that understands test results, on Kubernetes or on one machine.')
  .version(VERSION)
  .showHelpAfterError('Add --help to see the options.');

const wanted = Object.entries(COMMANDS).filter(([name]) => name === process.argv[2]);
for (const [, load] of wanted.length > 0 ? wanted : Object.entries(COMMANDS)) (await load()).register(program);

// A reader such as `head` may close the pipe before all is printed.
process.stdout.on('error', () => process.exit());

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  console.error(`bitten: ${error.message}`);
  process.exit(1);
}
