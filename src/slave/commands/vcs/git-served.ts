/** Fetches the build's revision from the master. */
import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { MAX_HAVES, MAX_SHALLOW, type PackHeader } from '../../../protocol/source.js';
import type { SourceAccess } from '../../source-access.js';
import { commitOf, type Wanted } from './git-fetch.js';
import type { Tool } from './tool.js';

const REMOTE = 'refs/remotes/origin/';

/** Leaves the clone as a fetch from the source would, less what lies outside the revision's history. */
export async function fetchFromMaster(
  git: Tool,
  { revision, depth, gitDir, branch, recent = [] }: Wanted & { branch?: string; recent?: string[] },
  fetchPack: NonNullable<SourceAccess['fetchPack']>,
): Promise<void> {
  const shallowFile = path.join(gitDir, 'shallow');
  const shallow = existsSync(shallowFile) ? readFileSync(shallowFile, 'utf8').split('\n').filter(Boolean) : [];
  // Git's own housekeeping removes a file with such a name, should the slave be killed.
  const incoming = path.join(gitDir, 'objects', 'pack', 'tmp_bitten');
  const clear = () => ['pack', 'idx', 'rev', 'refs'].forEach((kind) => rmSync(`${incoming}.${kind}`, { force: true }));
  clear();
  try {
    const tips = ['for-each-ref', '--format=%(objectname)', '--sort=-committerdate', `--count=${MAX_HAVES}`, REMOTE];
    const alsoHave = [...new Set([...recent, ...(await git.list(tips))])].slice(0, MAX_HAVES);
    const query = { depth, have: await commitOf(git, 'HEAD'), alsoHave, shallow: shallow.slice(-MAX_SHALLOW) };
    const header = await fetchPack(query, `${incoming}.pack`);
    const name = await git.read(['index-pack', `${incoming}.pack`]);
    // The edge comes first, as a commit that lacks its parents and is not on it would be damage.
    writeShallow(shallowFile, [...shallow, ...header.shallow]);
    for (const kind of ['pack', 'idx']) {
      const target = path.join(path.dirname(incoming), `pack-${name}.${kind}`);
      if (!existsSync(target)) renameSync(`${incoming}.${kind}`, target);
    }
    writeShallow(shallowFile, [...shallow.filter((id) => !header.unshallow.includes(id)), ...header.shallow]);
    await setRefs(git, { ...header.refs, ...(branch && { [`refs/heads/${branch}`]: revision }) }, `${incoming}.refs`);
  } finally {
    clear();
  }
}

function writeShallow(file: string, commits: string[]): void {
  if (commits.length === 0) return rmSync(file, { force: true });
  writeFileSync(`${file}.lock`, `${[...new Set(commits)].join('\n')}\n`);
  renameSync(`${file}.lock`, file);
}

async function setRefs(git: Tool, refs: PackHeader['refs'], input: string): Promise<void> {
  const wanted = new Map(Object.entries(refs).map(([ref, id]) => [ref.replace(/^refs\/heads\//, REMOTE), id]));
  const stale = await git.list(
    ['for-each-ref', '--format=%(refname)', REMOTE, 'refs/tags/'],
    (ref) => !wanted.has(ref),
  );
  // In two rounds, as `a` must be gone before there can be an `a/b`.
  for (const orders of [
    stale.map((ref) => `delete ${ref}\n`),
    [...wanted].map(([ref, id]) => `update ${ref} ${id}\n`),
  ]) {
    if (orders.length === 0) continue;
    writeFileSync(input, orders.join(''));
    await git.read(['update-ref', '--no-deref', '--stdin'], { input });
  }
}
