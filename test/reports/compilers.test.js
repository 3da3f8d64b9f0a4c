import t from 'tap';
import { columns, read } from '../support/reports.js';
import { readIn } from './place.js';

const problemsOf = async (format, text) => columns(await read(format, text), 'file', 'line', 'category', 'type', 'msg');

t.test('the lines of compilers', async (t) => {
  for (const [format, line, expected] of [
    ['gcc', 'a b.c:2:3: error: unused [-Werror=unused]', 'a b.c|2|error|-Wunused|unused'],
    ['gcc', 'C:\\x\\a.c:2: fatal error: b.h: No such file', 'C:/x/a.c|2|error|problem|b.h: No such file'],
    ['gcc', '\x1b[1ma.py:4:\x1b[0m error: Not an int  [arg-type]', 'a.py|4|error|arg-type|Not an int'],
    ['gcc', './a.go:3:28: undefined: x', 'a.go|3|error|problem|undefined: x'],
    [
      'gcc',
      "/usr/bin/ld: a.c:(.text+0xa): undefined reference to `q'",
      "a.c||error|problem|undefined reference to `q'",
    ],
    ['gcc', 'a.c:2:3: internal compiler error: in f', 'a.c|2|error|problem|internal compiler error: in f'],
    ['gcc', 'a.c:2: sorry, unimplemented: asm', 'a.c|2|error|problem|sorry, unimplemented: asm'],
    ['gcc', 'a.c:2:3: warning: bad [-Wformat,Format String]', 'a.c|2|warning|-Wformat|bad'],
    ['gcc', 'a.c:2:3: error: bad [-Werror,-Wformat,1]', 'a.c|2|error|-Wformat|bad'],
    ['gcc', 'a.c:2:3: error: bad [-Werror,-Wformat]', 'a.c|2|error|-Wformat|bad'],
    ['gcc', 'a.c +2:3: warning: bad', 'a.c|2|warning|problem|bad'],
    ['gcc', 'a.c:2:3: note: declared here'],
    ['gcc', '    2 | puts("a.c:1: error: x");'],
    ['gcc', 'make: *** [Makefile:2: all] Error 1'],
    [
      'msbuild',
      '  1>a.cs(3,13,3,20): warning CS0168: Unused [/build/app/a.csproj::TargetFramework=net8.0]',
      'app/a.cs|3|warning|CS0168|Unused',
    ],
    ['msbuild', 'a (1).cpp(7) : fatal error C1083: No header', 'a (1).cpp|7|error|C1083|No header'],
    ['msbuild', 'CSC : error CS5001: No entry point [/build/a.csproj]', '||error|CS5001|No entry point'],
    ['msbuild', '/build/a.csproj : warning NU1701: Old package [/build/a.sln]', 'a.csproj||warning|NU1701|Old package'],
    ['msbuild', 'a.ts:1:2 - error TS2304: No such name', 'a.ts|1|error|TS2304|No such name'],
    ['msbuild', 'error TS18003: No inputs', '||error|TS18003|No inputs'],
    ['msbuild', 'a.cs(3-5): WARNING CS0168: Unused', 'a.cs|3|warning|CS0168|Unused'],
    ['msbuild', 'a.cs(3,1-4):Command line warning CS0168: Unused', 'a.cs|3|warning|CS0168|Unused'],
    ['msbuild', 'a.js(3,1): Pre-build error import/no-cycle: Cycle', 'a.js|3|error|import/no-cycle|Cycle'],
    ['msbuild', 'a.sql(3): error 71501: Unresolved', 'a.sql|3|error|71501|Unresolved'],
    ['msbuild', 'a.cs(3,1): error : No code', 'a.cs|3|error|problem|No code'],
    ['msbuild', 'ILLink : Trim analysis warning IL2026: Unsafe', '||warning|IL2026|Unsafe'],
    ['msbuild', 'CSC : warning xUnit1013: Public', '||warning|xUnit1013|Public'],
    ['msbuild', 'Sync(3): errors: 0'],
    ['msbuild', 'Sync : an error occurred: retrying'],
    ['gcc', 'Build succeeded.'],
    [undefined, 'Build succeeded.'],
    ['msbuild', '    0 Warning(s)'],
  ])
    t.same(await problemsOf(format, `${line}\n${line}\n`), expected ? [expected] : [], line);
});

t.test("cargo's problem in another crate's macro is at its use", async (t) => {
  const span = {
    is_primary: true,
    file_name: '/rustc/m.rs',
    expansion: { span: { file_name: 'src/a.rs', line_start: 4 } },
  };
  const messages = [
    { level: 'error', message: 'Mismatch', code: { code: 'E0308' }, spans: [span] },
    { level: 'error', message: 'aborting due to 1 previous error', spans: [] },
    { level: 'warning', message: '1 warning emitted', spans: [] },
  ];
  const text = messages.map((message) => JSON.stringify({ reason: 'compiler-message', message })).join('\n');
  t.same(await problemsOf('cargo', text), ['src/a.rs|4|error|E0308|Mismatch']);
  await t.rejects(read('cargo', 'warning: unused\n --> src/a.rs:1:1'), /--message-format=json/);
});

t.test("what a program prints after cargo's build is not the compiler's", async (t) => {
  const finished = (success) => JSON.stringify({ reason: 'build-finished', success });
  for (const [printed, expected] of [
    ['{"level":"error","message":"no route"}', []],
    ['{"reason":"busy","success":false}', []],
    ['error: no such user', []],
    [finished(false), ['the build failed, and no message of the compiler says why']],
  ]) {
    const { items, broken } = await readIn('cargo', `${finished(true)}\n${printed}\n`);
    t.same([items, broken], [[], expected], printed);
  }
});

t.test('benchmarks', async (t) => {
  const metricsOf = async (text) => columns(await read(undefined, text), 'name', 'value', 'unit');
  const results = [9, 1, 2].map((time) => `BenchmarkA/size-10-8 \t 5\t ${time} ns/op\t 16 B/op\n`).join('');
  t.same(await metricsOf(`pkg: p\n${results}`), ['p.BenchmarkA/size-10|2|ns/op', 'p.BenchmarkA/size-10 B/op|16|B/op']);
  t.same(await metricsOf('BenchmarkA 1 4 ns/op\nBenchmarkA-2 said\n 1 3 ns/op'), [
    'BenchmarkA|4|ns/op',
    'BenchmarkA-2|3|ns/op',
  ]);
  for (const [text, expected] of [
    ['BenchmarkA-2 \t 5\t 3 ns/op\t NaN hits/op\t +Inf ratio', ['BenchmarkA|3|ns/op']],
    ['BenchmarkA-2 \t 5\t 7.000 nodes', ['BenchmarkA nodes|7|nodes']],
    ['BenchmarkA 5 7 nodes', ['BenchmarkA nodes|7|nodes']],
    ['BenchmarkA-2 \t1 2 go\n3 4 go\n 5\t 7.000 nodes', ['BenchmarkA nodes|7|nodes']],
  ])
    t.same(await metricsOf(text), expected, text);
  const events = ['BenchmarkA-2 \t', ' 1\t 3 ns/op\n'].map((Output) => JSON.stringify({ Action: 'output', Output }));
  t.same(columns(await read('gobench', events.join('\n')), 'name', 'value'), ['BenchmarkA|3']);
  const run = (real_time, aggregate_name) => ({ run_name: 'a', real_time, aggregate_name, time_unit: 'us' });
  const odd = '{"benchmarks": [{\n "name": "a",\n "misses": NaN,\n "real_time": 1,\n "rate": -Infinity\n}]}';
  t.same(await metricsOf(odd), ['a|1|ns'], 'counters that are not numbers');
  const listed =
    '{"benchmarks": [{"fullname": "a", "params": {"x": [\n NaN,\n -Infinity\n]}, "stats": {"median": 2}}]}';
  t.same(await metricsOf(listed), ['a|2|s'], 'parameters that are not numbers');
  const aggregates = [run(4, 'mean'), run(2, 'median'), run(4.4, 'stddev')];
  for (const benchmarks of [[run(1), run(9), run(2), ...aggregates], aggregates])
    t.same(await metricsOf(JSON.stringify({ context: {}, benchmarks })), ['a|2|us']);
});
