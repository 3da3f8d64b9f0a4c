import { existsSync, mkdirSync, readFileSync, renameSync } from 'node:fs';
import path from 'node:path';
import { InfrastructureError } from '../../infrastructure-error.js';
import type { StepContext } from '../../plugin.js';
import { removeTree } from '../../runtime/remove-tree.js';
import { sourceAccessOf } from '../../step/source-access.js';

/** Takes a damaged `.git`, `.svn` or `.hg` away. In a local run it may hold somebody's work, and is only moved. */
export async function discard(context: StepContext, metadata: string): Promise<void> {
  const { local } = sourceAccessOf(context);
  const aside = `${metadata}.damaged-${Date.now()}`;
  context.log('warning', `${metadata} cannot be used, and is made anew${local ? `; the old one is in ${aside}` : ''}`);
  if (local) {
    mkdirSync(aside);
    renameSync(metadata, path.join(aside, 'old'));
  } else await removeTree(metadata, { warning: (text) => context.log('warning', text) });
  if (existsSync(metadata)) throw new InfrastructureError(`${metadata} is damaged, and cannot be removed`);
}

/**
 * The file in `.svn` or `.hg` that names what was checked out last. When the tool has lost track of that, checking it out
 * again first lets the tool remove the files that the next revision does not have.
 */
export const noteIn = (metadata: string): string => path.join(metadata, 'bitten-checkout');

export const readNote = (metadata: string): string =>
  existsSync(noteIn(metadata)) ? readFileSync(noteIn(metadata), 'utf8').replace(/^-.*|[\0-\x1f]/g, '') : '';
