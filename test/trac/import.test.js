import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { loadAll } from 'js-yaml';
import loadSqlite from 'sql.js';
import t from 'tap';
import { parseManifests } from '#src/api/manifests.js';
import { readEnvironment } from '#src/trac/environment.js';
import { findRepository } from '#src/trac/repository.js';
import { scratch } from '../support/repository.js';

const sqlite = await loadSqlite();
const SCHEMA = `
  CREATE TABLE bitten_config (name, active integer, recipe, path, min_rev, max_rev, label, description);
  CREATE TABLE bitten_platform (id integer, config, name);
  CREATE TABLE bitten_rule (id integer, propname, pattern, orderno integer);
  CREATE TABLE repository (id integer, name, value);`;
const RECIPE = ' <build>\r\n\t<step id="é: #1"><attach file="${config}"/></step>  \r\n</build>\n\n';

/** Rows may leave out their last columns. */
function database(tables = {}) {
  const db = new sqlite.Database().run(SCHEMA);
  for (const [table, rows] of Object.entries(tables)) {
    const width = db.exec(`PRAGMA table_info(${table})`)[0].values.length;
    for (const row of rows) {
      const values = Array.from({ length: width }, (_, index) => row[index] ?? null);
      db.run(`INSERT INTO ${table} VALUES (${values.map(() => '?')})`, values);
    }
  }
  return db.export();
}

function runImport(...args) {
  const { status, stdout, stderr } = spawnSync('node', ['dist/src/cli/bitten.js', 'import', ...args], {
    encoding: 'utf8',
  });
  assert.deepEqual(parseManifests(stdout).errors, []);
  const manifests = loadAll(stdout);
  const specs = (kind) =>
    Object.fromEntries(manifests.filter((m) => m.kind === kind).map((m) => [m.metadata.name, m.spec]));
  return { status, stderr, manifests, specs };
}

t.test('an environment becomes manifests that say the same', async (t) => {
  const directory = scratch({
    'conf/trac.ini': `[trac]\ndatabase = sqlite:data/own.db?timeout=5\n[bitten]\nbuild_all = True\nstabilize_wait = 30
[repositories]\n.dir = /srv/hg\n.type = hg\n.url = https://example.org/my%20hg`,
    'data/own.db': database({
      bitten_config: [['Main_Line', 1, RECIPE, 'lib', '7:123456789012', '', 'yes', "''Wiki''"]],
      bitten_platform: [[4, 'Main_Line', 'Débian 12']],
      bitten_rule: [
        [4, 'version', '1.10', 1],
        [4, 'os', '(?i)linux', 0],
      ],
    }),
  });
  const { status, stderr, manifests } = runImport(directory);
  t.strictSame([status, stderr], [0, '']);
  const manifest = (kind, name, spec) => ({ apiVersion: 'bitten.dev/v1', kind, metadata: { name }, spec });
  t.strictSame(manifests, [
    manifest('TargetPlatform', 'main-line-debian-12', {
      displayName: 'Débian 12',
      rules: [
        { property: 'os', pattern: '(?i)linux' },
        { property: 'version', pattern: '1.10' },
      ],
    }),
    manifest('Recipe', 'main-line', { xml: RECIPE }),
    manifest('BuildConfiguration', 'main-line', {
      active: true,
      displayName: 'Main_Line',
      label: 'yes',
      description: "''Wiki''",
      source: { type: 'hg', url: 'https://example.org/my%20hg', path: 'lib', minRevision: '123456789012' },
      recipe: { name: 'main-line' },
      platforms: ['main-line-debian-12'],
      buildAll: true,
      stabilizeWait: '30s',
    }),
  ]);
});

t.test('what is amiss is kept, with a warning', async (t) => {
  const names = ['A_b', 'a-b', 'a-b-2', '日本', '..', 'x'.repeat(300), 'X'.repeat(300)];
  const directory = scratch({
    'trac.db': database({
      bitten_config: [
        ...names.map((name) => [name, 0, RECIPE]),
        ['empty', 1, ' \n', 'trunk'],
        ['broken', 1, '<build>'],
      ],
      bitten_platform: [
        [1, 'a-b', 'linux'],
        [2, 'a-b', 'linux'],
        [3, 'gone', 'old'],
      ],
      bitten_rule: [
        [1, 'os', '(linux', 0],
        [2, '', 'x', 0],
      ],
    }),
  });
  const { status, stderr, specs } = runImport(path.join(directory, 'trac.db'));
  t.equal(status, 0);
  const configurations = specs('BuildConfiguration');
  t.same(
    Object.values(configurations)
      .map((spec) => spec.displayName)
      .sort(),
    [...names, 'empty', 'broken'].sort(),
  );
  for (const name of Object.keys(configurations)) t.match(name, /^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$/);
  t.has(configurations, {
    'a-b': { displayName: 'a-b', active: false, platforms: ['a-b-linux', 'a-b-linux-2'] },
    'a-b-3': { displayName: 'A_b' },
    empty: { active: false, source: { path: 'trunk' } },
  });
  t.strictSame([specs('Recipe').empty, specs('Recipe').broken], [undefined, { xml: '<build>' }]);
  t.has(specs('TargetPlatform'), {
    'a-b-linux': { rules: [{ pattern: '(linux' }] },
    'a-b-linux-2': { displayName: 'linux', rules: [{ property: '(none)' }] },
    'gone-old': { displayName: 'old' },
  });
  for (const warning of [
    /no repository was found/,
    /empty: its recipe is empty/,
    /broken: its recipe cannot run .* line 1/,
    /a-b: it was inactive/,
    /a-b-linux: no slave matches .* never closed/,
    /a-b-linux-2: a-b-linux is also called "linux"/,
    /gone-old: its configuration/,
  ]) {
    t.match(stderr, warning);
  }
});

t.test('a dump will do, and the options name the repository', async (t) => {
  const dump = `${SCHEMA} INSERT INTO bitten_config (name, recipe) VALUES ('a', '');`;
  const { specs } = runImport(
    path.join(scratch({ 'a.sql': dump }), 'a.sql'),
    '--repository',
    'ssh://host/r',
    '--type',
    'git',
  );
  t.strictSame(specs('BuildConfiguration').a.source, { type: 'git', url: 'ssh://host/r' });
});

t.test('finds the default repository wherever Trac keeps it', async (t) => {
  const rows = (id, attributes) => Object.entries(attributes).map((pair) => [id, ...pair]);
  const other = rows(1, { name: 'Other', dir: '/other', type: 'git' });
  const find = async (ini, repository, given = {}) => {
    const directory = scratch({
      'conf/trac.ini': ini,
      'common.ini': '[trac]\nrepository_dir = /shared\nrepository_type = hg',
      'db/trac.db': database({ repository }),
    });
    const { type, url } = findRepository(await readEnvironment(path.join(directory, 'db/trac.db')), given, () => {});
    return `${type} ${url.replace(directory, '/ENV')}`;
  };
  t.equal(
    await find('[trac]\nrepository_dir = my repo\nrepository_type = direct-svnfs', other),
    'svn file:///ENV/my%20repo',
  );
  t.equal(
    await find('[inherit]\nfile = ../common.ini, trac.ini\n[trac]\nrepository_type = git', []),
    'git file:///shared',
  );
  t.equal(await find('', [...other, ...rows(2, { name: '', dir: '/own' })]), 'svn file:///own');
  t.equal(await find('', [...other, ...rows(2, { name: '', alias: 'Other' })]), 'git file:///other');
  t.equal(await find('[repositories]\n.alias = A.b\nA.b.dir = /ab\nA.b.type = hg', []), 'hg file:///ab');
  t.equal(await find('', [], { url: 'git@host:r' }), 'git git@host:r');
  await t.rejects(find('[trac]\nrepository_type = bzr', []), { name: 'InputError', message: /bzr, is not supported/ });
});

t.test('what cannot be imported is refused with the file and the cause', async (t) => {
  for (const [files, message] of [
    [{}, /db.trac\.db: no such file/],
    [{ 'db/trac.db': 'some text' }, /neither an SQLite file nor a dump/],
    [{ 'db/trac.db': 'CREATE TABLE wiki (name);' }, /no table bitten_config/],
    [{ 'db/trac.db': database().subarray(0, 200) }, /malformed/],
    [{ 'db/trac.db': database(), 'db/trac.db-wal': 'pages' }, /write-ahead log/],
    [
      { 'conf/trac.ini': '[trac]\ndatabase = postgres://a:b@host/trac' },
      /trac\.ini: the database is postgres, and only/,
    ],
    [{ 'conf/trac.ini': '[trac]\noops' }, /trac\.ini: line 2/],
  ]) {
    await t.rejects(readEnvironment(scratch(files)), { name: 'InputError', message });
  }
});
