import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { BranchHits } from '#src/reports/branch-hits.js';
import { holds } from '../support/property.js';
import { columns, read } from '../support/reports.js';

const saving = fc.record({
  end: fc.constantFrom('\n', '\r\n'),
  encoding: fc.constantFrom('utf8', 'utf16le'),
  chunkSize: fc.integer({ min: 1, max: 700 }),
});
const word = fc.stringMatching(/^[a-zé][a-z0-9_é€]{0,8}$/);
const entries = fc.uniqueArray(
  fc.record({ name: word, kind: fc.nat(2), number: fc.integer({ min: 1, max: 9999 }), text: word }),
  { selector: ({ name }) => name, minLength: 1 },
);
const json = (value) => JSON.stringify(value, undefined, 1).split('\n');
const jsonLines = (values) => values.map((value) => JSON.stringify(value));
const level = ({ kind }) => (kind === 1 ? 'warning' : 'error');

const TESTS = [
  ['name', 'status', 'traceback'],
  ({ name, kind, text }) => `${name}|${['success|', `failure|${text}`, 'ignore|'][kind]}`,
];
const PROBLEMS = [['file', 'line', 'category', 'msg'], (e) => `${e.name}.c|${e.number}|${level(e)}|${e.text}`];
const METRICS = [['name', 'value'], ({ name, number }) => `Benchmark_${name}|${number}`];

/** For each format: how to write entries, the fields to compare, and what each entry should give. */
const WRITERS = {
  gotest: [
    // All tests run in parallel.
    (list) =>
      jsonLines([
        ...list.map(({ name }) => ({ Action: 'run', Test: name })),
        ...list.map(({ name, text }) => ({ Action: 'output', Test: name, Output: `    ${text}\n` })),
        ...list.map(({ name, kind }) => ({ Action: ['pass', 'fail', 'skip'][kind], Test: name })),
        { Action: list.some(({ kind }) => kind === 1) ? 'fail' : 'pass' },
      ]),
    ...TESTS,
  ],
  libtest: [
    (list) => [
      `running ${list.length} tests`,
      ...list.map(({ name, kind }) => `test ${name} ... ${['ok', 'FAILED', 'ignored'][kind]}`),
      ...list.filter(({ kind }) => kind === 1).flatMap(({ name, text }) => [`---- ${name} stdout ----`, text, '']),
      'test result: done',
    ],
    ...TESTS,
  ],
  jest: [
    (list) => {
      const assertionResults = list.map(({ name, kind, text }) => ({
        title: name,
        status: ['passed', 'failed', 'pending'][kind],
        failureMessages: kind === 1 ? [text] : [],
      }));
      return json({ testResults: [{ assertionResults }] });
    },
    ...TESTS,
  ],
  gcc: [
    (list) => list.flatMap((e) => [`${e.name}.c:${e.number}:1: ${level(e)}: ${e.text} [-Wx]`, `  1 | ${e.text}`]),
    ...PROBLEMS,
  ],
  msbuild: [
    (list) => [...list, ...list].map((e) => `${e.name}.c(${e.number},1): ${level(e)} C1: ${e.text}`),
    ...PROBLEMS,
  ],
  eslint: [
    (list) =>
      json(
        list.map((e) => ({
          filePath: `/build/${e.name}.c`,
          messages: [{ line: e.number, severity: e.kind === 1 ? 1 : 2, message: e.text }],
        })),
      ),
    ...PROBLEMS,
  ],
  cargo: [
    (list) =>
      jsonLines(
        list.map((e) => ({
          reason: 'compiler-message',
          message: {
            level: level(e),
            message: e.text,
            spans: [{ is_primary: true, file_name: `${e.name}.c`, line_start: e.number }],
          },
        })),
      ),
    ...PROBLEMS,
  ],
  gobench: [(list) => list.map(({ name, number }) => `Benchmark_${name}-4\t10\t${number} ns/op`), ...METRICS],
  googlebench: [
    (list) => json({ benchmarks: list.map((e) => ({ name: `Benchmark_${e.name}`, real_time: e.number })) }),
    ...METRICS,
  ],
  'pytest-benchmark': [
    (list) => json({ benchmarks: list.map((e) => ({ fullname: `Benchmark_${e.name}`, stats: { median: e.number } })) }),
    ...METRICS,
  ],
};

for (const [format, [write, fields, expectedOf]] of Object.entries(WRITERS)) {
  t.test(`${format} gives what was written, named or not, however it was saved`, (t) =>
    holds(
      t,
      fc.asyncProperty(entries, saving, fc.boolean(), async (list, { end, encoding, chunkSize }, named) => {
        const bytes = Buffer.from(`\ufeff${write(list).join(end)}`, encoding);
        const items = await read(named ? format : undefined, bytes, { chunkSize, onBrokenRun: assert.fail });
        assert.deepEqual(columns(items, ...fields).sort(), list.map(expectedOf).sort());
      }),
      { runs: 40 },
    ),
  );
}

const format = fc.constantFrom(...Object.keys(WRITERS));

t.test('a damaged file gives items of strings or an InputError', (t) =>
  holds(
    t,
    fc.asyncProperty(
      format,
      fc.option(format, { nil: undefined }),
      entries,
      fc.nat(),
      fc.nat(30),
      fc.jsonValue({ maxDepth: 1 }),
      async (written, named, list, at, cut, junk) => {
        const text = WRITERS[written][0](list).join('\n');
        const damaged = text.slice(0, at % text.length) + JSON.stringify(junk) + text.slice((at % text.length) + cut);
        for (const each of [written, named]) {
          const items = await read(each, damaged).catch((error) => {
            assert.equal(error.name, 'InputError', error.stack);
            return [];
          });
          assert(items.flatMap(Object.values).every((value) => typeof value === 'string'));
        }
      },
    ),
  ),
);

t.test('a report of tests that is cut short is never clean', (t) =>
  holds(
    t,
    fc.asyncProperty(fc.constantFrom('gotest', 'libtest', 'jest'), entries, fc.nat(), async (name, list, at) => {
      const lines = WRITERS[name][0](list);
      let complaint;
      const text = lines.slice(0, at % lines.length).join('\n');
      await read(name, text, { onBrokenRun: (message) => (complaint = message) }).catch((error) => (complaint = error));
      assert(complaint);
    }),
  ),
);

t.test('the branches of shards unite', (t) =>
  holds(
    t,
    fc.property(fc.array(fc.array(fc.boolean(), { minLength: 12, maxLength: 12 }), { minLength: 1 }), (shards) => {
      const words = shards.map((ways, index) => {
        const hits = new BranchHits();
        const listed = [...ways.entries()];
        for (const [way, taken] of index % 2 ? listed.reverse() : listed) hits.add(7, `0,${way}`, taken);
        return String(hits);
      });
      const coveredBranches = shards[0].filter((_, way) => shards.some((ways) => ways[way])).length;
      assert.deepEqual(BranchHits.parse(words.join(' ')).totals(), { branches: 12, coveredBranches });
    }),
  ),
);
