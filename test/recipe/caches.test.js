import t from 'tap';
import { splitArguments } from '#src/recipe/arguments.js';
import { cachePathsProblem } from '#src/recipe/caches.js';
import { stepNeedsOf } from '#src/recipe/needs.js';
import { parseRecipe } from '#src/recipe/parse.js';
import { compileSteps } from '#src/recipe/steps.js';

t.test('a cache comes between the checkout and the script, and needs our slave', async (t) => {
  const paths = ['node_modules', `it's "a b"`, '~/.m2'];
  const recipe = parseRecipe(compileSteps([{ id: 'a', checkout: {}, cache: [{ paths }], run: 'true' }]));
  const { commands } = recipe.steps[0];
  t.same(
    commands.map(({ name }) => name),
    ['checkout', 'cache', 'run'],
  );
  t.same(splitArguments(commands[1].attributes.get('paths')), paths);
  t.same(stepNeedsOf(recipe), ['cache']);
});

t.test('paths that a cache cannot hold', async (t) => {
  for (const [paths, problem, dir] of [
    [['/opt/x'], /outside the build directory/],
    [['C:\\x'], /outside/],
    [['a/../../x'], /outside/],
    [['~/../x'], /outside the home directory/],
    [['~bob/x'], /outside/],
    [['~'], /all of the home directory/],
    [['./'], /all of the build directory/],
    [['..'], /all of the build directory/, 'app'],
    [['*/target'], /is a glob/],
    [['.git/lfs'], /belongs to git/],
    [['a', 'a/b/'], /"a\/b\/" and "a" overlap/],
  ])
    t.match(cachePathsProblem(paths, dir), problem, paths.join());
  t.equal(cachePathsProblem(['../target', 'a', 'ab', '~/a'], 'app'), undefined);
  t.throws(() => compileSteps([{ id: 'a', cache: [{ paths: ['/x'] }] }]), /step "a": cache: "\/x" is outside/);
});
