/** Whose caches a build reads, and whose it writes. The master alone decides. */
import { isTrusted, type Build } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';

/** Each is also the words for it. No branch has a space in its name, so none can pass for another scope. */
export interface Scopes {
  /** The nearest first. */
  reads: string[];
  writes?: string;
}

const ofBranch = (name: string | undefined): string => (name ? `branch ${name}` : 'the configuration');

export function scopesOf({ spec, status }: Build, configuration: BuildConfiguration): Scopes {
  const { pullRequest, branch, variables = {} } = spec;
  const main = ofBranch(configuration.status?.queued?.branches[0]?.name);
  const own = pullRequest ? `${pullRequest.fork ? "fork's " : ''}pull request ${pullRequest.number}` : ofBranch(branch);
  const hasOtherVariables = status?.otherVariables ?? Object.keys(variables).length > 0;
  // A search builds old commits, whose entries would pass for the newest.
  const isUsual = !hasOtherVariables && spec.trigger !== 'bisect' && spec.try === undefined;
  const isOfBranch = isTrusted({ spec }) && spec.tag === undefined && !status?.offBranch;
  const writes = isUsual && (pullRequest || isOfBranch) ? own : undefined;
  const nearer = pullRequest ? [own, ofBranch(pullRequest.base)] : branch || writes ? [own] : [];
  return { reads: [...new Set([...nearer, main])], writes };
}
