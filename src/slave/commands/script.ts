/** `bitten:run`. */
import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { markLastCommands } from '../../recipe/last-commands.js';
import { interpreterOf, type Interpreter } from '../../recipe/script.js';
import type { Command, RunOptions, StepContext } from '../plugin.js';
import { findProgram, isBatchFile } from '../process/windows.js';
import { wholeNumber } from './attributes.js';
import { batchFileOf } from './shells/cmd.js';
import { onWindows } from './shells/on-windows.js';
import { BYTE_ORDER_MARK, POWERSHELL_FLAGS, starterOf } from './shells/powershell.js';

/** How a script is handed to its interpreter. */
interface Invocation extends Pick<RunOptions, 'env' | 'endedEarly'> {
  args: string[];
  /** By path, the text of those that must be written first. */
  files?: Record<string, string>;
}

interface Script {
  text: string;
  /** The interpreter's own arguments. */
  args: string[];
  /** The path of its temporary files, less their endings. */
  stem: string;
  /** A file by which it tells how far it got. */
  mark: string;
  find: (name: string) => string | undefined;
}

function forShell({ text, args, stem, mark }: Script, { expectsFailures }: StepContext): Invocation {
  const marked = expectsFailures ? markLastCommands(text, mark) : text;
  const endedEarly = expectsFailures ? () => !existsSync(mark) : undefined;
  // The shells for Windows split their command line by rules of their own, and lose backslashes.
  if (process.platform === 'win32') return { args: [...args, '-e', stem], files: { [stem]: marked }, endedEarly };
  return { args: [...args, '-e', '-c', '--', marked], endedEarly };
}

function forCmd({ text, args, stem, mark, find }: Script, { environment }: StepContext): Invocation {
  const isProgram = (name: string): boolean => {
    // cmd.exe looks in the working directory first.
    const file = find(`./${name}`) ?? find(name);
    return file === undefined ? /\.(exe|com)$/i.test(name) : !isBatchFile(file);
  };
  const batch = batchFileOf(text, { environment, isProgram, reachedEnd: mark });
  return {
    // With `call`, cmd.exe leaves the quotes of the path alone.
    args: ['/d', ...args.filter((word) => !/^\/c$/i.test(word)), '/c', 'call', `${stem}.cmd`],
    files: { [`${stem}.cmd`]: batch.text },
    env: batch.env,
    endedEarly: () => !existsSync(mark),
  };
}

function forPowerShell({ text, args, stem, mark }: Script): Invocation {
  const [own, starter] = [`${stem}.ps1`, `${stem}-start.ps1`];
  return {
    args: [...args.filter((word) => !/^-(c|command|f|file)$/i.test(word)), ...POWERSHELL_FLAGS, starter],
    files: { [own]: BYTE_ORDER_MARK + text, [starter]: starterOf(text, own, mark) },
    endedEarly: () => existsSync(mark),
  };
}

function invocationOf({ name, isShell }: Interpreter, script: Script, context: StepContext): Invocation {
  if (isShell) return forShell(script, context);
  if (/^cmd$/i.test(name)) return forCmd(script, context);
  if (/^(pwsh|powershell)$/i.test(name)) return forPowerShell(script);
  return { args: [...script.args, script.stem], files: { [script.stem]: script.text } };
}

export const run: Command = {
  required: ['script'],
  optional: ['shell', 'dir', 'timeout'],
  verbatim: ['script', 'shell'],
  async run({ script: text = '', shell, dir, timeout }, context) {
    const find = (name: string) => findProgram(name, context.resolve(dir ?? ''), context.environment);
    const asked = interpreterOf(text, shell);
    const isNamed = shell !== undefined || text.startsWith('#!');
    const interpreter = process.platform === 'win32' ? onWindows(asked, isNamed, find) : asked;
    if (interpreter.name !== asked.name) context.log('info', 'This slave has no sh, so cmd runs the script');
    const [program, ...own] = interpreter.words;
    const stem = path.join(context.workDir, `.script-${randomUUID()}`);
    const mark = `${stem}.mark`;
    const { args, files = {}, ...options } = invocationOf(interpreter, { text, args: own, stem, mark, find }, context);
    try {
      for (const [file, content] of Object.entries(files)) await writeFile(file, content, { mode: 0o600 });
      await context.run(program, args, { ...options, cwd: dir, timeout: wholeNumber('timeout', timeout) });
    } finally {
      // On Windows, a program that the script has left running may hold one.
      for (const file of [mark, ...Object.keys(files)]) await rm(file, { force: true }).catch(() => undefined);
    }
  },
};
