import type { Limits } from './limits.js';

export interface OidcSettings {
  issuer: string;
  clientId: string;
  clientSecret: string;
  roles: { namespace: string; role: 'viewer' | 'developer' | 'admin'; group: string }[];
  /** Besides `openid`; by default the useful ones of those that the provider announces. */
  scopes?: string[];
  groupsClaim: string;
  userClaim?: string;
}

/** What the flags of `bitten serve` and `bitten operator` say. Times are in milliseconds. */
export interface Settings {
  /** The namespace that `/builds` and the front page serve. */
  namespace: string;
  /** Whether the master serves a namespace at all. */
  serves(namespace: string): boolean;
  /** The served namespaces that the cluster keeps from us for now. */
  outages?: { namespaces: string[]; whyOut(namespace: string): string | undefined };
  dataDir: string;
  host: string;
  port: number;
  /** A path under which the routes also answer, without a slash at its end; empty for none. */
  basePath: string;
  /** The address by which people reach the master, without a slash at its end. */
  publicUrl?: string;
  /** The addresses of proxies whose X-Forwarded-For is believed. */
  trustProxy?: string;
  /** Whether the pages and the API can be read without a login. */
  anonymousRead: boolean;
  /** Whether a restore may create recipes, platforms and configurations. */
  allowRestore: boolean;
  oidc?: OidcSettings;
  /** How long a sign-in through the provider, or a token of `bitten login`, lasts. */
  signInLifetime: number;
  /** How long a slave may be silent before it loses its build; 0 is for ever. */
  slaveTimeout: number;
  /** How long a slave may be silent before its Slave is deleted; 0 is for ever. */
  slaveExpiry: number;
  /** Whether a slave that matches no platform gets 403, rather than 204. */
  refuseUnmatched: boolean;
  /** Where repositories and notifications may be; empty for anywhere. */
  allowUrls: string[];
  allowLocalSources: boolean;
  /** Whether this is the operator, which starts pods, and whose writes cost more. */
  onKubernetes: boolean;
  /** How often blobs that nothing refers to are looked for. They are removed when seen twice. */
  sweepInterval: number;
  limits: Limits;
}

/** How often signs of life are written to the store, and after how long without one a slave counts as silent. */
export function heartbeatOf({ slaveTimeout }: Settings): { interval: number; silence: number } {
  const timeout = slaveTimeout || 600_000;
  return { interval: timeout / 3, silence: timeout };
}
