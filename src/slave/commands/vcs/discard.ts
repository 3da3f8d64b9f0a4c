import { existsSync, readFileSync, renameSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import path from 'node:path';
import type { StepContext } from '../../plugin.js';
import { sourceAccessOf } from '../../source-access.js';

/** Takes a damaged `.git`, `.svn` or `.hg` away. In a local run it may hold somebody's work, and is only moved. */
export async function discard(context: StepContext, metadata: string): Promise<void> {
  const { local } = sourceAccessOf(context);
  const aside = `${metadata}.damaged-${Date.now()}`;
  context.log('warning', `${metadata} cannot be used, and is made anew${local ? `; the old one is in ${aside}` : ''}`);
  if (local) renameSync(metadata, aside);
  else await rm(metadata, { recursive: true, force: true, maxRetries: 2 });
}

/**
 * The file in `.svn` or `.hg` that names what was checked out last. When the tool has lost track of that, checking it out
 * again first lets the tool remove the files that the next revision does not have.
 */
export const noteIn = (metadata: string): string => path.join(metadata, 'bitten-checkout');

export const readNote = (metadata: string): string =>
  existsSync(noteIn(metadata)) ? readFileSync(noteIn(metadata), 'utf8').replace(/^-.*|[\0-\x1f]/g, '') : '';
