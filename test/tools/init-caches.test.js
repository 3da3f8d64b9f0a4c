// The caches that `bitten init` writes, saved by one slave and restored by another. Nothing is downloaded.
import { execFileSync } from 'node:child_process';
import { homedir } from 'node:os';
import path from 'node:path';
import { loadAll } from 'js-yaml';
import t from 'tap';
import { BITTEN, serve } from '../support/master.js';
import { gitRepository, scratch } from '../support/repository.js';
import { configuration, platform, recipe, sourceOf } from '../support/resources.js';
import { needs } from '../support/tools.js';

const cmakeLists = (sum) => `cmake_minimum_required(VERSION 3.21)
project(sum C)
set(SUM ${sum} CACHE STRING "")
enable_testing()
add_executable(sum sum.c other.c)
add_test(NAME adds COMMAND sum)
add_test(NAME setting COMMAND test \${SUM} = 2)
`;

/** `source` passes with 2. `compiles` matches the log when the part that never changes is compiled. */
const PROJECTS = [
  {
    tools: ['cargo'],
    files: {
      'Cargo.toml':
        '[package]\nname = "sum"\nversion = "0.1.0"\n[dependencies]\nother = { path = "other" }\n[workspace]\n',
      'other/Cargo.toml': '[package]\nname = "other"\nversion = "0.1.0"\n',
      'other/src/lib.rs': '',
    },
    source: (sum) => ({ 'src/lib.rs': `#[test]\nfn adds() { assert_eq!(1 + 1, ${sum}); }\n` }),
    compiles: /Compiling other/,
  },
  {
    tools: ['cmake', 'make', 'cc'],
    files: { 'CMakeLists.txt': cmakeLists(2), 'other.c': 'int other;\n' },
    source: (sum) => ({ 'sum.c': `int main(void) { return 1 + 1 != ${sum}; }\n` }),
    compiles: /Building C object \S*other/,
    breaks: { 'CMakeLists.txt': cmakeLists(3) },
  },
];

for (const { tools, files, source, compiles, breaks } of PROJECTS) {
  await t.test(`a project for ${tools.join(', ')}`, needs(...tools), async (t) => {
    const repository = gitRepository();
    const first = repository.commit({ ...files, ...source(2) });
    // It must find neither ccache nor gcovr, with which CMake's directory is not cached.
    const options = { cwd: repository.dir, env: { PATH: scratch() }, stdio: 'pipe' };
    const { steps } = loadAll(String(execFileSync(process.execPath, [BITTEN, 'init', '--print'], options)))[0].spec;
    const master = await serve(t, [platform(), recipe(steps), configuration({ source: sourceOf(repository) })]);
    const workDir = scratch();
    async function built(revision) {
      await master.build(({ spec }) => spec.revision === revision);
      const env = { HOME: scratch(), RUSTUP_HOME: process.env.RUSTUP_HOME ?? path.join(homedir(), '.rustup') };
      await master.slave(['--single', '--work-dir', workDir, '--store-size', '0'], env).exited;
      const { metadata, status } = await master.built(revision);
      const log = await master.api(`builds/${metadata.name}/log`);
      return [status.phase, /Restored the cache/.test(log), compiles.test(log)];
    }
    t.same(await built(first), ['Succeeded', false, true]);
    t.same(await built(repository.commit(source(3))), ['Failed', true, false], 'only the change is compiled');
    t.same(await built(repository.commit(source(2))), ['Succeeded', true, false]);
    if (breaks) t.same(await built(repository.commit(breaks)), ['Failed', true, false], 'a new default counts');
  });
}

await t.test("a tool's cache in somebody's home is used, and not uploaded", async (t) => {
  const HOME = scratch({ 'large/a': '', 'small/a': '' });
  execFileSync('truncate', ['--size', '300M', path.join(HOME, 'large/a')]);
  const steps = [{ id: 'use', cache: [{ paths: ['~/large', '~/small'] }], run: 'ls ~/*/a' }];
  const master = await serve(t, [platform(), recipe(steps), configuration()]);
  async function logIn(home) {
    const { metadata } = await master.force();
    await master.slave(['--single'], { HOME: home }).exited;
    return master.api(`builds/${metadata.name}/log`);
  }
  t.match(await logIn(HOME), /large\/a\n.*small\/a/);
  const log = await logIn(scratch());
  t.match(log, /small\/a/);
  t.notMatch(log, /large\/a/);
});
