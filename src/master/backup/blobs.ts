/** Some blobs make the master act, and an edited one could make it do what its admin may not. */
import { hash } from 'node:crypto';
import type { BuildConfiguration } from '../../api/configuration.js';
import { digest } from '../../api/names.js';

/** Gives what to store of a blob; nothing if it is left out. */
export type Check = (content: Buffer) => Buffer | undefined;

/** A text is found by its digest, and a recipe that had another's would be run in place of that. */
const byDigest =
  (name: string): Check =>
  (content) =>
    hash('sha256', content).startsWith(name) || digest(content.toString(), name.length) === name ? content : undefined;

/** The record of a commit's statuses names a server and a Secret to send there. Only a configuration may choose those. */
const withForgeOf =
  (configuration: BuildConfiguration | undefined): Check =>
  (content) => {
    const forge = configuration?.spec.forge;
    try {
      return forge && Buffer.from(JSON.stringify({ ...JSON.parse(content.toString()), forge, owed: false }));
    } catch {
      return undefined;
    }
  };

/** `key` is within the namespace. Nothing if the blob can be stored as it comes. */
export function checkFor(key: string, configurations: readonly BuildConfiguration[]): Check | undefined {
  // Some disks take no notice of case.
  const [folder, name = '', topic] = key.toLowerCase().split('/');
  if (folder === 'texts' && name.length === 32) return byDigest(name);
  if (folder !== 'forges' || topic !== 'commits') return undefined;
  return withForgeOf(configurations.find(({ metadata }) => metadata.name === name));
}
