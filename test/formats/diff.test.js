import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { addedLinesOf, parseDiff } from '#src/formats/diff.js';

const numbered = (count, word = 'line') => Array.from({ length: count }, (_, i) => `${word} ${i + 1}\n`).join('');

/** What git says of a change from some files to others. `null` removes a file. */
function diffOf(t, before, after, ...options) {
  const cwd = t.testdir();
  const git = (...args) => execFileSync('git', args, { cwd, encoding: 'utf8', stdio: 'pipe' });
  git('init');
  const [from, to] = [before, after].map((files) => {
    for (const [name, content] of Object.entries(files)) {
      if (content === null) rmSync(join(cwd, name));
      else writeFileSync(join(cwd, name), content);
    }
    git('add', '-A');
    return git('write-tree').trim();
  });
  return [
    git(...options, 'diff', '-M', from, to)
      .split('\n')
      .slice(0, -1),
  ];
}

t.test('lines have their numbers, also those that look like headers', async (t) => {
  const before = `-- a/x\n${numbered(20)}end`;
  const after = `++ b/x\ndiff --git a/y b/y\n${numbered(20).replace('line 10\n', '')}end\r\n`;
  const [file, ...others] = await parseDiff(diffOf(t, { a: before }, { a: after }));
  t.same(others, []);
  t.has(file, { path: 'a', status: 'modified', added: 3, removed: 3, binary: false, truncated: false });
  t.same([...addedLinesOf(file)], [1, 2, 22]);
  t.same(file.edits[1], { oldStart: 11, removed: 1, newStart: 12, added: 0 });
  t.same(file.hunks[0].lines[0], { kind: 'removed', text: '-- a/x', oldLine: 1 });
  t.same(file.hunks.at(-1).lines.slice(-3), [
    { kind: 'context', text: 'line 20', oldLine: 21, newLine: 21 },
    { kind: 'removed', text: 'end', oldLine: 22, noNewline: true },
    { kind: 'added', text: 'end', newLine: 22 },
  ]);
});

for (const quotes of [true, false]) {
  t.test(`every kind of change has its paths, with core.quotePath=${quotes}`, async (t) => {
    const before = { 'old name': numbered(9), gone: 'x\n', 'a b c': 'y\n', image: '\0a' };
    const after = {
      ...{ 'old name': null, 'né "w"': `${numbered(9)}more\n`, gone: null, 'a b c': 'z\n', image: '\0b' },
      ...{ 'tab\t\\😀': '', 日本: 'new\n' },
    };
    const files = await parseDiff(diffOf(t, before, after, '-c', `core.quotePath=${quotes}`));
    t.same(
      files.map((file) => [file.path, file.status, file.oldPath, file.binary, [...addedLinesOf(file)]]),
      [
        ['a b c', 'modified', undefined, false, [1]],
        ['gone', 'deleted', undefined, false, []],
        ['image', 'modified', undefined, true, []],
        ['né "w"', 'renamed', 'old name', false, [10]],
        ['tab\t\\😀', 'added', undefined, false, []],
        ['日本', 'added', undefined, false, [1]],
      ],
    );
  });
}

t.test('beyond the limits the text is dropped, and the changed lines are still known', async (t) => {
  const diff = diffOf(t, {}, { a: numbered(50), b: numbered(50, 'b'), c: 'c\n' });
  const files = await parseDiff(diff, { lines: 15, linesPerFile: 10 });
  t.same(
    files.map((file) => [file.hunks.flatMap(({ lines }) => lines).length, file.truncated, file.added]),
    [
      [10, true, 50],
      [5, true, 50],
      [0, true, 1],
    ],
  );
  t.same([...addedLinesOf(files[2])], [1]);
});
