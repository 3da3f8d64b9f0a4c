/** What the built-in commands for checkouts and caches get beside their context. It is no part of the plugins' interface. */
import type { CheckoutSecret, PackHeader, PackQuery } from '../protocol/source.js';
import type { Logger } from './logger.js';
import type { StepContext } from './plugin.js';

/** Where a slave keeps mirrors and caches between builds. An item is a directory. */
export interface ItemStore {
  /** Whether a later build can find what is put here. */
  readonly lasts: boolean;
  itemOf(kind: 'mirror' | 'cache', digest: string): string;
  /** A new directory on the store's disk, which the caller removes. */
  scratch(): string;
  /** Says that an item has just been used, and how many bytes it takes. */
  noteUse(item: string, size: number): void;
  remove(item: string): Promise<void>;
  replace(item: string, draft: string): Promise<void>;
  /** Removes the least recently used items until the rest is within the cap. */
  trim(): Promise<void>;
}

/** What the checkouts and caches of one build share. */
export interface BuildSource {
  store: ItemStore;
  logger: Logger;
  /** The address of its master's `/builds`. Two masters, or two namespaces, do not see each other's mirrors. */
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
