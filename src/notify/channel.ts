/** What the ways of telling people have in common. */
import type { AdmittedBuild } from '../api/build.js';
import type { BuildConfiguration } from '../api/configuration.js';
import type { Forges } from '../forges/forges.js';
import type { UrlPolicy } from '../sources/url-policy.js';
import type { Summary } from './summary.js';

export interface Notice {
  /** With its report items. */
  build: AdmittedBuild;
  configuration: BuildConfiguration;
  /** The configuration's running and finished builds. */
  others: AdmittedBuild[];
  summary: Summary;
  /** The same for every attempt at one delivery. */
  id: string;
  /** A value of the entry's Secret. */
  secret(key: string): string | undefined;
  policy: UrlPolicy;
  forges: Forges;
  signal: AbortSignal;
}

/** Trying again would not help. Any other error is tried again. */
export class Undeliverable extends Error {
  constructor(
    message: string,
    readonly state: 'failed' | 'skipped' = 'failed',
  ) {
    super(message);
  }
}

/** The server has asked us to wait for `retryAfter` milliseconds. */
export class Postponed extends Error {
  constructor(
    message: string,
    readonly retryAfter: number,
  ) {
    super(message);
  }
}

export function requiredSecret(notice: Notice, key: string): string {
  const value = notice.secret(key)?.trim();
  if (!value) throw new Error(`The Secret has nothing under the key ${key}`);
  return value;
}
