/** Pull requests as a forge leaves them in a repository, for tests that have no forge. */
import { randomUUID } from 'node:crypto';
import { build } from './resources.js';

/** Commits `files` on top of `from`. A fork's head is only under `refs/pull/`; any other is on a branch too. */
export function pushHead(repo, number, files, { from = 'main', fork = false, message } = {}) {
  const before = repo.git('symbolic-ref', '--short', 'HEAD');
  repo.git('checkout', '-q', '--detach', from);
  const head = repo.commit(files, { message });
  repo.git('update-ref', `refs/pull/${number}/head`, head);
  if (!fork) repo.git('update-ref', `refs/heads/change-${number}`, head);
  repo.git('checkout', '-q', before);
  return head;
}

/** Creates the Build of a head, and gives it once it has been admitted. */
export async function buildHead(master, number, revision, { fork, base = 'main', ...spec } = {}) {
  const name = `pull-${number}-${randomUUID().slice(0, 8)}`;
  await master.apply(build(name, { configuration: 'main', revision, pullRequest: { number, base, fork }, ...spec }));
  return master.build(({ metadata, status }) => metadata.name === name && (status.queuedAt || status.finishedAt));
}
