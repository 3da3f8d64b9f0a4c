/** What the built-in commands for checkouts and caches get beside their context. It is no part of the plugins' interface. */
import type { CheckoutSecret, PackHeader, PackQuery } from '../protocol/source.js';
import type { StepContext } from './plugin.js';
import type { SlaveContext } from './runtime/setup.js';

/** What the checkouts and caches of one build share. */
export interface BuildSource {
  slave: SlaveContext;
  /** The address of its master's `/builds`. */
  master?: string;
  untrusted: boolean;
  /** The directories that git has checked out in. */
  checkouts: Set<string>;
  caches?: { restore(request: { paths: string[]; key: string[]; dir: string }, context: StepContext): Promise<void> };
}

export interface SourceAccess {
  secret?: CheckoutSecret;
  /** Saves the master's pack of the build's git revision. */
  fetchPack?: (query: PackQuery, file: string) => Promise<PackHeader>;
  /** There is no master, so the directory may be somebody's own working copy. */
  local: boolean;
  build?: BuildSource;
}

const granted = new WeakMap<StepContext, SourceAccess>();

export const grantSourceAccess = (context: StepContext, access: SourceAccess): void =>
  void granted.set(context, access);
export const sourceAccessOf = (context: StepContext): SourceAccess => granted.get(context) ?? { local: true };
