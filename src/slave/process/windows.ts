/** How programs are found and started on Windows. */
import { statSync } from 'node:fs';
import path from 'node:path';

type Environment = Readonly<Record<string, string | undefined>>;

const BUILT_INS = new Set('copy dir echo erase del mkdir md move rmdir rd type'.split(' '));
const SPECIAL = /[()%!^"<>&|]/g;

export interface Launch {
  file: string;
  args: readonly string[];
  /** The arguments are already quoted. */
  verbatim: boolean;
}

export const systemProgram = (name: string): string =>
  path.win32.join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', name);

/** Names ignore case there. Of `Path` and `PATH`, Node would pass on the first in the alphabet, and not the later. */
export function windowsEnvironment(environment: Environment): Environment {
  return Object.fromEntries(
    new Map(Object.entries(environment).map((entry) => [entry[0].toUpperCase(), entry])).values(),
  );
}

export const variableOf = (environment: Environment, name: string): string | undefined =>
  Object.entries(environment).findLast(([each]) => each.toUpperCase() === name.toUpperCase())?.[1];

/** What gives programs another home directory there; nothing on other systems. */
export const windowsHome = (home: string): Environment =>
  process.platform === 'win32'
    ? { USERPROFILE: home, APPDATA: `${home}\\AppData\\Roaming`, LOCALAPPDATA: `${home}\\AppData\\Local` }
    : {};

export function isFile(file: string): boolean {
  try {
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

/**
 * The file to run for a name. Node finds only `.com` and `.exe`, and so not `npm` or `mvn`. The working directory comes
 * last, or a repository could have its own `git.exe` run with the checkout's login.
 */
export function findProgram(name: string, cwd: string, environment: Environment, exists = isFile): string | undefined {
  const onPath = /[\\/:]/.test(name) ? [] : (variableOf(environment, 'PATH') ?? '').replaceAll('"', '').split(';');
  const endings = /\.(com|exe|bat|cmd)$/i.test(name) ? [''] : ['.com', '.exe', '.bat', '.cmd'];
  return [...onPath.filter(Boolean), '']
    .flatMap((dir) => endings.map((ending) => path.win32.resolve(cwd, dir, name + ending)))
    .find((file) => exists(file));
}

export const isBatchFile = (file: string): boolean => /\.(bat|cmd)$/i.test(file);

/** Scripts and the built-ins of cmd.exe need that shell; anything else is started directly. */
export function windowsLaunch(
  given: string,
  args: readonly string[],
  script: boolean,
  find: (name: string) => string | undefined,
): Launch {
  const builtIn = BUILT_INS.has(given.toLowerCase());
  const found = builtIn ? undefined : find(given);
  const program = found ?? given;
  if (!builtIn && !isBatchFile(program) && (found || !script)) return { file: program, args, verbatim: false };
  if ([program, ...args].some((word) => /[\r\n]/.test(word))) {
    throw new Error('cmd.exe cannot pass on an argument that holds a line break');
  }
  const name = program
    .replaceAll('/', '\\')
    .replace(SPECIAL, '^$&')
    .replace(/[ ,;=]/g, '^$&');
  const words = args.map((word) => quote(word, builtIn).replace(SPECIAL, '^$&'));
  return {
    file: systemProgram('cmd.exe'),
    args: ['/d', '/v:off', '/s', '/c', `"${[name, ...words].join(' ')}"`],
    verbatim: true,
  };
}

/**
 * Quotes as the C runtime expects. A batch file parses its arguments a second time, so special characters go inside
 * quotes too, and a quote is doubled rather than escaped: cmd.exe would take `\"` for the end of the quoted text.
 */
function quote(word: string, builtIn: boolean): string {
  if (word && !(builtIn ? /[\s"]/ : /[\s"()^<>&|,;=]/).test(word)) return word;
  const doubleBeforeQuote = (run: string, at: number) => ((word[at + run.length] ?? '"') === '"' ? run + run : run);
  return `"${word.replace(/\\+/g, doubleBeforeQuote).replaceAll('"', '""')}"`;
}
