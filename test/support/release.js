/** The last release, built from this clone's history. Run as a program, this prints its directory, if there is one. */
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';

export const RELEASE = '358a614';

const root = path.join(import.meta.dirname, '../..');
const found = spawnSync('git', ['rev-parse', '--verify', '--quiet', `${RELEASE}^{commit}`], { cwd: root });
const commit = found.status === 0 ? String(found.stdout).trim() : undefined;

/** Options for a test that needs the release. A shallow clone lacks it, as does a copy of the files alone. */
export const needsRelease = () => (commit ? {} : { skip: `needs the commit ${RELEASE}, which this clone lacks` });

function build(tree) {
  mkdirSync(path.dirname(tree), { recursive: true });
  const draft = mkdtempSync(`${tree}.`);
  const env = { ...process.env, NODE_OPTIONS: '' };
  const run = (program, ...args) => execFileSync(program, args, { cwd: draft, env, stdio: ['ignore', 2, 2] });
  try {
    run('git', '-C', root, 'archive', '--output', path.join(draft, 'source.tar'), commit);
    run('tar', '-xf', 'source.tar');
    rmSync(path.join(draft, 'source.tar'));
    run('npm', 'ci', '--ignore-scripts', '--no-audit', '--no-fund', '--prefer-offline');
    run(process.execPath, 'scripts/build.js');
    // Another test may have been quicker.
    if (!existsSync(tree)) renameSync(draft, tree);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

/** The first call on a machine needs npm's registry. */
export function release() {
  const tree = path.join(process.env.XDG_CACHE_HOME || path.join(homedir(), '.cache'), 'bitten', `release-${commit}`);
  if (!existsSync(tree)) build(tree);
  const [bitten, slave] = ['dist/src/cli/bitten.js', 'dist/bitten-slave.cjs'].map((file) => path.join(tree, file));
  return { tree, bitten, slave, chart: path.join(tree, 'helm') };
}

if (process.argv[1] === import.meta.filename && commit) console.log(release().tree);
