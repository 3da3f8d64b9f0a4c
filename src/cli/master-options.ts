/** The flags that `bitten serve` and `bitten operator` share. */
import { networkInterfaces } from 'node:os';
import path from 'node:path';
import { InvalidArgumentError, Option, type Command } from 'commander';
import type { Logger } from 'pino';
import { DURATION, parseDuration } from '../api/durations.js';
import { InputError, messageOf } from '../formats/errors.js';
import { DEFAULT_LIMITS, LIMITS, type Limits } from '../master/limits.js';
import type { Settings } from '../master/settings.js';
import type { Blobs } from '../store/blobs.js';
import { DiskBlobs } from '../store/disk-blobs.js';
import { createLogger } from './logger.js';
import { addOidcOptions, oidcSettingsOf, oidcWarningsOf, type OidcFlags } from './oidc-options.js';

export interface MasterFlags extends OidcFlags {
  data: string;
  blobs?: string;
  s3Endpoint?: string;
  listen: { host: string; port: number };
  publicUrl?: string;
  basePath?: string;
  trustProxy?: string;
  anonymousRead?: boolean;
  allowRestore?: boolean;
  signInLifetime: number;
  slaveTimeout: number;
  slaveExpiry: number;
  unmatchedSlaves: 'refuse' | 'wait';
  allowUrl?: string[];
  sweepInterval: number;
  limit?: Partial<Limits>;
  logLevel: string;
  logFormat: 'text' | 'json';
}

export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

/** A duration as in a resource, or plain seconds. Gives milliseconds. */
export function durationFlag(value: string): number {
  if (/^\d+(\.\d+)?$/.test(value)) return Number(value) * 1000;
  if (!new RegExp(DURATION).test(value))
    throw new InvalidArgumentError('It must be a duration such as 30s, 5m or 1h30m.');
  return parseDuration(value);
}

function lifetimeFlag(value: string): number {
  const lifetime = durationFlag(value);
  if (lifetime < 1000 || lifetime > 366 * 86_400_000)
    throw new InvalidArgumentError('It must be between a second and a year.');
  return lifetime;
}

/** `::` takes IPv4 too, but cannot be listened on where IPv6 is turned off. */
function allAddresses(): string {
  const addresses = Object.values(networkInterfaces()).flat();
  return addresses.some((address) => address?.family === 'IPv6') ? '::' : '0.0.0.0';
}

function listenFlag(value: string): MasterFlags['listen'] {
  const [, host = '127.0.0.1', port] = /^(?:\[?(.*?)\]?:)?(\d{1,5})$/.exec(value) ?? [];
  if (port === undefined || Number(port) > 65535)
    throw new InvalidArgumentError('It must be HOST:PORT, such as 127.0.0.1:8080.');
  return { host: host || allAddresses(), port: Number(port) };
}

export function urlFlag(value: string): string {
  if (!/^https?:\/\//.test(value) || !URL.canParse(value))
    throw new InvalidArgumentError('It must be an http or https URL.');
  return value.replace(/\/+$/, '');
}

function pathFlag(value: string): string {
  const normal = `/${value}`.replace(/\/+/g, '/').replace(/\/$/, '');
  if (!/^(\/[\w.~-]+)*$/.test(normal)) throw new InvalidArgumentError('It must be a path such as /ci.');
  return normal;
}

function limitFlag(value: string, earlier: Partial<Limits> = {}): Partial<Limits> {
  const [, name = '', amount, unit = ''] = /^(\w+)=(\d+)(?:([KMG])i?B?)?$/.exec(value) ?? [];
  if (!Object.hasOwn(LIMITS, name) || !Number(amount)) {
    throw new InvalidArgumentError(
      `It must be NAME=NUMBER, such as logSize=4Gi. The names are ${Object.keys(LIMITS).join(', ')}.`,
    );
  }
  const limit = LIMITS[name as keyof Limits];
  const size = Number(amount) * 1024 ** ['', 'K', 'M', 'G'].indexOf(unit);
  if ('most' in limit && size > limit.most) throw new InvalidArgumentError(`${name} can be at most ${limit.most}.`);
  return { ...earlier, [name]: size };
}

export function addMasterOptions(
  command: Command,
  defaults: { data: string; listen: string; logFormat: 'text' | 'json' },
): Command {
  const parsed = <T>(flags: string, help: string, parse: (value: string) => T, fallback: string): Option =>
    new Option(flags, help).argParser(parse).default(parse(fallback), fallback);
  command
    .option('--data <dir>', 'where logs, reports, attachments and clones are kept', defaults.data)
    .option(
      '--blobs <place>',
      's3://BUCKET/PREFIX or a directory, for logs, reports and attachments (default: in --data)',
    )
    .option('--s3-endpoint <url>', "an S3 server other than Amazon's; the keys come from the AWS_ variables", urlFlag)
    .addOption(
      parsed(
        '--listen <host:port>',
        'the address to listen on; :PORT is all of IPv4 and IPv6',
        listenFlag,
        defaults.listen,
      ),
    )
    .option('--public-url <url>', 'the address by which people reach the master, for links and behind a proxy', urlFlag)
    .option('--base-path <path>', 'a path under which all routes also answer (default: that of --public-url)', pathFlag)
    .option('--trust-proxy <addresses>', 'addresses or CIDR ranges, with commas, whose X-Forwarded-For is believed')
    .option('--anonymous-read', 'let anyone read the pages and the API')
    .option('--allow-restore', 'let bitten restore create recipes, platforms and configurations')
    .addOption(
      parsed(
        '--slave-timeout <duration>',
        'take a build from a slave that is silent for so long; 0 never does',
        durationFlag,
        '10m',
      ),
    )
    .addOption(
      parsed(
        '--slave-expiry <duration>',
        'forget a slave that is silent for so long, unless it is paused; 0 never does',
        durationFlag,
        '168h',
      ),
    )
    .addOption(
      new Option('--unmatched-slaves <what>', 'answer a slave that matches no platform with 403 or 204')
        .choices(['refuse', 'wait'])
        .default('refuse'),
    )
    .option(
      '--allow-url <entry>',
      'limit repositories and notifications to a host glob, URL prefix or CIDR range; repeatable',
      collect,
    )
    .addOption(
      parsed('--sweep-interval <duration>', 'how often to look for blobs that nothing refers to', durationFlag, '30m'),
    )
    .option('--limit <name=value>', 'change a limit, such as logSize=4Gi; repeatable', limitFlag)
    .addOption(
      new Option('--log-level <level>', 'how much to log').choices(['debug', 'info', 'warn', 'error']).default('info'),
    )
    .addOption(new Option('--log-format <format>', 'how to log').choices(['text', 'json']).default(defaults.logFormat));
  const help = 'how long a sign-in through the provider, or a token of bitten login, lasts';
  return addOidcOptions(command).addOption(parsed('--sign-in-lifetime <duration>', help, lifetimeFlag, '8h'));
}

type Placement = Pick<Settings, 'namespace' | 'serves' | 'allowLocalSources' | 'onKubernetes'>;

async function openBlobs({ blobs, s3Endpoint, data }: MasterFlags, settings: Settings): Promise<Blobs> {
  if (blobs?.startsWith('s3://')) {
    const { S3Blobs } = await import('../store/s3-blobs.js');
    const spool = path.join(settings.dataDir, 'uploads');
    return S3Blobs.open({ name: blobs, endpoint: s3Endpoint, environment: process.env, spool });
  }
  if (s3Endpoint !== undefined) throw new InputError('--s3-endpoint needs --blobs s3://BUCKET/PREFIX');
  if (blobs === '' || blobs?.includes('://')) throw new InputError('--blobs must be s3://BUCKET/PREFIX or a directory');
  // The embedded store lets only one master use its --data.
  const alone = blobs === undefined && !settings.onKubernetes;
  return DiskBlobs.open(blobs ?? path.join(settings.dataDir, 'blobs'), alone).catch((error: unknown) => {
    throw new InputError(`cannot use it for ${blobs ? '--blobs' : '--data'}: ${messageOf(error)}`, {
      file: blobs ?? data,
    });
  });
}

/** All that `startMaster` needs but the store. */
export async function prepareMaster(
  flags: MasterFlags,
  placement: Placement,
): Promise<{ settings: Settings; log: Logger; blobs: Blobs }> {
  const { publicUrl, trustProxy, slaveTimeout, slaveExpiry, sweepInterval, signInLifetime } = flags;
  const settings: Settings = {
    ...placement,
    ...flags.listen,
    ...{ publicUrl, trustProxy, slaveTimeout, slaveExpiry, sweepInterval, signInLifetime },
    oidc: oidcSettingsOf(flags, placement.namespace),
    dataDir: path.resolve(flags.data),
    basePath: flags.basePath ?? (publicUrl === undefined ? '' : new URL(publicUrl).pathname.replace(/\/$/, '')),
    anonymousRead: flags.anonymousRead ?? false,
    allowRestore: flags.allowRestore ?? false,
    refuseUnmatched: flags.unmatchedSlaves === 'refuse',
    allowUrls: flags.allowUrl ?? [],
    limits: { ...DEFAULT_LIMITS, ...flags.limit },
  };
  const blobs = await openBlobs(flags, settings);
  const log = createLogger(flags.logLevel, flags.logFormat);
  for (const detail of oidcWarningsOf(settings)) log.warn({ detail }, 'Signing in may not work as meant');
  return { settings, blobs, log };
}

/** Resolves at the first SIGINT or SIGTERM. The second one ends the process at once. */
export function untilSignal(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      process.off('SIGINT', stop).off('SIGTERM', stop);
      resolve();
    };
    process.on('SIGINT', stop).on('SIGTERM', stop);
  });
}
