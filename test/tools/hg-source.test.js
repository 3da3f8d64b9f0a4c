import { readdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { hgRepository } from '../support/other-repositories.js';
import { refresh, revisions, sourcesFor } from '../support/sources.js';
import { needs } from '../support/tools.js';

t.test('branches, history and files', needs('hg'), async (t) => {
  const { dir, hg, commit } = hgRepository();
  const repository = sourcesFor(t).open({ type: 'hg', url: dir });
  t.same(await repository.branches(), [], 'an empty repository');
  const odd = `{a}') or all() é`;
  const one = commit({ 'lib/a': 'one', [odd]: '' }, '--date', '2020-01-02 03:04:05 +0100');
  hg('branch', 'side 1');
  const side = commit({ 'lib/b': '1' });
  hg('update', 'default');
  const two = commit();
  hg('bookmark', '--inactive', 'v2');
  hg('merge', 'side 1');
  const merge = commit({});
  const removal = commit({ lib: null });
  const head = commit({ 'lib/c': '1' });
  await refresh(repository);
  t.same(await repository.branches(), [{ name: 'default', head }]);
  t.same(await repository.branches(['side*']), [{ name: 'side 1', head: side }]);
  t.strictSame(await repository.resolve(one.slice(0, 12)), {
    revision: one,
    author: 'Zoë',
    email: 'zoe@example.org',
    message: 'Change é',
    time: '2020-01-02T02:04:05.000Z',
    position: 1,
  });
  t.match(await repository.history({ head, path: 'lib' }), {
    length: 3,
    ...[{ revision: head, position: 5 }, { revision: merge, position: 3 }, { revision: one }],
  });
  t.same(await revisions(repository, { head: removal, path: 'lib', limit: 1 }), [merge]);
  t.same(await revisions(repository, { head, path: odd }), [one]);
  t.same(await revisions(repository, { head, paths: ['lib/*', '!*/c'] }), [removal, merge, one]);
  t.same(await revisions(repository, { head, after: side }), [head, removal, merge, two]);
  t.same(await revisions(repository, { head, min: 'v2', max: merge }), [merge, two]);
  await t.rejects(repository.history({ head, min: 'all()' }), { reason: 'SourceInvalid' });
  for (const text of ['default~1', '--help', 'null', '0000', 'f'.repeat(40)])
    t.equal(await repository.resolve(text), undefined, text);
  t.equal(String(await repository.readFile(one, 'lib/a')), 'one');
  t.equal(String(await repository.readFile(head, odd)), '');
  for (const name of ['lib', 'glob:**']) t.equal(await repository.readFile(head, name), undefined, name);
});

t.test('stripped history, closed branches, outages and damage need no repair', needs('hg'), async (t) => {
  const { dir, hg, commit } = hgRepository();
  const { open, dir: clones } = sourcesFor(t);
  const repository = open({ type: 'hg', url: dir });
  const store = () =>
    path.join(
      clones,
      readdirSync(clones).find((name) => name.startsWith('hg-')),
      '.hg/store',
    );
  const base = commit();
  const old = commit();
  await refresh(repository);
  hg('--config', 'extensions.strip=', 'strip', old);
  await refresh(repository);
  t.same(await repository.branches(), [{ name: 'default', head: base }]);
  t.equal(await repository.resolve(old), undefined);

  symlinkSync('another-host:1', path.join(store(), 'lock'));
  hg('branch', 'short');
  const short = commit();
  commit({}, '--close-branch');
  await refresh(repository);
  t.same(await repository.branches(['*']), [{ name: 'default', head: base }]);

  rmSync(path.join(store(), '00changelog.i'));
  t.match(await repository.resolve(short), { position: 2 });

  renameSync(dir, `${dir}.away`);
  t.teardown(() => renameSync(`${dir}.away`, dir));
  await t.rejects(refresh(repository), { reason: 'SourceUnreachable', message: /not found/ });
  t.same(await revisions(repository, { head: base }), [base]);
});
