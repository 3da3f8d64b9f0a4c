import os from 'node:os';
import { type FlagName, readFlags, usageError } from './flags.js';
import { DEFAULT_BUILD_DIR, isMasterUrl, type SlaveOptions } from './options.js';

const MAX_SLOTS = 1024;
/** Three weeks, a little under what a timer can count. */
const MAX_SECONDS = 21 * 24 * 3600;

export type CommandLine = 'help' | 'version' | { options: SlaveOptions; askPassword: boolean };

export function parseCommandLine(argv: readonly string[]): CommandLine {
  const { flags, operands } = readFlags(argv);
  const all = (flag: FlagName) => flags.filter(([name]) => name === flag).map(([, value]) => value);
  const last = (flag: FlagName) => all(flag).at(-1);
  const has = (flag: FlagName) => last(flag) !== undefined;
  if (has('help')) return 'help';
  if (has('version')) return 'version';

  const loudness = flags.findLast(([name]) => name === 'verbose' || name === 'quiet')?.[0];
  const options: SlaveOptions = {
    targets: checkTargets(operands),
    name: last('name') || os.hostname().replace(/\..*/, '').toLowerCase(),
    configFile: last('config'),
    user: last('user'),
    password: last('password'),
    formAuth: has('form-auth'),
    caFile: last('ca-file'),
    workDir: last('work-dir'),
    buildDir: last('build-dir') ?? DEFAULT_BUILD_DIR,
    keepFiles: has('keep-files'),
    minFree: parseMebibytes('min-free', last('min-free')),
    storeDir: last('store-dir') || undefined,
    storeSize: parseMebibytes('store-size', last('store-size')),
    single: has('single'),
    noLoop: has('no-loop'),
    dryRun: has('dry-run'),
    interval: parseSeconds('interval', last('interval') ?? '300'),
    keepaliveInterval: parseSeconds('keepalive_interval', last('keepalive_interval') ?? '60'),
    logFile: last('log'),
    verbosity: loudness === 'verbose' ? 'debug' : loudness === 'quiet' ? 'warning' : 'info',
    dumpReports: has('dump-reports'),
    slots: parseSlots(last('slots') ?? '1'),
    only: all('only').map(checkGlob),
    plugins: all('plugin'),
    properties: new Map(all('property').map(parseProperty)),
  };
  return { options, askPassword: has('ask-password') };
}

function checkTargets(targets: string[]): string[] {
  if (targets.length === 0) throw usageError("give a master's URL or a recipe file");
  for (const target of targets) {
    if (isMasterUrl(target) ? URL.canParse(target) : targets.length === 1) continue;
    throw usageError(`not an http:// or https:// URL: ${target.replace(/\/\/.*@/, '//')}`);
  }
  return targets;
}

function checkGlob(glob: string): string {
  if (!glob) throw usageError('--only needs a pattern');
  return glob;
}

function parseSeconds(flag: FlagName, text: string): number {
  if (!/^\d+(\.\d+)?$/.test(text)) throw usageError(`--${flag} needs a number of seconds, not "${text}"`);
  return Math.min(Number(text), MAX_SECONDS);
}

function parseMebibytes(flag: FlagName, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (!/^\d+(\.\d+)?$/.test(text)) throw usageError(`--${flag} needs a number of MiB, not "${text}"`);
  return Number(text);
}

function parseSlots(text: string): number {
  if (text === 'auto') return os.availableParallelism();
  if (/^[1-9]\d*$/.test(text) && Number(text) <= MAX_SLOTS) return Number(text);
  throw usageError(`--slots needs "auto" or a number from 1 to ${MAX_SLOTS}, not "${text}"`);
}

function parseProperty(text: string): [string, string] {
  const equals = text.indexOf('=');
  if (equals < 1) throw usageError(`--property needs KEY=VALUE, not "${text}"`);
  return [text.slice(0, equals), text.slice(equals + 1)];
}
