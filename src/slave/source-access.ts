/** What the built-in checkout commands get beside their context. It is no part of the plugins' interface. */
import type { CheckoutSecret, PackHeader, PackQuery } from '../protocol/source.js';
import type { StepContext } from './plugin.js';

export interface SourceAccess {
  secret?: CheckoutSecret;
  /** Saves the master's pack of the build's git revision. */
  fetchPack?: (query: PackQuery, file: string) => Promise<PackHeader>;
  /** There is no master, so the directory may be somebody's own working copy. */
  local: boolean;
}

const granted = new WeakMap<StepContext, SourceAccess>();

export const grantSourceAccess = (context: StepContext, access: SourceAccess): void =>
  void granted.set(context, access);
export const sourceAccessOf = (context: StepContext): SourceAccess => granted.get(context) ?? { local: true };
