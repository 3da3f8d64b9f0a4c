import { mkdirSync, mkdtempSync, readFileSync, realpathSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { InputError, messageOf } from '../../formats/errors.js';
import { decodeDocument } from '../../formats/text.js';
import { CommandRegistry } from '../commands/index.js';
import { machineProperties, parseSlaveConfig } from '../config.js';
import { Exit, ExitError } from '../exit.js';
import type { Logger } from '../logger.js';
import { isMasterUrl, loginOf, type SlaveOptions } from '../options.js';

/** What all the builds of one slave share. */
export interface SlaveContext {
  /** With the credentials of the configuration file filled in. */
  options: SlaveOptions;
  logger: Logger;
  properties: ReadonlyMap<string, string>;
  commands: CommandRegistry;
  /** The slave's environment, less its credentials. */
  environment: Readonly<Record<string, string | undefined>>;
  /** The credentials that are masked in logs. */
  secrets: string[];
  workDir: string;
}

/** Masking a shorter password would blank ordinary words, and so give it away. */
const MIN_MASKED_PASSWORD = 8;

/** Reads and parses a file that the command line names. */
export function readInput<T>(file: string, parse: (text: string) => T, statusIfInvalid: number = Exit.io): T {
  try {
    return parse(decodeDocument(readFileSync(file)));
  } catch (error) {
    if (error instanceof InputError) throw new ExitError(statusIfInvalid, error.inFile(file).message);
    throw new ExitError(Exit.io, `Cannot read ${file}: ${messageOf(error)}`);
  }
}

export async function setUp(given: SlaveOptions, logger: Logger): Promise<SlaveContext> {
  const config = given.configFile === undefined ? undefined : readInput(given.configFile, parseSlaveConfig);
  for (const warning of config?.warnings ?? []) logger.warning(`${given.configFile}: ${warning}`);
  const options = {
    ...given,
    user: given.user ?? config?.username,
    password: given.password ?? config?.password,
    slots: given.single || given.dryRun ? 1 : given.slots,
  };
  const inUrls = options.targets.filter(isMasterUrl).map((url) => loginOf(new URL(url)).password);
  const credentials = [options.token ?? '', options.password ?? '', ...inUrls].filter(Boolean);
  return {
    options,
    logger,
    properties: new Map([...machineProperties(), ...(config?.properties ?? []), ...options.properties]),
    commands: await CommandRegistry.load(options.plugins),
    environment: environmentWithout(credentials),
    secrets: credentials.filter((text) => text.length >= MIN_MASKED_PASSWORD),
    workDir: makeWorkDir(options.workDir),
  };
}

/** After `-p "$PASSWORD"`, the password is in a variable whose name we do not know. */
function environmentWithout(credentials: string[]): Record<string, string | undefined> {
  const isPrivate = (name: string, value = '') =>
    name === 'BITTEN_TOKEN' || (credentials.includes(value) && !['USER', 'LOGNAME'].includes(name));
  return Object.fromEntries(Object.entries(process.env).filter(([name, value]) => !isPrivate(name, value)));
}

function makeWorkDir(given: string | undefined): string {
  try {
    if (!given) return realpathSync(mkdtempSync(path.join(os.tmpdir(), 'bitten-')));
    mkdirSync(given, { recursive: true });
    return realpathSync(given);
  } catch (error) {
    throw new ExitError(Exit.io, `Cannot create the work directory: ${messageOf(error)}`);
  }
}
