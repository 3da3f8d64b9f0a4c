// The decisions that the slave makes on Windows. test/tools/wine.test.js runs it there.
import t from 'tap';
import { stopAtFailure } from '#src/recipe/batch.js';
import { interpreterOf } from '#src/recipe/script.js';
import { batchFileOf } from '#src/slave/commands/shells/cmd.js';
import { onWindows } from '#src/slave/commands/shells/on-windows.js';
import { starterOf } from '#src/slave/commands/shells/powershell.js';
import { CodePageDecoder } from '#src/slave/process/code-pages.js';
import { LineReader, MAX_LINE } from '#src/slave/process/lines.js';
import { parseProcesses } from '#src/slave/process/windows-table.js';
import { descendantsOf } from '#src/slave/process/windows-trees.js';
import { findProgram, windowsEnvironment, windowsLaunch } from '#src/slave/process/windows.js';

const finder = (files, Path) => (name) => findProgram(name, 'C:\\build', { Path }, (file) => files.includes(file));
const nothing = () => undefined;
const line = (program, args, script = true) => windowsLaunch(program, args, script, nothing).args.at(-1).slice(1, -1);

t.test('only scripts and built-ins go through cmd.exe', async (t) => {
  const find = finder(
    ['C:\\build\\git.exe', 'C:\\a b\\git.exe', 'C:\\node\\npm', 'C:\\node\\npm.cmd', 'C:\\build\\gradlew.bat'],
    'C:\\node;;"C:\\a b"',
  );
  t.same(windowsLaunch('git', ['a & b'], false, find), { file: 'C:\\a b\\git.exe', args: ['a & b'], verbatim: false });
  t.equal(windowsLaunch('missing', [], false, find).file, 'missing');
  for (const [program, script, expected] of [
    ['ECHO', false, '"ECHO hi"'],
    ['npm', false, '"C:\\node\\npm.cmd hi"'],
    ['./gradlew', false, '"C:\\build\\gradlew.bat hi"'],
    ['build.BAT', false, '"build.BAT hi"'],
    ['setup.py', true, '"setup.py hi"'],
  ]) {
    const launch = { file: /cmd\.exe$/, args: ['/d', '/v:off', '/s', '/c', expected], verbatim: true };
    t.matchOnly(windowsLaunch(program, ['hi'], script, find), launch, program);
  }
});

t.test('arguments stay text', async (t) => {
  t.equal(line('C:/Program Files (x86)/ant', ['a b', '']), 'C:\\Program^ Files^ ^(x86^)\\ant ^"a b^" ^"^"');
  t.equal(line('x', ['a&b', '%PATH%', 'k=v']), 'x ^"a^&b^" ^%PATH^% ^"k=v^"');
  t.equal(line('x', ['say "hi"', 'C:\\a b\\', 'a\\"b']), 'x ^"say ^"^"hi^"^"^" ^"C:\\a b\\\\^" ^"a\\\\^"^"b^"');
  t.equal(line('echo', ['a>b'], false), 'echo a^>b');
  t.throws(() => line('x', ['a\nb']), /line break/);
});

t.test('of two spellings of a variable, the later counts', async (t) => {
  t.strictSame(windowsEnvironment({ PATH: 'old', A: '1', Path: 'new' }), { Path: 'new', A: '1' });
});

t.test('a batch file is checked after each command', async (t) => {
  const shown = (script) =>
    stopAtFailure(script, (name) => name !== 'npm')
      .replace(/\n@if errorlevel 1 call :bitten_failed(_last)?\n@if not errorlevel 0 call :\w+/g, (_, last) =>
        last ? '‼' : '?',
      )
      .replaceAll('(call )\n', '°');
  // ? is a check, ‼ that of the last command, and ° sets the status to 0.
  for (const expected of [
    'a?\n\nb‼\nrem the end\n',
    'a ^\n  b "x & y" 2>&1‼',
    'echo a\nset A=1\nrem a & b\n:: a\n:label\ngoto :eof',
    'echo.\necho-server?\nsetup‼',
    'call npm ci && call npm test?\n@call npm run a | b‼',
    'a && echo done‼',
    'a || echo fine\n°b || c‼',
    'a || (\necho failed\nexit /b\n)',
    'a && (\nb?\n)‼',
    'a\nrem 1 is fine\nif errorlevel 8 exit /b 1\n°b‼',
    'a\nset STATUS=%errorlevel%',
    'a?\necho %errorlevel%',
    'if exist "a b" (\n  a?\n) else (\n  call npm x?\n)',
    'if "%A%"=="" (a?) else if /i %A% neq 1 (b?)',
    'for %%f in (\na\nb\n) do (\n  c %%f?\n)',
    '(\na\ncall npm x\n) | b‼',
    '(\na\n) || echo fine',
    '(\na?\n) > log 2>&1',
    'if exist a b (1)‼',
    'call :a?\n:a\nb?',
  ]) {
    t.equal(shown(expected.replace(/[?‼°]|call (?=npm)/g, '')), expected, JSON.stringify(expected));
  }
  t.equal(
    shown('for /f "tokens=*" %%f in (\'a "b)"\') do npm %%f'),
    'for /f "tokens=*" %%f in (\'a "b)"\') do (\ncall npm %%f?\n)',
  );
  t.equal(shown('if not defined A a && b'), 'if not defined A (\na && b?\n)');
});

t.test('a batch file takes no name of a branch for a command', async (t) => {
  const fileOf = (script, BITTEN_BRANCH) =>
    batchFileOf(script, { environment: { BITTEN_BRANCH }, isProgram: () => true });
  t.match(fileOf('echo %BITTEN_BRANCH%!', 'main').text, '\r\necho %BITTEN_BRANCH%!\r\n');
  t.match(fileOf('echo %bitten_branch%', 'a"&b').text, 'EnableDelayedExpansion\r\necho !bitten_branch!\r\n');
  t.throws(() => fileOf('echo %BITTEN_BRANCH%!', 'a&b'), /use setlocal EnableDelayedExpansion and !BITTEN_BRANCH!/);
  t.match(fileOf('echo 5%% é %A:é=e%'), { text: 'echo 5%% %BITTEN_TEXT_0% %A:é=e%', env: { BITTEN_TEXT_0: 'é' } });
});

t.test("PowerShell is told the script's path and last line", async (t) => {
  t.match(starterOf('a\nb\n# end\n', "C:\\O'Neil’s $x.ps1", 'm'), /\. 'C:\\O''Neil’’s \$x.ps1'\n[^]*Number -ne 2\)/);
  t.match(starterOf('foreach ($a in $b) { c }', 'f', 'm'), 'Number -ne -1)');
});

t.test('the interpreter is found where Windows has it', async (t) => {
  const git = [
    'C:\\Git\\cmd\\git.exe',
    'C:\\Git\\bin\\sh.exe',
    'C:\\Git\\bin\\bash.exe',
    'C:\\Windows\\System32\\bash.exe',
  ];
  for (const [script, shell, files, words] of [
    ['make', undefined, git, ['C:\\Git\\bin\\sh.exe']],
    ['make', undefined, [], ['cmd']],
    ['make', 'sh', [], ['sh']],
    ['make', 'bash -o pipefail', git, ['C:\\Git\\bin\\bash.exe', '-o', 'pipefail']],
    ['#!/bin/bash', undefined, git, ['C:\\Git\\bin\\bash.exe']],
    ['#!/usr/bin/env python -u', undefined, git, ['python', '-u']],
    ['make', 'D:/msys/bash.exe', git, ['D:/msys/bash.exe']],
  ]) {
    const find = finder(files, 'C:\\Windows\\System32;C:\\Git\\cmd');
    t.same(onWindows(interpreterOf(script, shell), !!shell || script !== 'make', find).words, words);
  }
});

t.test('each line of a log is read in its own code page, wherever it is cut', async (t) => {
  function read(bytes, [oem, ansi], step = 1) {
    let text = '';
    const reader = new LineReader((block) => (text += block), new CodePageDecoder(() => ({ oem, ansi })));
    for (let at = 0; at < bytes.length; at += step) reader.write(bytes.subarray(at, at + step));
    reader.end();
    return text;
  }
  for (const [pages, hex, expected] of [
    [[437, 1252], 'c3a90d0a820d0ae90d0ae0', 'é\né\né\nà\n'],
    [[437, 1252], 'c3c4c461', '├──a\n'],
    [[437, 1252], 'fffe61000d000a00', 'a\n'],
    [[850, 1252], '477294e1650a4772f6df65', 'Größe\nGröße\n'],
    [[852, 1250], '6288a5640a62b3b964', 'błąd\nbłąd\n'],
    [[866, 1251], 'aee8a8a1aaa00aeef8e8e1eae0', 'ошибка\nошибка\n'],
    [[932, 932], '955c8ea6', '表示\n'],
  ]) {
    t.equal(read(Buffer.from(hex, 'hex'), pages), expected);
  }
  const long = `a${'€'.repeat(MAX_LINE)}`;
  t.ok(read(Buffer.from(long), [437, 1252], 8192) === `${long}\n`);
});

t.test('a tree holds no process that only shares an id with it', async (t) => {
  t.same(
    parseProcesses(
      'CreationDate  ParentProcessId  ProcessId\r\r\n   0  0  \r\r\n20260102030405.678901+060  4  88  \r\r\n',
    ),
    [{ pid: 88, parent: 4, created: Date.parse('2026-01-02T02:04:05.678Z') }],
  );
  const table = [
    [1, 10, 50, 'the child of an earlier 10'],
    [2, 10, 150, 'ours'],
    [3, 2, 900, 'ours'],
    [4, 2, 120, 'the child of an earlier 2'],
    [10, 7, 300, 'a later 10'],
    [5, 10, 400, 'its child'],
  ].map(([pid, parent, created]) => ({ pid, parent, created }));
  const found = descendantsOf([{ pid: 10, from: 100, until: 200 }], table);
  t.same(
    found.map(({ pid }) => pid),
    [2, 3],
  );
});
