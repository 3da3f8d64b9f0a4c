/** Fetches a revision from the repository's own server. */
import { existsSync } from 'node:fs';
import path from 'node:path';
import type { StepContext } from '../../plugin.js';
import { causeOf, type Outcome, type Tool } from './tool.js';

export const ALL_BRANCHES = '+refs/heads/*:refs/remotes/origin/*';
const FETCH = ['fetch', '--quiet', '--force', '--no-recurse-submodules'];
/** The server has answered, and would say the same again. */
const REFUSED =
  /couldn't find remote ref|no such remote ref|not our ref|unadvertised object|not valid|invalid refspec|does not support shallow|Cannot obtain needed/i;

export interface Wanted {
  revision: string;
  /** 0 for the whole history. */
  depth: number;
  gitDir: string;
}

export const commitOf = (git: Tool, name: string): Promise<string | undefined> =>
  git.ask('rev-parse', '--quiet', '--verify', `${name}^{commit}`);

/** Gives the commit, or nothing if the server has no such revision. */
export async function fetchDirectly(git: Tool, wanted: Wanted, log: StepContext['log']): Promise<string | undefined> {
  const { revision, depth } = wanted;
  if (depth === 0) return fetchAll(git, wanted);
  if ((await fetchOne(git, revision, `--depth=${depth}`)).status === 0) return commitOf(git, 'FETCH_HEAD');
  // The revision is an abbreviation, or the server does not give out single commits or part of a history.
  const commit = await fetchAll(git, wanted);
  const cut = commit && (await fetchOne(git, commit, `--depth=${depth}`));
  if (cut && cut.status !== 0) log('warning', `The checkout has the whole history, in spite of depth: ${causeOf(cut)}`);
  return commit;
}

/** A failure that may pass is tried again, so that it is not taken for a refusal. */
async function fetchOne(git: Tool, revision: string, ...flags: string[]): Promise<Outcome> {
  const fetch = () => git.attempt([...FETCH, ...flags, 'origin', revision]);
  const first = await fetch();
  return first.status === 0 || REFUSED.test(first.said) ? first : fetch();
}

async function fetchAll(git: Tool, { revision, gitDir }: Wanted): Promise<string | undefined> {
  const unshallow = existsSync(path.join(gitDir, 'shallow')) ? ['--unshallow'] : [];
  await git.read([...FETCH, '--prune', ...unshallow, 'origin', ALL_BRANCHES, '+refs/tags/*:refs/tags/*']);
  // The local HEAD and local branches would be stale, so a name is looked up only among what was just fetched.
  const names = /^[0-9a-f]{40,}$/i.test(revision)
    ? [revision]
    : [
        ...(revision === 'HEAD' ? [] : [`refs/tags/${revision}`, `refs/remotes/origin/${revision}`]),
        ...(/^[0-9a-f]{4,}(?:[~^]|$)|^origin\//i.test(revision) ? [revision] : []),
      ];
  for (const name of names) {
    const commit = await commitOf(git, name);
    if (commit) return commit;
  }
  // HEAD, a pull request's ref, or a commit that is on no branch.
  const outcome = await fetchOne(git, revision);
  if (outcome.status === 0) return commitOf(git, 'FETCH_HEAD');
  if (REFUSED.test(outcome.said)) return undefined;
  throw git.failure(FETCH, outcome);
}
