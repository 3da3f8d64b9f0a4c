import { execFileSync } from 'node:child_process';
import { appendFileSync, writeFileSync } from 'node:fs';
import t from 'tap';
import { packRevision } from '#src/master/builds/repositories.js';
import { gitRepository } from '../support/repository.js';
import { sourcesFor } from '../support/sources.js';

/** The commits in the pack of a revision; nothing if there is none. */
async function commitsSent(repository, revision, depth = 0) {
  const { dir, git } = gitRepository();
  writeFileSync(`${dir}/sent.pack`, '');
  const write = async (bytes) => appendFileSync(`${dir}/sent.pack`, bytes);
  const receiver = { signal: new AbortController().signal, begin() {}, write };
  if (!(await packRevision({ repository }, { revision, depth, shallow: [], receiver }))) return undefined;
  git('index-pack', 'sent.pack');
  const listing = execFileSync('git', ['verify-pack', '-v', 'sent.idx'], { cwd: dir, encoding: 'utf8' });
  return listing.match(/^\w+(?= commit)/gm).sort();
}

t.test('a replica with no clone, or a stale one, fetches first', async (t) => {
  const origin = gitRepository();
  const first = origin.commit();
  const repository = sourcesFor(t).open({ url: origin.dir });
  t.same(await commitsSent(repository, first), [first]);
  const second = origin.commit();
  t.same(await commitsSent(repository, second), [first, second].sort());
  t.same(await commitsSent(repository, second, 1), [second]);
  t.same(await commitsSent(repository, first), [first], 'nothing later is sent');
  t.equal(await commitsSent(repository, '1'.repeat(40)), undefined);
});
