/** Runs one checkout command in this process, so that a test sees what it throws. */
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { namespaceOf } from '#src/recipe/namespaces.js';
import { CommandRegistry } from '#src/slave/commands/index.js';
import { RunningBuild } from '#src/slave/runtime/build.js';
import { createContext } from '#src/slave/step/context.js';
import { scratch } from './repository.js';

export const gitIn = (cwd, ...args) => execFileSync('git', args, { cwd, encoding: 'utf8', stdio: 'pipe' }).trim();

/** The files under some directories that hold a text. */
export const filesWith = (text, ...dirs) =>
  dirs
    .flatMap((dir) => readdirSync(dir, { recursive: true, withFileTypes: true }))
    .filter((entry) => entry.isFile())
    .map((entry) => path.join(entry.parentPath, entry.name))
    .filter((file) => readFileSync(file).includes(text));

/**
 * Checks out `{ type, url, revision }` as a build's source. `verdict` is `passed`, `failed` or `infrastructure`.
 * `secret` is what the master makes of `checkoutSecretRef`.
 */
export async function checkOut({ type = 'git', url, revision = '' }, options = {}) {
  const { command = 'bitten:checkout', attributes = {}, dir = scratch(), home = scratch(), secret, env } = options;
  const workDir = scratch();
  const slave = {
    options: { buildDir: dir, keepFiles: true, slots: 1, targets: [options.local ? 'recipe.xml' : 'http://master'] },
    logger: { warning() {} },
    properties: new Map(),
    environment: { PATH: process.env.PATH, HOME: home, ...env },
    secrets: [],
    workDir,
  };
  const build = await RunningBuild.open(slave, {
    variables: new Map(Object.entries({ repository_type: type, repository_url: url, revision })),
    steps: [],
    slot: 0,
    signal: new AbortController().signal,
    env: { variables: {}, secret: [], checkout: secret },
    fetchPack: options.fetchPack,
  });
  const result = { verdict: 'passed', message: '', log: '', dir, home, workDir };
  const fail = (verdict, message) => Object.assign(result, { verdict, message });
  const record = {
    environment: new Map(),
    write: (_level, text) => (result.log += text),
    error: (message) => fail('failed', message),
    flush() {},
    reports: { noteProgram() {} },
  };
  const [tool, name] = command.split(':');
  const found = await (await CommandRegistry.load([])).find(namespaceOf(tool), name);
  try {
    await found.run(attributes, createContext(build, record));
  } catch (error) {
    fail(error.name === 'InfrastructureError' ? 'infrastructure' : 'failed', error.message);
  }
  await build.close();
  return { ...result, read: (file) => readFileSync(path.join(dir, file), 'utf8') };
}
