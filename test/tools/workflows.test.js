import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { needs } from '../support/tools.js';

const root = path.join(import.meta.dirname, '../..');
const built = spawnSync(path.join(import.meta.dirname, 'actionlint'), ['--cached'], { encoding: 'utf8' });
// test/tools/actionlint builds it.
const actionlint = built.stdout.trim() || 'actionlint';

t.test('the workflows pass actionlint', needs(actionlint), async (t) => {
  const files = readdirSync(`${root}/.github/workflows`).map((name) => `.github/workflows/${name}`);
  const { status, stdout, stderr } = spawnSync(actionlint, files, { cwd: root, encoding: 'utf8' });
  t.same([status, stdout + stderr], [0, '']);
});

t.test('the images can be built for arm64: each native package has a build for it', async (t) => {
  const { packages } = JSON.parse(readFileSync(`${root}/package-lock.json`));
  const native = Object.keys(packages).filter((name) => packages[name].os?.includes('linux') && /x64/.test(name));
  t.match(native.join(), /esbuild.*lmdb/);
  t.same(
    native.filter((name) => !packages[name].dev && !packages[name.replace('x64', 'arm64')]),
    [],
  );
  t.ok(packages['node_modules/@esbuild/linux-arm64']);
});
