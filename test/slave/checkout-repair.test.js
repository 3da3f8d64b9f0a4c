import { existsSync, readdirSync, rmSync } from 'node:fs';
import t from 'tap';
import { checkOut, gitIn } from '../support/checkout.js';
import { gitRepository, scratch, writeFiles } from '../support/repository.js';

const lib = gitRepository();
lib.commit({ f: 'lib' });
const repo = gitRepository();
repo.git('-c', 'protocol.file.allow=always', 'submodule', '-q', 'add', lib.dir, 'lib');
const first = repo.commit({ f: 'first', old: 'old', same: 'same' });
repo.git('tag', 'v1');
const attributes = { submodules: 'true' };
const objectOf = (name) => `.git/objects/${repo.git('rev-parse', name).replace(/^../, '$&/')}`;
const second = repo.commit({ f: 'second', old: null });

const DAMAGE = {
  locks: {
    '.git/index.lock': '',
    '.git/refs/remotes/origin/main.lock': '',
    '.git/modules/lib/index.lock': '',
    '.git/modules/lib/config.lock': '',
  },
  'an empty index': { '.git/index': '' },
  'no index': { '.git/index': null },
  'an empty HEAD': { '.git/HEAD': '' },
  'a HEAD that points nowhere': { '.git/HEAD': `${'1'.repeat(40)}\n` },
  'a broken config': { '.git/config': '[[[' },
  'a broken ref': { '.git/refs/remotes/origin/main': '\0\0\0' },
  'an empty object': { [objectOf(`${first}:same`)]: '' },
  'a damaged commit': { [objectOf(first)]: 'rubbish' },
  'a damaged file': { [objectOf(`${second}:f`)]: 'rubbish' },
  "a submodule's empty index": { '.git/modules/lib/index': '' },
  "a submodule's empty HEAD": { '.git/modules/lib/HEAD': '' },
};

async function damaged(files, dir) {
  const result = await checkOut({ url: repo.dir, revision: first }, { attributes, dir });
  // Objects are read-only.
  for (const name of Object.keys(files)) if (name.includes('objects')) rmSync(`${result.dir}/${name}`);
  writeFiles(result.dir, { ...files, untracked: 'kept' });
  return result.dir;
}

for (const [what, files] of Object.entries(DAMAGE)) {
  t.test(what, async (t) => {
    const dir = await damaged(files);
    const { verdict, message, read } = await checkOut({ url: repo.dir, revision: second }, { attributes, dir });
    t.equal(verdict, 'passed', message);
    t.same(['f', 'lib/f', 'untracked'].map(read), ['second', 'lib', 'kept']);
    t.equal(gitIn(dir, 'status', '--porcelain'), '?? untracked', 'the file that was deleted is gone');
    t.doesNotThrow(() => gitIn(dir, 'fsck'));
  });
}

t.test('a repository further up is left alone', async (t) => {
  const outer = gitRepository();
  const dir = await damaged({ '.git/HEAD': '' }, `${outer.dir}/build`);
  t.match(await checkOut({ url: repo.dir, revision: second }, { dir }), { verdict: 'passed' });
  t.equal(outer.git('remote'), '');
});

t.test('a sound clone outlasts a source that is away', async (t) => {
  const dir = await damaged({ '.git/mark': '' });
  t.match(await checkOut({ url: `${scratch()}/gone`, revision: second }, { dir }), { verdict: 'infrastructure' });
  t.ok(existsSync(`${dir}/.git/mark`));
});

t.test('a local run keeps the damaged clone', async (t) => {
  const dir = await damaged({ '.git/HEAD': '', '.git/mark': '' });
  t.match(await checkOut({ url: repo.dir, revision: second }, { dir, local: true }), { verdict: 'passed' });
  t.ok(existsSync(`${dir}/${readdirSync(dir).find((name) => name.startsWith('.git.damaged'))}/mark`));
});
