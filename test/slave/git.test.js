import { existsSync } from 'node:fs';
import t from 'tap';
import { gitRepository, scratch } from '../support/repository.js';
import { recipeOf, runRecipe, shell } from '../support/slave-process.js';

const repo = gitRepository();
const first = repo.commit({ f: 'first', old: '' });
repo.git('tag', '-am', 'Release', 'v1');
repo.git('checkout', '-qb', 'topic/x');
repo.commit({ f: 'topic' });
repo.git('update-ref', 'refs/pull/1/head', repo.commit({ f: 'pull' }));
repo.git('reset', '-q', '--hard', 'HEAD~');
repo.git('checkout', '-q', 'main');
repo.commit({ f: 'second', old: null });

const checkout = (attributes, url = `file://${repo.dir}`) => `<git:checkout url="${url}" ${attributes}/>`;

t.test('any kind of revision, in a fresh and in a reused directory', async (t) => {
  // A list, as an object would move an abbreviation that has only digits to the front.
  const revisions = [
    ['', 'second'],
    [first, 'first'],
    ['topic/x', 'topic'],
    ['v1', 'first'],
    ['refs/pull/1/head', 'pull'],
    [first.slice(0, 8), 'first'],
    ['main', 'second'],
  ];
  const steps = revisions.flatMap(([revision, content], index) =>
    [`dir="full${index}"`, `dir="shallow${index}" depth="1"`, `dir="reused" depth="${index % 2}"`].map(
      (where) => checkout(`revision="${revision}" ${where}`) + shell(`test $(cat f) = ${content}`, where.split(' ')[0]),
    ),
  );
  const run = await runRecipe(t, recipeOf(...steps));
  t.equal(run.status, 0, 'all were checked out', { output: run.output });
  for (const [index, [revision]] of revisions.entries()) {
    t.ok(existsSync(`${run.dir}/shallow${index}/.git/shallow`), `"${revision}" with depth is shallow`);
    t.notOk(existsSync(`${run.dir}/full${index}/.git/shallow`));
  }
  t.notOk(existsSync(`${run.dir}/reused/old`));
});

t.test('a reused directory follows a force-push, whatever was left in it', async (t) => {
  const moving = gitRepository();
  moving.commit({ f: 'before' });
  const recipe = recipeOf(checkout('revision="main" dir="."', moving.dir));
  const { dir } = await runRecipe(t, recipe, { files: { 'was-here': '' } });
  moving.git('commit', '-q', '--amend', '-m', 'Rewritten');
  moving.commit({ f: 'after' });
  const run = await runRecipe(t, recipe, { dir, files: { f: 'edited', '.git/index.lock': '' } });
  t.same([run.status, run.read('f'), run.read('was-here')], [0, 'after', '']);
});

t.test("bitten:checkout takes the build's repository, with submodules", async (t) => {
  const outer = gitRepository();
  outer.git('-c', 'protocol.file.allow=always', 'submodule', '-q', 'add', repo.dir, 'lib');
  const revision = outer.commit({ f: 'wanted' });
  outer.commit({ f: 'later' });
  const root = `<build repository_type="git" repository_url="${outer.dir}" revision="${revision}"`;
  const run = await runRecipe(t, recipeOf('<bitten:checkout submodules="true" depth="1"/>').replace('<build', root));
  t.same([run.status, run.read('f'), run.read('lib/f')], [0, 'wanted', 'second']);
});

t.test('bad values are errors, never options', async (t) => {
  const commands = [
    checkout('revision="--all"'),
    checkout('revision="main:refs/heads/x"'),
    checkout('', '--bare'),
    checkout('depth="deep"'),
    checkout('revision="absent"'),
    checkout('', `${scratch()}/none`),
    '<bitten:checkout/>',
  ];
  const { output } = await runRecipe(t, recipeOf(commands.join('')));
  t.match(output.match(/(?<=<checkout>: ).*/g), [
    /"--all" is not a revision/,
    /is not a revision/,
    /cannot start with a dash/,
    /depth must be a whole number/,
    /has no revision "absent"/,
    /git fetch failed/,
    /the build has none/,
  ]);
});
