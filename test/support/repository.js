import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';

const scratches = [];
process.on('exit', () => scratches.forEach((dir) => rmSync(dir, { recursive: true, force: true, maxRetries: 5 })));

/** Writes `files` (path to content; `null` removes) under `dir`. */
export function writeFiles(dir, files) {
  for (const [name, content] of Object.entries(files)) {
    const file = path.join(dir, name);
    mkdirSync(path.dirname(file), { recursive: true });
    if (content === null) rmSync(file, { recursive: true });
    else writeFileSync(file, content, { mode: String(content).startsWith('#!') ? 0o755 : 0o644 });
  }
}

/** A temporary directory outside the project, removed when the test file ends. */
export function scratch(files = {}) {
  const dir = realpathSync(mkdtempSync(path.join(tmpdir(), 'bitten-test-')));
  scratches.push(dir);
  writeFiles(dir, files);
  return dir;
}

/** Each commit would start a second process, to see whether the repository needs tidying. */
const QUICK = ['-c', 'maintenance.auto=false'];

/** A real git repository on the branch `main`, with no commit yet. */
export function gitRepository() {
  const dir = scratch();
  const run = (args, env) =>
    execFileSync('git', ['-c', 'user.name=Ada', '-c', 'user.email=ada@example.org', ...QUICK, ...args], {
      cwd: dir,
      encoding: 'utf8',
      env: { ...process.env, GIT_CONFIG_GLOBAL: '/dev/null', ...env },
      stdio: ['ignore', 'pipe', 'pipe'],
    }).trim();
  run(['init', '-qb', 'main']);
  let count = 0;
  return {
    dir,
    git: (...args) => run(args),
    /** Commits `files`, or some change if none are given, and returns the revision. */
    commit(files = { counter: String(++count) }, { message = 'Change something', author, date } = {}) {
      writeFiles(dir, files);
      run(['add', '-A']);
      const env = date && { GIT_AUTHOR_DATE: date, GIT_COMMITTER_DATE: date };
      run(['commit', '-q', '--allow-empty', '-m', message, ...(author ? ['--author', author] : [])], env);
      return run(['rev-parse', 'HEAD']);
    },
  };
}
