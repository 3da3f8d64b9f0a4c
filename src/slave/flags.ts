import { Exit, ExitError } from './exit.js';
import { DEFAULT_BUILD_DIR } from './options.js';

interface Flag {
  short?: string;
  /** The name of its value, if it takes one. */
  value?: string;
  /** Bitten lacks it, so it must not make an abbreviation that worked there ambiguous. */
  added?: boolean;
  help: string;
}

const FLAGS = {
  name: { value: 'NAME', help: 'name of this slave (default: the host name)' },
  config: { short: 'f', value: 'FILE', help: 'INI file with properties and credentials' },
  user: { short: 'u', value: 'USER', help: 'user name for the master' },
  password: { short: 'p', value: 'PASSWORD', help: 'password for the master' },
  'ask-password': { short: 'P', help: 'prompt for the password' },
  'form-auth': { help: "log in through the master's HTML form" },
  'ca-file': { value: 'FILE', added: true, help: 'also trust the certificates in this PEM file' },
  'work-dir': { short: 'd', value: 'DIR', help: 'parent of the build directories (default: temporary)' },
  'build-dir': { value: 'PATTERN', help: `name of a build directory (default: ${DEFAULT_BUILD_DIR})` },
  'keep-files': { short: 'k', help: 'keep the build and work directories' },
  'min-free': { value: 'MIB', added: true, help: 'take no build with less free disk space (default: 64)' },
  'store-dir': {
    value: 'DIR',
    added: true,
    help: 'where mirrors and caches are kept (default: in the work directory)',
  },
  'store-size': { value: 'MIB', added: true, help: 'most disk space for them; 0 keeps none (default: 10240)' },
  single: { short: 's', help: 'exit after one build' },
  'no-loop': { help: 'exit when there is nothing to build' },
  'dry-run': { short: 'n', help: 'run one build, send no results, and hand it back' },
  interval: { short: 'i', value: 'SECONDS', help: 'pause after an idle poll that was not held (default: 300)' },
  keepalive_interval: { short: 'b', value: 'SECONDS', help: 'time between keepalives (default: 60)' },
  slots: { value: 'N', added: true, help: 'builds to run at once, or "auto" for one per core (default: 1)' },
  only: { value: 'GLOB', added: true, help: 'build only the configurations that match; repeatable' },
  plugin: { value: 'FILE', added: true, help: 'load recipe commands from a JavaScript file; repeatable' },
  property: { value: 'KEY=VALUE', added: true, help: 'set a property; repeatable' },
  log: { short: 'l', value: 'FILE', help: "write the slave's messages to this file too" },
  verbose: { short: 'v', help: 'show each request and each program that is run' },
  quiet: { short: 'q', help: 'show only warnings and errors' },
  'dump-reports': { help: 'print the XML of reports' },
  version: { help: 'print the version' },
  help: { short: 'h', help: 'print this help' },
} satisfies Record<string, Flag>;

export type FlagName = keyof typeof FLAGS;
const TABLE = Object.entries(FLAGS) as [FlagName, Flag][];

export const USAGE = 'Usage: bitten-slave [options] URL [URL ...]\n       bitten-slave [options] RECIPE';

export function helpText(): string {
  const rows = TABLE.map(([name, { short, value, help }]) => {
    const spelling = `${short ? `-${short},` : '   '} --${name} ${value ?? ''}`;
    return `  ${spelling.padEnd(34)}${help}`;
  });
  return `${USAGE}\n\nOptions:\n${rows.join('\n')}\n`;
}

export function usageError(message: string): ExitError {
  return new ExitError(Exit.usage, message);
}

function findLong(prefix: string): [FlagName, Flag] {
  const matches = TABLE.filter(([name]) => name.startsWith(prefix));
  const original = matches.filter(([, flag]) => !flag.added);
  const [found, ...others] = original.length > 0 ? original : matches;
  if (!found) throw usageError(`no such option: --${prefix}`);
  if (others.length > 0) {
    throw usageError(`ambiguous option: --${prefix} (${matches.map(([name]) => `--${name}`).join(', ')})`);
  }
  return found;
}

/**
 * Reads arguments as Python's optparse does. Unlike Node's parseArgs and commander, it takes abbreviations and values
 * that start with a dash.
 */
export function readFlags(argv: readonly string[]): { flags: [FlagName, string][]; operands: string[] } {
  const rest = [...argv];
  const flags: [FlagName, string][] = [];
  const operands: string[] = [];
  const add = ([name, flag]: [FlagName, Flag], attached: string | undefined) => {
    if (!flag.value && attached !== undefined) throw usageError(`--${name} does not take a value`);
    const value = flag.value ? (attached ?? rest.shift()) : '';
    if (value === undefined) throw usageError(`--${name} needs a value`);
    flags.push([name, value]);
  };
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    const long = /^--([^=]+)(?:=(.*))?$/s.exec(word);
    if (word === '--') operands.push(...rest.splice(0));
    else if (long) add(findLong(long[1] ?? ''), long[2]);
    else if (word.length < 2 || !word.startsWith('-')) operands.push(word);
    else {
      const letter = word[1];
      const found = TABLE.find(([, flag]) => flag.short === letter);
      if (!found) throw usageError(`no such option: -${letter}`);
      const tail = word.slice(2);
      add(found, found[1].value && tail ? tail : undefined);
      if (!found[1].value && tail) rest.unshift(`-${tail}`);
    }
  }
  return { flags, operands };
}
