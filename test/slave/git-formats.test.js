import { existsSync } from 'node:fs';
import { createServer } from 'node:http';
import t from 'tap';
import { checkOut, gitIn } from '../support/checkout.js';
import { gitOverHttp } from '../support/git-server.js';
import { gitRepository } from '../support/repository.js';
import { listen } from '../support/servers.js';
import { withHash } from '../support/sha256.js';

const [modern, classic] = [withHash('sha256'), gitRepository()];
const revisions = [modern.commit({ modern: 'yes' }), classic.commit({ classic: 'yes' })];

t.test('a SHA-256 repository is checked out by any name of a revision', async (t) => {
  const url = `http://127.0.0.1:${await listen(t, createServer(gitOverHttp(modern.dir)))}/r.git`;
  for (const attributes of [{}, { revision: 'main', depth: '1' }, { revision: revisions[0].slice(0, 12) }]) {
    const { message, dir } = await checkOut({ url }, { command: 'git:checkout', attributes });
    t.same([message, gitIn(dir, 'rev-parse', 'HEAD')], ['', revisions[0]]);
  }
});

t.test('so are its submodules', async (t) => {
  const outer = withHash('sha256');
  outer.git('-c', 'protocol.file.allow=always', 'submodule', 'add', '-q', modern.dir, 'inner');
  const result = await checkOut({ url: outer.dir, revision: outer.commit() }, { attributes: { submodules: 'true' } });
  t.same([result.message, result.read('inner/modern')], ['', 'yes']);
});

t.test('a kept directory follows a repository that changes its hash', async (t) => {
  const { dir } = await checkOut({ url: classic.dir });
  const files = () => ['modern', 'classic'].filter((name) => existsSync(`${dir}/${name}`)).join();
  for (const [url, revision, expected] of [
    [modern.dir, revisions[0], 'modern'],
    [classic.dir, 'main', 'classic'],
    [modern.dir, 'main', 'modern'],
    [classic.dir, revisions[1], 'classic'],
  ])
    t.same([(await checkOut({ url, revision }, { dir })).message, files()], ['', expected]);
  t.not((await checkOut({ url: modern.dir }, { dir, local: true })).verdict, 'passed');
  t.equal(gitIn(dir, 'rev-parse', 'HEAD'), revisions[1], "a local run keeps its user's clone");
});
