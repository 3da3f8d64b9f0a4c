import { renameSync, rmSync } from 'node:fs';
import t from 'tap';
import { svnRepository } from '../support/other-repositories.js';
import { refresh, revisions, sourcesFor } from '../support/sources.js';
import { needs } from '../support/tools.js';

const svn = needs('svn', 'svnadmin', 'svnmucc');

t.test('the URL itself is the one branch', { ...svn }, async (t) => {
  const { url, change, put } = svnRepository();
  const { open } = sourcesFor(t);
  t.same(await open({ type: 'svn', url }).branches(), [], 'an empty repository');
  const repository = open({ type: 'svn', url: `${url}/my%20trunk/` });
  await t.rejects(refresh(repository), { reason: 'SourceInvalid', message: /no directory/ });
  change('mkdir', 'my trunk', 'mkdir', 'my trunk/lib');
  change(...put('my trunk/lib/a@1', 'one'));
  change(...put('my trunk/-é #.txt', 'odd'));
  change('rm', 'my trunk/lib/a@1');
  change(...put('my trunk/lib/b', 'two'));
  change('mkdir', 'elsewhere');
  await refresh(repository);
  t.same(await repository.branches(), [{ name: '', head: '5' }]);
  const head = '5';
  t.same(await revisions(repository, { head }), ['5', '4', '3', '2', '1']);
  t.same(await revisions(repository, { head, path: '/lib/' }), ['5', '2'], 'not while it is empty');
  t.same(await revisions(repository, { head, path: 'lib', limit: 2 }), ['5', '2']);
  t.same(await revisions(repository, { head, path: 'missing' }), []);
  t.same(await revisions(repository, { head, paths: ['lib', '*.txt', '!lib/b'] }), ['4', '3', '2']);
  t.same(await revisions(repository, { head, after: '3' }), ['5', '4']);
  t.same(await revisions(repository, { head, after: '5' }), []);
  t.same(await revisions(repository, { head, after: '99', limit: 1 }), ['5']);
  t.same(await revisions(repository, { head, min: 'r2', max: '3' }), ['3', '2']);
  t.same(await revisions(repository, { head, min: '5', max: '6' }), ['5']);
  await t.rejects(repository.history({ head, min: '99' }), { reason: 'SourceInvalid', message: /minRevision/ });
  t.match(await repository.resolve('r2'), {
    revision: '2',
    position: 2,
    email: 'ada@example.org',
    message: 'Change é',
    time: /^20.*Z$/,
  });
  t.match(await repository.resolve('6'), { revision: '5' });
  for (const text of ['0', '99', '1:3', '--help', '{2020-01-01}', '../elsewhere', ''])
    t.equal(await repository.resolve(text), undefined, text);
  t.equal(String(await repository.readFile('2', 'lib/a@1')), 'one');
  t.equal(String(await repository.readFile('5', '-é #.txt')), 'odd');
  for (const name of ['lib/a@1', 'lib', 'lib/b/c', '%2e%2e/elsewhere'])
    t.equal(await repository.readFile('5', name), undefined, name);
});

t.test('with globs a branch is a directory', { ...svn }, async (t) => {
  const { url, dir, change, put } = svnRepository();
  change(
    'mkdir',
    'trunk',
    'mkdir',
    'trunk/lib',
    'mkdir',
    'branches',
    ...put('trunk/lib/a', 'one'),
    ...put('branches/README', ''),
  );
  change('cp', '1', 'trunk', 'branches/1.x');
  change('cp', '1', 'trunk', 'branches/2.x');
  change(...put('branches/1.x/lib/a', 'two'));
  const { open, dir: clones } = sourcesFor(t);
  const repository = open({ type: 'svn', url });
  const heads = async (...globs) => (await repository.branches(globs)).map(({ name, head }) => `${name}@${head}`);
  t.same(await heads('trunk', 'branches/*', 'tags/*'), ['trunk@1', 'branches/1.x@4', 'branches/2.x@3']);
  t.same(await heads('branches/*/lib'), ['branches/1.x/lib@4', 'branches/2.x/lib@3']);
  t.same(
    await revisions(repository, { head: '4', branch: 'branches/1.x', path: 'lib' }),
    ['4', '2'],
    'it stops at the copy',
  );
  t.same(await revisions(repository, { head: '4', branch: 'branches/1.x', max: '1' }), []);
  t.equal(String(await repository.readFile('4', 'lib/a', 'branches/1.x')), 'two');
  t.match(await repository.resolve('branches/2.x'), { revision: '3' });

  renameSync(dir, `${dir}.away`);
  await t.rejects(refresh(repository), { reason: 'SourceUnreachable', message: /Unable to connect/ });
  await t.rejects(repository.resolve('1'), { reason: 'SourceUnreachable' }, 'an outage is not a vanished revision');
  t.same(await heads('branches/*/lib'), ['branches/1.x/lib@4', 'branches/2.x/lib@3'], 'answers are remembered');
  renameSync(`${dir}.away`, dir);
  rmSync(clones, { recursive: true });
  change('rm', 'branches/1.x');
  await refresh(repository);
  t.same(await heads('branches/*'), ['branches/2.x@3']);
});

t.test('only the schemes of Subversion itself are taken', { ...svn }, async (t) => {
  for (const url of ['svn+rsh://127.0.0.1/a', 'localhost:a']) {
    await t.rejects(refresh(sourcesFor(t).open({ type: 'svn', url })), { reason: 'SourceInvalid' }, url);
  }
});
