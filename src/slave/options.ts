import type { Verbosity } from './logger.js';

export const DEFAULT_BUILD_DIR = 'build_${config}_${build}';

export interface SlaveOptions {
  /** The masters' URLs, or one recipe file. */
  targets: string[];
  name: string;
  configFile?: string;
  user?: string;
  password?: string;
  /** Sent as a bearer token in place of a login. */
  token?: string;
  formAuth: boolean;
  caFile?: string;
  /** Ignore the proxy variables. */
  direct?: boolean;
  workDir?: string;
  buildDir: string;
  keepFiles: boolean;
  /** In MiB; without it, a small amount that suits the disk. */
  minFree?: number;
  /** Where mirrors and caches are kept; without it, in the work directory. */
  storeDir?: string;
  /** In MiB. */
  storeSize?: number;
  single: boolean;
  noLoop: boolean;
  dryRun: boolean;
  /** In seconds. */
  interval: number;
  /** In seconds. */
  keepaliveInterval: number;
  logFile?: string;
  verbosity: Verbosity;
  dumpReports: boolean;
  slots: number;
  only: string[];
  plugins: string[];
  properties: Map<string, string>;
}

export function isMasterUrl(target: string): boolean {
  return /^https?:\/\//i.test(target);
}

/** The user name and password in a URL, decoded. */
export function loginOf(url: URL): { user: string; password: string } {
  const decode = (text: string) => new URLSearchParams(`v=${text.replace(/[+&]/g, encodeURIComponent)}`).get('v') ?? '';
  return { user: decode(url.username), password: decode(url.password) };
}
