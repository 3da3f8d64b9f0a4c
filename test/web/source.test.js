import { execFileSync } from 'node:child_process';
import t from 'tap';
import { decodeLogLine, encodeLogLine, formatElapsed } from '#src/protocol/log.js';
import { parseRecipe } from '#src/recipe/parse.js';
import { compileSteps } from '#src/recipe/steps.js';
import { localCommand, scriptOf } from '#src/web/build/script.js';
import { briefTraceback } from '#src/web/components/tests.js';
import { forgePagesOf } from '#src/web/source/forge-pages.js';
import { guessesFor } from '#src/web/source/read.js';
import { ReferenceFinder } from '#src/web/source/references.js';

await t.test('the places that tools name are found', async (t) => {
  for (const [text, ...wanted] of [
    ['src/a.c:3:10: error: no', 'src/a.c 3'],
    ['    at sum (file:///ws/my%20app/a.js:3:9)', '/ws/my app/a.js 3'],
    ['  File "my app/sums.py", line 4, in main', 'my app/sums.py 4'],
    ['    sums_test.go:12: got 3, see ../b.go:7', 'sums_test.go 12', '../b.go 7'],
    [' --> src/größe.rs:2:5', 'src/größe.rs 2'],
    ['src/a.ts(3,7): error TS2322', 'src/a.ts 3'],
    ['[ERROR] /w/src/main/java/A.java:[3,9] cannot find symbol', '/w/src/main/java/A.java 3'],
    ['\tat app//org.shop.CartTest$Empty.adds(CartTest.java:21)', 'org/shop/CartTest.java 21'],
    ['   at Shop.Cart.Add() in C:\\w\\Cart.cs:line 8', 'C:\\w\\Cart.cs 8'],
    ['src/a.js\n  6:7  error  unused\n\nother words\n  7:1  error  stray', 'src/a.js 6'],
    ['    at run (node:internal/test_runner/test:796:25)'],
    ['    at x (/w/node_modules/chai/index.js:1:1)'],
    ['  File "/usr/lib/python3.11/json/__init__.py", line 3, in loads'],
    ['\tat org.junit.Assert.fail(Assert.java:89)'],
    ['GET https://shop.example.org:8443/a.js:1 from example.org:443, version 1.2:3, list.get(3)'],
  ]) {
    const finder = new ReferenceFinder();
    const found = text.split('\n').flatMap((line) => finder.find(line));
    t.same(
      found.map(({ file, line }) => `${file} ${line}`),
      wanted,
      text,
    );
  }
});

await t.test('a file is looked for near where the tool ran, before any namesake', async (t) => {
  for (const [wanted, files, right] of [
    [{ file: 'src/index.js', near: 'web' }, ['src/index.js', 'web/src/index.js'], 'web/src/index.js'],
    [{ file: 'src/index.js', near: 'web/test/' }, ['src/index.js', 'web/src/index.js'], 'web/src/index.js'],
    [{ file: '/w/7/src/index.js', near: 'web' }, ['index.js', 'src/index.js'], 'src/index.js'],
    [{ file: 'a_test.go', near: 'example.org/shop/cart' }, ['a_test.go', 'cart/a_test.go'], 'cart/a_test.go'],
    [{ file: 'org/shop/A.java' }, ['A.java', 'src/test/java/org/shop/A.java'], 'src/test/java/org/shop/A.java'],
    [{ file: '../../etc/a.c' }, ['../../etc/a.c', 'etc/a.c'], 'etc/a.c'],
  ])
    t.equal(
      guessesFor(wanted).find((path) => files.includes(path)),
      right,
    );
});

await t.test("a forge's pages are derived from what the configuration says", async (t) => {
  const commitOf = (url, more) => forgePagesOf({ source: { url }, ...more })?.commit('abc');
  const forge = (type, url, repository) => ({ forge: { type, url, repository } });
  for (const [url, more, wanted] of [
    ['git@github.com:o/r.git', {}, 'https://github.com/o/r/commit/abc'],
    ['ssh://git@ssh.github.com:443/o/r', {}, 'https://github.com/o/r/commit/abc'],
    ['https://me:hunter2@gitlab.com/a/b/r.git/', {}, 'https://gitlab.com/a/b/r/-/commit/abc'],
    ['https://bitbucket.org/o/r', {}, 'https://bitbucket.org/o/r/commits/abc'],
    ['http://git.test:3000/in/o/r.git', forge('gitea'), 'http://git.test:3000/in/o/r/commit/abc'],
    ['https://git.test/in/g/r', forge('gitlab', 'https://git.test/in/api/v4'), 'https://git.test/in/g/r/-/commit/abc'],
    ['/srv/r', forge('github', 'https://api.github.com/', 'o/r'), 'https://github.com/o/r/commit/abc'],
    ['git@git.test:o/r', { notify: [{}, { commitStatus: { forge: 'github' } }] }, 'https://git.test/o/r/commit/abc'],
    ['https://git.test/o/r', {}, undefined],
    ['/srv/r', forge('gitea'), undefined],
    ['-bad', forge('gitea'), undefined],
    ['https://git.test/o/r', forge('gitea', 'javascript:alert(1)'), undefined],
  ])
    t.equal(commitOf(url, more), wanted, url);
  t.equal(
    forgePagesOf({ source: { url: 'https://codeberg.org/o/r' } }).file('abc', 'a b/c#.py', 3),
    'https://codeberg.org/o/r/src/commit/abc/a%20b/c%23.py#L3',
  );
});

await t.test('a shell reads the command to copy as the words that were meant', async (t) => {
  const wordsOf = (command) =>
    execFileSync('sh', ['-c', `printf '%s\\0' ${command}`], { encoding: 'utf8' })
      .split('\0')
      .slice(2, -1);
  const odd = `it's "$HOME" \`id\` *\n; \\`;
  const spec = { configuration: 'app', matrix: { node: '20' }, variables: { note: odd } };
  const variables = ['--var', 'node=20', '--var', `note=${odd}`];
  t.same(wordsOf(localCommand(odd, spec, { recipe: { name: 'r' }, variables: { own: '1' } })), [
    '--configuration',
    'app',
    '--step',
    odd,
    ...variables,
  ]);
  t.same(wordsOf(localCommand('-x', spec, { recipe: { path: 'ci/my recipe.xml' }, variables: { own: '1' } })), [
    'ci/my recipe.xml',
    '--step=-x',
    '--var',
    'own=1',
    ...variables,
  ]);
});

await t.test('a script is shown without its secrets', async (t) => {
  const run = 'login hunter2\ncurl https://me:pw@host/ https://me:$PW@host/ --password=pw';
  const [yaml] = parseRecipe(compileSteps([{ id: 'a', env: { A: 'b' }, run, attach: ['out'] }])).steps;
  t.equal(
    scriptOf(yaml, ['hunter2\n', '']),
    'login ***\ncurl https://me:***@host/ https://me:$PW@host/ --password=***',
  );
  const [xml] = parseRecipe(
    '<build xmlns:s="http://bitten.edgewall.org/tools/svn"><step id="a"><s:checkout url="u" password="pw"/></step></build>',
  ).steps;
  t.equal(scriptOf(xml, []), '<svn:checkout url="u" password="***"/>');
});

await t.test("a brief traceback has the project's own frames", async (t) => {
  const frames = ['f (file:///w/build_app_7/a.js:1:2)', 'g (node:fs:1:1)', 'h (/w/build_app_7/node_modules/x.js:1:1)'];
  t.equal(briefTraceback(['Error: no', ...frames].join('\n  at '), 7), 'Error: no\n  at f (a.js:1:2)\n  …');
});

await t.test('a line of a log has its time, unless it is an older one', async (t) => {
  t.same(encodeLogLine('error', '12 a\n', 1500.4).split('\n').slice(0, -1).map(decodeLogLine), [
    { level: 'error', text: '12 a', elapsed: 1500 },
    { level: 'error', text: '', elapsed: 1500 },
  ]);
  t.strictSame(decodeLogLine('w12 a'), { level: 'warning', text: '12 a' });
  t.same([0, 59_999, 3_723_400].map(formatElapsed), ['0:00.0', '0:59.9', '1:02:03.4']);
});
