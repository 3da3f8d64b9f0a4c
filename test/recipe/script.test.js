import { spawnSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { markLastCommands } from '#src/recipe/last-commands.js';
import { interpreterOf } from '#src/recipe/script.js';
import { scratch } from '../support/repository.js';

t.test('what runs a script', async (t) => {
  for (const [script, shell, words, isShell] of [
    ['make', undefined, ['sh'], true],
    ['#!/usr/bin/env bash\r\nmake', undefined, ['/usr/bin/env', 'bash'], true],
    ['#! /usr/bin/env -S A=1 zsh -u\n', undefined, ['/usr/bin/env', 'A=1', 'zsh', '-u'], true],
    ['#!/bin/sh -\n', undefined, ['/bin/sh'], true],
    ['#!/bin/sh\n', 'python3 -u', ['python3', '-u'], false],
    ['', 'busybox ash', ['busybox', 'ash'], true],
    ['', 'fish', ['fish'], false],
  ])
    t.has(interpreterOf(script, shell), { words, isShell }, `${JSON.stringify(script)} ${shell}`);
  t.throws(() => interpreterOf('#!\nmake'), { message: 'the #! line names no program' });
  t.throws(() => interpreterOf('', '"bash'), { message: /^shell: the quote/ });
});

t.test('a marked script does what it did, and tells whether it reached its last command', async (t) => {
  const cwd = scratch();
  const file = path.join(cwd, "it's reached");
  const rows = [
    ['false', true],
    ['echo a; false # and no more; true\n\n# really\n', true],
    ['false\necho b', false],
    ['false; echo b', false],
    ['false && echo b', false],
    ['cd . &&\n  A=1 false \\\n  "x;y" 2>&1', true],
    ['false || failed=1\necho b\nexit ${failed:-0}', true],
    ['false || exit 1\necho b', false],
    ['set +e\nsh -c "exit 3"\nexit $?', true],
    ['echo a | false', true],
    ['(cd . && false)', true],
    ['(false; echo b)', false],
    ['{ echo a; false; } > out', true],
    ['if true; then false; else echo b; fi', true],
    ['if false; then echo a; elif true; then if true; then false; fi; else echo b; fi', true],
    ['if true; then false; fi\necho b', false],
    ['case a in\n (a|b) false;;\n c) ;;\n *) echo c\nesac', true],
    ['case a in a) false; echo b;; esac', false],
    ['for suite in a b; do false; done', false],
    ['while true; do\nfalse\ndone', false],
    ['both() { false; echo b; }\nboth', false],
    ['helper () {\n echo a\n}\nhelper\nfalse', true],
    ["sh <<'E'\necho \"it's\"\nexit 4\nE\n", true],
    ['sh <<-E\n\texit 4\n\tE\necho b', false],
    ['test "$(echo ")"; echo `echo b`)" = $((1 << 2))${no:-"; }"}', true],
    ['exec 9> lock\nsh -c "echo a >&9; exit 5"', true],
    ['exec false', true],
    ['list=(a "b)")\n[[ ${#list[@]} == 3 && -n a ]]', true, 'bash'],
    ['function both { false; echo b; }; both', false, 'bash'],
    ["grep b <(echo a) <<< $'\\'' &> out", true, 'bash'],
  ];
  for (const [script, reached, shell = 'sh'] of rows) {
    rmSync(file, { force: true });
    const [plain, marked] = [script, markLastCommands(script, file)].map((text) => {
      const { status, stdout, stderr } = spawnSync(shell, ['-e', '-c', text], { cwd, encoding: 'utf8' });
      return { status, stdout, stderr };
    });
    t.strictSame({ ...marked, reached: existsSync(file) }, { ...plain, reached }, JSON.stringify(script));
  }
  t.equal(markLastCommands('echo "open', file), 'echo "open', 'what cannot be read is left to the shell');
});
