import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { holds } from '../support/property.js';
import { columns, read } from '../support/reports.js';

/** A way to save a file and to cut it into chunks. None may change what is read. */
const saving = fc.record({
  end: fc.constantFrom('\n', '\r\n', '\r'),
  encoding: fc.constantFrom('utf8', 'utf16le'),
  chunkSize: fc.integer({ min: 1, max: 700 }),
});
const readSaved = (format, lines, { end, encoding, chunkSize }, options) =>
  read(format, Buffer.from(`\ufeff${lines.join(end)}`, encoding), { chunkSize, ...options });

const word = fc.stringMatching(/^[a-zé€][a-z0-9_é€]{0,8}$/);
const phrase = fc
  .array(fc.oneof(word, fc.constantFrom('#', 'skip', 'ok', '1..2', '\\', '[x]', 'a:1:')))
  .map((words) => ['a', ...words].join(' '));

const { points } = fc.letrec((tie) => ({
  point: fc.record({
    name: phrase,
    status: fc.constantFrom('success', 'failure', 'ignore'),
    inner: fc.oneof({ maxDepth: 3, depthSize: 'small' }, fc.constant([]), tie('points')),
  }),
  points: fc.array(tie('point'), { maxLength: 4 }),
}));

function leaves(list, path = []) {
  return list.flatMap(({ name, status, inner }) =>
    inner.length > 0 ? leaves(inner, [...path, name]) : [`${path.join(' > ')}|${name}|${status}`],
  );
}

function writeTap(list) {
  const lines = list.flatMap(({ name, status, inner }, index) => {
    const escaped = name.replace(/[\\#]/g, '\\$&');
    const failed = inner.length > 0 ? leaves(inner).some((leaf) => leaf.endsWith('|failure')) : status === 'failure';
    return [
      `# Subtest: ${escaped}`,
      ...(inner.length > 0 ? writeTap(inner).map((line) => `    ${line}`) : []),
      `${failed ? 'not ok' : 'ok'} ${index + 1} - ${escaped}${status === 'ignore' && !failed ? ' # SKIP' : ''}`,
      ...(failed ? ['  ---', '  output: |', '    not ok 1', '  ...'] : []),
    ];
  });
  return [...lines, `1..${list.length}`];
}

t.test('TAP gives the leaves of any tree of tests', (t) =>
  holds(
    t,
    fc.asyncProperty(points, saving, async (list, saved) => {
      const items = await readSaved('tap', writeTap(list), saved, { onBrokenRun: assert.fail });
      assert.deepEqual(columns(items, 'fixture', 'name', 'status'), leaves(list));
    }),
  ),
);

const blocks = fc.array(
  fc.record({
    file: fc.constantFrom('a', 'é b', 'c/d'),
    first: fc.integer({ min: 1, max: 30 }),
    span: fc.nat(4),
    count: fc.nat(2),
  }),
  { maxLength: 40, size: 'max' },
);
const linesOf = ({ first, span }) => Array.from({ length: span + 1 }, (_, offset) => first + offset);

t.test('lcov and Go profiles give the lines that are listed, and those that ran', (t) =>
  holds(
    t,
    fc.asyncProperty(blocks, saving, async (list, saved) => {
      const expected = [...new Set(list.map(({ file }) => file))].map((file) => {
        const own = list.filter((block) => block.file === file);
        const distinct = (some) => new Set(some.flatMap(linesOf)).size;
        return `${file}|${distinct(own)}|${distinct(own.filter(({ count }) => count > 0))}`;
      });
      const lcov = list.flatMap((b) => [
        `SF:${b.file}`,
        ...linesOf(b).map((n) => `DA:${n},${b.count}`),
        'end_of_record',
      ]);
      const go = ['mode: count', ...list.map((b) => `${b.file}:${b.first}.1,${b.first + b.span}.9 1 ${b.count}`)];
      assert.deepEqual(columns(await readSaved('lcov', ['TN:', ...lcov], saved), 'file', 'lines', 'covered'), expected);
      assert.deepEqual(columns(await readSaved('gocover', go, saved), 'file', 'lines', 'covered'), expected);
    }),
  ),
);

t.test('pylint gives every problem, in either layout', (t) =>
  holds(
    t,
    fc.asyncProperty(
      fc.array(fc.tuple(word, fc.nat(99_999), phrase, fc.boolean())),
      saving,
      async (problems, saved) => {
        const lines = problems.map(([file, line, msg, parseable]) =>
          parseable ? `${file}:${line}: [W0101(some-rule), f] ${msg}` : `${file}:${line}:0: W0101: ${msg}`,
        );
        const expected = problems.map((problem) => problem.slice(0, 3).join('|'));
        assert.deepEqual(columns(await readSaved('pylint', lines, saved), 'file', 'line', 'msg'), expected);
      },
    ),
  ),
);

const PIECES = [
  '\n',
  '\n',
  '    ',
  '  ---',
  '  ...',
  'ok ',
  'not ok',
  '1..',
  ' {',
  '}',
  '# Subtest: ',
  'SF:',
  'DA:',
  'end_of_record',
  'mode: set\n',
  'a:1.1,',
  '9.1 1 ',
  '1',
  ',',
  ':',
  ': [C',
  ']',
  '{"runs":[{"results":[',
  '"',
  'null',
];
const noise = fc.array(
  fc.oneof(
    { weight: 9, arbitrary: fc.constantFrom(...PIECES) },
    { weight: 1, arbitrary: fc.string({ unit: 'binary' }) },
  ),
  { maxLength: 60, size: 'max' },
);

t.test('any text gives items of strings or an InputError', (t) =>
  holds(
    t,
    fc.asyncProperty(fc.constantFrom('tap', 'lcov', 'gocover', 'pylint', 'sarif'), noise, async (format, pieces) => {
      const items = await read(format, pieces.join('')).catch((error) => {
        assert.equal(error.name, 'InputError', error.stack);
        return [];
      });
      assert(items.flatMap(Object.values).every((value) => typeof value === 'string'));
    }),
  ),
);
