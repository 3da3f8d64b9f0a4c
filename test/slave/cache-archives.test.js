import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import { END, headerOf, paddingOf } from '#src/slave/caches/archive.js';
import { holds } from '#src/slave/caches/contents.js';
import { pack, takeSnapshot } from '#src/slave/caches/snapshot.js';
import { timeFor } from '#src/slave/caches/source-times.js';
import { markTime, walk } from '#src/slave/caches/tree.js';
import { unpack } from '#src/slave/caches/unpack.js';
import { Store } from '#src/slave/runtime/store.js';
import { scratch, writeFiles } from '../support/repository.js';

const { signal } = new AbortController();
const rootAt = (path) => ({ index: 0, path, inHome: false });
const unpackTo = (file, path) => unpack(file, { roots: [rootAt(path)], signal, logger: console });

async function archive(path, { base, isUntouched = () => false } = {}) {
  const dir = scratch();
  const trees = { roots: [rootAt(path)], isUntouched, isLeftOut: () => false };
  const snapshot = await takeSnapshot(trees, new Map([['a.c', ['id', 7]]]), `${dir}/snapshot`);
  await pack(snapshot, base, `${dir}/archive`, signal);
  return { file: `${dir}/archive`, snapshot };
}

async function listing(path) {
  const all = {};
  await walk(rootAt(path), ({ name, file, kind, mode, time, target, inode }) => {
    all[name] = { kind, mode, time, target, linked: !!inode, text: kind === 'File' && fs.readFileSync(file, 'latin1') };
  });
  return all;
}

t.test('all kinds of files come back as they were', async (t) => {
  const long = `${'d'.repeat(120)}/${'é'.repeat(100)}/${'f'.repeat(100)}`;
  const dir = scratch({ run: '#!/bin/sh', empty: '', [long]: 'x', 'a b\\c': 'y', 'shut/in': randomBytes(700_000) });
  fs.symlinkSync('run', `${dir}/link`);
  fs.symlinkSync(`/nowhere/${long}`, `${dir}/dangling`);
  fs.linkSync(`${dir}/${long}`, `${dir}/twin`);
  fs.mkdirSync(`${dir}/hollow`);
  fs.utimesSync(`${dir}/run`, 1, 1234567890.1234565);
  fs.chmodSync(`${dir}/shut`, 0o555);
  const copy = `${scratch()}/copy`;
  t.teardown(() => [dir, copy].forEach((top) => fs.chmodSync(`${top}/shut`, 0o755)));
  const { file, snapshot } = await archive(dir);
  const { contents, sources } = await unpackTo(file, copy);
  t.strictSame(await listing(copy), await listing(dir));
  t.equal(fs.statSync(`${copy}/run`, { bigint: true }).mtimeNs, 1234567890123456000n);
  t.same([contents.fingerprints, [...sources]], [snapshot.contents.fingerprints, [['a.c', ['id', 7]]]]);
});

t.test('a snapshot copies only what has changed, and later changes do not reach it', async (t) => {
  const first = await archive(scratch({ large: randomBytes(500_000), gone: '', 'old/moved': 'm', sly: 'before' }));
  const dir = `${scratch()}/tree`;
  const { contents } = await unpackTo(first.file, dir);
  const since = await markTime(scratch());
  const { mtimeNs } = fs.statSync(`${dir}/sly`, { bigint: true });
  writeFiles(dir, { gone: null, added: 'new', sly: 'after!' });
  fs.utimesSync(`${dir}/sly`, 1, (Number(mtimeNs / 1000n) + 0.5) / 1e6);
  fs.renameSync(`${dir}/old`, `${dir}/new`);
  const wanted = await listing(dir);
  const isUntouched = (found) => found.changed <= since && holds(contents, found);
  const work = scratch();
  const snapshot = await takeSnapshot({ roots: [rootAt(dir)], isUntouched, isLeftOut: () => false }, [], `${work}/s`);
  t.ok(fs.statSync(snapshot.file).size < 10_000);
  writeFiles(dir, { large: 'spoilt', added: null });
  await pack(snapshot, first.file, `${work}/archive`, signal);
  await unpackTo(`${work}/archive`, `${work}/copy`);
  t.strictSame(await listing(`${work}/copy`), wanted);
});

t.test('an archive that is cut short leaves nothing, and what was there stays', async (t) => {
  const { file } = await archive(scratch({ own: 'cached', 'a/b': randomBytes(2e6), c: randomBytes(2e6) }));
  const dir = scratch({ own: 'of the checkout' });
  const cut = `${scratch({ cut: fs.readFileSync(file).subarray(0, 3e6) })}/cut`;
  await t.rejects(unpackTo(cut, dir), /unexpected end/);
  t.same(fs.readdirSync(dir), ['own']);
  await unpackTo(file, dir);
  t.same([fs.readdirSync(dir), fs.readFileSync(`${dir}/own`, 'utf8')], [['a', 'c', 'own'], 'of the checkout']);
});

t.test('nothing is written outside the cached path', async (t) => {
  const outside = scratch({ kept: 'kept' });
  const member = (name, kind = 'File', target) => headerOf({ name, kind, target, mode: 0o777, time: 0, size: 0 });
  const sources = [headerOf({ name: 'sources.json', kind: 'File', mode: 0, time: 0, size: 2 }), Buffer.from('[]')];
  const link = member('0/link', 'SymbolicLink', outside);
  for (const members of [
    [member('0/../x')],
    [member(`${outside}/x`)],
    [member('1/x')],
    [link, member('0/link/x')],
    [link, member('0/link', 'Directory'), member('0/link/x')],
    [member('0/link', 'SymbolicLink', `${outside}/kept`), member('0/link')],
    [link, member('0/twin', 'Link', '0/link/kept')],
  ]) {
    const bytes = gzipSync(Buffer.concat([...sources, paddingOf(2), member('0', 'Directory'), ...members, END]));
    const dir = scratch({ bytes });
    await unpackTo(`${dir}/bytes`, `${dir}/tree`).catch(() => undefined);
    t.notOk(fs.existsSync(`${dir}/x`));
    t.same(fs.readdirSync(outside), ['kept']);
    t.match(fs.statSync(`${outside}/kept`), { size: 4, nlink: 1 });
  }
});

t.test('the time that a source gets', async (t) => {
  const knowing = (id, time, newest) => ({ sources: new Map([['a.c', [id, time]]]), newest });
  for (const [what, entries, mayGoBack, wanted, time = 100] of [
    ['unchanged', [knowing('same', 10, 20)], true, 10],
    ['changed', [knowing('other', 10, 20)], true, 100],
    ['known to two entries', [knowing('same', 10, 20), knowing('same', 30, 40)], true, 30],
    ['changed since an older entry', [knowing('other', 10, 20), knowing('same', 30, 40)], true, 30],
    ['changed since a newer entry', [knowing('same', 10, 20), knowing('other', 30, 40)], true, 41],
    ['unchanged, in a kept directory', [knowing('same', 10, 20)], false, 100],
    ['old in a kept directory, and not what the entry knew', [knowing('other', 10, 20)], false, 21, 5],
  ])
    t.equal(timeFor({ name: 'a.c', id: 'same', time }, entries, mayGoBack), wanted, what);
});

t.test('the store drops the least recently used, and what could never fit', async (t) => {
  const store = new Store({ options: { storeDir: scratch({ foreign: '' }), storeSize: 2 }, logger: console });
  for (const [index, mebibytes] of [1, 1, 1, 3].entries()) {
    const item = store.itemOf(index % 2 ? 'mirror' : 'cache', String(index));
    fs.mkdirSync(item);
    store.noteUse(item, mebibytes * 2 ** 20);
    fs.utimesSync(item, index, index);
  }
  await store.trim();
  t.same(fs.readdirSync(store.dir), ['foreign', 'v1-cache-2', 'v1-mirror-1']);
});
