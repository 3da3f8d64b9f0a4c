/** The heads of a configuration's open pull requests. The leader's watch notes them, and the statuses follow the note. */
import { firstUidOf } from '../api/backup.js';
import type { BuildConfiguration } from '../api/configuration.js';
import type { Blobs } from '../store/blobs.js';
import { pullRequestsKey } from '../store/layout.js';
import { readNote } from '../store/notes.js';

export interface OpenHead {
  head: string;
  base: string;
  /** Part of its builds' names, so that a pull request that comes back to this head gets new ones. */
  serial: number;
  /** It changes nothing that counts, by the `path` and `paths` of this digest. */
  passedOver?: string;
}

export interface OpenHeads {
  /** Of the configuration, as another of its name may have left the blob. */
  uid: string;
  /** By number. */
  open: Record<string, OpenHead>;
}

export async function readOpenHeads(blobs: Blobs, configuration: BuildConfiguration): Promise<OpenHeads> {
  const [{ metadata }, uid] = [configuration, firstUidOf(configuration)];
  const stored = await readNote<OpenHeads>(blobs, pullRequestsKey(metadata.namespace, metadata.name));
  return stored?.uid === uid ? stored : { uid, open: {} };
}
