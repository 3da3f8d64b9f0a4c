import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync } from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { childEnvironment, serve } from '../support/master.js';
import { gitRepository, scratch } from '../support/repository.js';
import { configuration, platform, recipe, sourceOf } from '../support/resources.js';
import { scriptedMaster } from '../support/scripted-master.js';
import { recipeOf, runRecipe, runSlave, shell } from '../support/slave-process.js';

const PASSING = '<testsuite><testcase name="a"/></testsuite>';

t.test('an attempt does not meet the files of one whose slave was killed', async (t) => {
  for (const flags of [[], ['-k'], ['--build-dir', path.join(scratch(), 'elsewhere')]]) {
    const args = ['--single', '-d', scratch(), ...flags];
    const attempt = async (script) => {
      const master = await scriptedMaster(t);
      const build = master.queue(recipeOf(shell(script)));
      return { build, ...(await runSlave(t, [...args, master.url])) };
    };
    t.equal((await attempt('touch left; kill -9 $PPID')).status, 'SIGKILL');
    t.strictSame((await attempt('ls -A; echo end')).build.results[0].lines, ['info end'], flags[0]);
  }
});

t.test('a directory that is used again lends no old report', async (t) => {
  const repository = gitRepository();
  repository.commit({ 'tracked.xml': PASSING });
  const dir = path.join(scratch(), 'reused');
  const reports = ['made.xml', 'tracked.xml', 'edited.xml'].map((file) => ({ format: 'junit', file }));
  const run = `ls; test -f other || for file in made.xml edited.xml other; do echo '${PASSING}' > $file; done`;
  const steps = [
    { id: 'before', run: 'ls' },
    { id: 'test', checkout: {}, run, reports },
    { id: 'after', run: 'echo >> edited.xml' },
  ];
  const master = await serve(t, [platform(), recipe(steps), configuration({ source: sourceOf(repository) })]);
  const build = () => master.slave(['--single', '-k', '--build-dir', dir]).exited;
  await build();
  t.equal((await master.ended(1)).status.phase, 'Succeeded');
  const second = await master.force();
  await build();
  t.match((await master.ended(second)).status, { phase: 'Failed', message: /no file matches made.xml/ });
  t.equal(await master.api(`builds/${second.metadata.name}/log?step=0`), 'edited.xml\nother\ntracked.xml\n');

  const local = recipeOf('<report format="junit" file="edited.xml"/>');
  for (const time of ['first', 'second'])
    t.equal((await runRecipe(t, local, { dir })).status, 0, `the ${time} local run removes nothing`);
});

t.test('a directory that is read-only and deeper than a path can name is removed', async (t) => {
  const parent = scratch();
  chmodSync(parent, 0o777);
  const program = `
    import fs from 'node:fs';
    import { removeTree } from ${JSON.stringify(path.join(import.meta.dirname, '../../dist/src/slave/runtime/remove-tree.js'))};
    // Nothing is read-only to root.
    process.seteuid(process.getuid() || 65534);
    for (const name of ['top', ...Array(60).fill('d'.repeat(200))]) {
      fs.mkdirSync(name);
      fs.writeFileSync(name + '/file', '');
      if (name !== 'top') fs.chmodSync('.', 0o500);
      process.chdir(name);
    }
    process.chdir('/');
    await removeTree(${JSON.stringify(path.join(parent, 'top'))}, { warning: console.error });
    process.seteuid(process.getuid());`;
  const { stderr, status } = spawnSync(process.execPath, ['--input-type=module', '-e', program], {
    cwd: parent,
    env: childEnvironment(),
    encoding: 'utf8',
  });
  t.strictSame({ stderr, status, left: readdirSync(parent) }, { stderr: '', status: 0, left: [] });
});

t.test('a local run honours always', async (t) => {
  const xml = recipeOf(shell('false'), shell('touch skipped'), shell('touch clean'), shell('touch late')).replace(
    'id="s2"',
    'id="s2" always="true"',
  );
  const { status, dir } = await runRecipe(t, xml);
  t.equal(status, 1);
  t.strictSame(
    ['skipped', 'clean', 'late'].filter((name) => existsSync(path.join(dir, name))),
    ['clean'],
  );
});
