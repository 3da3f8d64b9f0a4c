import t from 'tap';
import { attachmentPathProblem } from '#src/recipe/attachments.js';
import { interpolate } from '#src/recipe/interpolate.js';
import { stepNeedsOf } from '#src/recipe/needs.js';
import { parseRecipe } from '#src/recipe/parse.js';
import { shortenRecipe } from '#src/recipe/shorten.js';
import { compileSteps } from '#src/recipe/steps.js';

const compile = (...steps) => compileSteps(steps.map((step, at) => ({ id: `s${at}`, run: 'make', ...step })));

t.test('what only a slave with `steps` has', async (t) => {
  for (const [steps, needs] of [
    [[{ always: false, env: {}, attach: ['a/x', './a/x', '[id].js'] }, { attach: ['a/x'] }], []],
    [[{ run: '#!/bin/sh -e\nmake' }], []],
    [[{ run: '#!/bin/sh -x\nmake' }], ['a #! line']],
    [[{ always: true, shell: 'bash', env: { A: '' } }], ['always', 'shell', "a step's env"]],
    [[{ attach: ['dist/**'] }], ['a glob or directory in attach']],
    [[{ attach: ['dist/'] }], ['a glob or directory in attach']],
    [[{ attach: ['a/x'] }, { dir: 'b', attach: ['x'] }], ['attachments with one base name']],
    [[{ download: [{ from: 'lib', file: 'a/x' }] }], ['a path in download']],
  ])
    t.strictSame(stepNeedsOf(parseRecipe(compile(...steps))), needs, JSON.stringify(steps));
  const original = '<build><step id="a"><attach file="a/x"/><attach file="b/x"/></step></build>';
  t.strictSame(stepNeedsOf(parseRecipe(original)), [], "a recipe of Bitten's own still goes to any slave");
});

t.test('steps with nothing new compile as they did in release 0.1.0', async (t) => {
  t.equal(
    compile({ checkout: {}, dir: 'a[1]', timeout: '1s', always: false, attach: ['x'] }),
    '<build xmlns:bitten="http://bitten.edgewall.org/tools/bitten"><step id="s0"><bitten:checkout/>' +
      '<bitten:run script="make" dir="a[1]" timeout="1"/><attach file="a[1]/x"/></step></build>',
  );
});

t.test('bad steps are named', async (t) => {
  t.throws(() => compile({ env: { 'A=B': '' } }), { message: /^step "s0": env: "A=B" cannot be/ });
  t.throws(() => compile({ env: { A: '\0' } }), { message: 'step "s0": env A holds a control character' });
  t.throws(() => compile({ run: undefined, shell: 'bash' }), { message: 'step "s0": shell is given, but no run' });
  t.throws(() => compile({ shell: ' ' }), { message: 'step "s0": shell names no program' });
  t.throws(() => parseRecipe('<build><step id="a" always="yes"/></build>'), { message: /line 1: always must be/ });
});

t.test("a search's recipe keeps the steps that clean up", async (t) => {
  const { steps } = parseRecipe(shortenRecipe(compile({}, {}, { always: true }, {}), { until: 's0' }));
  t.strictSame(
    steps.map(({ id, always }) => [id, always]),
    [
      ['s0', undefined],
      ['s2', true],
    ],
  );
});

t.test("an attachment's path stays inside a directory", async (t) => {
  for (const name of ['../a', 'a/../../b', 'a\\..\\..\\b', '/a', 'C:\\a', 'a//b', 'a/', '', 'a\nb', 'a'.repeat(1025)])
    t.ok(attachmentPathProblem(name), JSON.stringify(name.slice(0, 20)));
  for (const name of ['a', '.a/..b/c d', 'a:b']) t.equal(attachmentPathProblem(name), undefined, name);
});

t.test('what comes from a repository is not expanded again', async (t) => {
  for (const [text, branch, expanded] of [
    ['$KEY ${branch} $KEY', 'x-$KEY-${KEY}-$$', 'secret x-$KEY-${KEY}-$$ secret'],
    ['$${branch} ${${branch}}', 'KEY', '$KEY ${KEY}'],
    ['${branch}KEY', 'x$', 'x$KEY'],
    ['${branch:$KEY}', undefined, 'secret'],
  ])
    t.equal(
      interpolate(text, (name) => ({ branch })[name], { KEY: 'secret' }),
      expanded,
      text,
    );
});
