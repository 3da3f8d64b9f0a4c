/** Repairs what a killed build, a crash or a full disk has left of a clone. */
import { existsSync, readdirSync, readFileSync, realpathSync, rmSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { StepContext } from '../../plugin.js';
import { discard } from './discard.js';
import type { Tool } from './tool.js';

const LOOSE_OBJECT = /[\\/]objects[\\/][0-9a-f]{2}[\\/][0-9a-f]{38,}$/;

/** Removes all locks, and tells whether no object is empty, as a crash leaves the newest ones. */
function sweep(dir: string): boolean {
  let whole = true;
  for (const entry of readdirSync(dir, { withFileTypes: true })) {
    const file = path.join(dir, entry.name);
    if (entry.isDirectory()) whole = sweep(file) && whole;
    else if (entry.name.endsWith('.lock')) rmSync(file, { force: true });
    else if (LOOSE_OBJECT.test(file) && statSync(file, { throwIfNoEntry: false })?.size === 0) whole = false;
  }
  return whole;
}

const isFile = (file: string) => existsSync(file) && statSync(file).isFile();
const works = async (git: Tool, ...args: string[]) => (await git.ask(...args)) !== undefined;

/** Does the repairs and checks that are cheap enough for every build. False if the clone is beyond them. */
export async function tidy(git: Tool, gitDir: string): Promise<boolean> {
  const whole = sweep(gitDir);
  if (!(await works(git, 'rev-parse', '--git-dir'))) return false;
  const index = path.join(gitDir, 'index');
  if (!existsSync(index) || !(await works(git, 'ls-files', '--unmerged'))) {
    rmSync(index, { force: true });
    // Without an index, git would leave the files that the next revision no longer has.
    await git.ask('read-tree', 'HEAD');
  }
  return whole && works(git, 'rev-list', '--quiet', '--all');
}

/** Reads every object, so it is for after a failure. */
export async function isSound(git: Tool, gitDir: string): Promise<boolean> {
  const fsck = ['fsck', '--no-dangling', '--no-progress'];
  if (!(await works(git, ...fsck))) return false;
  return !existsSync(path.join(gitDir, 'modules')) || works(git, 'submodule', 'foreach', '--recursive', 'git', ...fsck);
}

/** Replaces the clone by an empty one. The index stays, as it tells which files are the old revision's. */
export async function startOver(context: StepContext, git: Tool, gitDir: string, init: string[]): Promise<void> {
  const index = path.join(gitDir, 'index');
  const kept = isFile(index) ? readFileSync(index) : undefined;
  await discard(context, gitDir);
  await git.run(...init);
  if (kept) writeFileSync(index, kept);
  if (!(await works(git, 'ls-files', '--unmerged'))) rmSync(index, { force: true });
  // The submodules' clones were inside the old one.
  const top = realpathSync(path.dirname(gitDir));
  const listing = ['-c', 'core.quotePath=false', 'ls-files', '--stage'];
  for (const line of await git.list(listing, (each) => each.startsWith('160000 '))) {
    const module = path.join(top, line.slice(line.indexOf('\t') + 1));
    if (isFile(path.join(module, '.git')) && realpathSync(module).startsWith(top + path.sep))
      rmSync(module, { recursive: true, force: true });
  }
}
