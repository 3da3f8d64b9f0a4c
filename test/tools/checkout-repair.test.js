import { execFileSync } from 'node:child_process';
import { existsSync, symlinkSync } from 'node:fs';
import t from 'tap';
import { checkOut } from '../support/checkout.js';
import { hgRepository, svnRepository } from '../support/other-repositories.js';
import { writeFiles } from '../support/repository.js';
import { freePort } from '../support/servers.js';
import { needs } from '../support/tools.js';

const write = (files) => (dir) => writeFiles(dir, files);

async function checkRepairs(t, before, after, damages) {
  for (const [what, damage] of Object.entries(damages)) {
    const { dir } = await checkOut(before);
    writeFiles(dir, { untracked: 'kept' });
    damage(dir);
    const { verdict, message, read } = await checkOut(after, { dir });
    t.equal(verdict, 'passed', `${what} ${message}`);
    t.same([read('f'), read('untracked'), existsSync(`${dir}/old`)], ['second', 'kept', false], what);
  }
}

t.test('Subversion', needs('svn', 'svnmucc', 'python3'), async (t) => {
  const { url: root, change, put } = svnRepository();
  const [type, url] = ['svn', `${root}/trunk`];
  const first = {
    type,
    url,
    revision: change('mkdir', 'trunk', ...put('trunk/f', 'first'), ...put('trunk/old', 'old')),
  };
  const second = { type, url, revision: change(...put('trunk/f', 'second'), 'rm', 'trunk/old') };
  const LOCK = `import sqlite3\nwith sqlite3.connect('.svn/wc.db') as db: db.execute("insert into wc_lock values (1, '', -1)")`;
  const damages = {
    'a lock': (cwd) => execFileSync('python3', ['-c', LOCK], { cwd }),
    'an empty database': write({ '.svn/wc.db': '' }),
    'a damaged database': write({ '.svn/wc.db': 'rubbish'.repeat(200) }),
    'lost originals': write({ '.svn/pristine': null }),
    'changed files': write({ f: 'edited', old: 'edited' }),
  };
  await checkRepairs(t, first, second, damages);
  const branch = { type, url: `${root}/other`, revision: change('cp', second.revision, 'trunk', 'other') };
  await checkRepairs(t, first, branch, { 'another branch': () => {} });

  const command = 'svn:checkout';
  for (const what of ['a lock', 'a damaged database']) {
    const { dir } = await checkOut(first);
    damages[what](dir);
    const { verdict, read } = await checkOut(first, { dir, command, attributes: { url } });
    t.same([verdict, read('f')], ['passed', 'second'], `${command} after ${what}`);
  }

  const away = `svn://127.0.0.1:${await freePort()}/r`;
  for (const options of [
    {},
    { command, attributes: { url: away } },
    { command: 'svn:export', attributes: { url: away } },
  ])
    t.match(await checkOut({ type, url: away }, options), { verdict: 'infrastructure', message: /refused/ });
  t.match(await checkOut(first, { command, attributes: { url, path: 'absent' } }), { verdict: 'failed' });
  const external = change('propset', 'svn:externals', '^/absent lib', 'trunk');
  t.match(await checkOut({ type, url, revision: external }), { verdict: 'failed' }, 'an external that does not exist');
});

t.test('Mercurial', needs('hg'), async (t) => {
  const { dir: url, commit } = hgRepository();
  const first = { type: 'hg', url, revision: commit({ f: 'first', old: 'old' }) };
  const second = { ...first, revision: commit({ f: 'second', old: null }) };
  await checkRepairs(t, first, second, {
    locks: (dir) => ['wlock', 'store/lock'].forEach((name) => symlinkSync('elsewhere:1', `${dir}/.hg/${name}`)),
    'an abandoned transaction': write({ '.hg/store/journal': '' }),
    'an empty dirstate': write({ '.hg/dirstate': '' }),
    'a damaged dirstate': write({ '.hg/dirstate': 'rubbish' }),
    'a damaged file': write({ '.hg/store/data/f.i': 'rubbish' }),
  });
  const away = { ...first, url: `http://127.0.0.1:${await freePort()}/` };
  const { dir, ...outcome } = await checkOut(away);
  t.match(outcome, { verdict: 'infrastructure', message: /refused/ });
  t.match(await checkOut(away, { dir, command: 'hg:pull' }), { verdict: 'infrastructure', message: /refused/ });
  t.match(await checkOut(first, { command: 'hg:checkout', attributes: { revision: 'absent' } }), { verdict: 'failed' });
});
