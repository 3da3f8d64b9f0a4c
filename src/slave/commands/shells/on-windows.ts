/** What runs a script on Windows, where a recipe's `sh` or `/usr/bin/env` may be elsewhere or missing. */
import path from 'node:path';
import type { Interpreter } from '../../../recipe/script.js';

type Find = (name: string) => string | undefined;

/** Git's installer leaves its shells off the PATH. A `bash` among the system's programs would start Linux. */
function findShell(name: string, find: Find): string | undefined {
  const onPath = find(name);
  if (onPath && !/\\(System32|WindowsApps)\\[^\\]+$/i.test(onPath)) return onPath;
  const git = find('git');
  return git && (find(path.win32.join(git, '../../bin', name)) ?? find(path.win32.join(git, '../../../bin', name)));
}

/** `isNamed` tells whether the step has asked for it. If it has not, cmd.exe stands in for a missing `sh`. */
export function onWindows(given: Interpreter, isNamed: boolean, find: Find): Interpreter {
  const { words, name, isShell } = given;
  const [first, ...args] = /^(\/.*\/)?env$/.test(words[0]) && words[1] === name ? words.slice(1) : words;
  const program = first === undefined || first.startsWith('/') ? name : first;
  const shell = isShell && program === name ? findShell(name, find) : undefined;
  if (!shell && !isNamed) return { words: ['cmd'], name: 'cmd', isShell: false };
  return { ...given, words: [shell ?? program, ...args] };
}
