import { randomUUID } from 'node:crypto';
import { chmod, readdir, rename, rm } from 'node:fs/promises';
import path from 'node:path';
import { messageOf } from '../../formats/errors.js';
import type { Logger } from '../logger.js';

/** How far below the top, in bytes, a directory may stay. With one more name, that fits the path limit of any system. */
const MAX_DEPTH = 256;

/** Windows keeps the files of a killed program for a moment, and so does a virus scanner. */
const RETRIES = process.platform === 'win32' ? 5 : 2;

/** Removes a directory with all that is in it, or warns that it cannot. */
export async function removeTree(directory: string, logger: Pick<Logger, 'warning'>): Promise<void> {
  const remove = () => rm(directory, { recursive: true, force: true, maxRetries: RETRIES });
  try {
    await remove().catch(async () => {
      // Parts of the first removal may still be under way, so what has gone meanwhile is no trouble.
      await makeRemovable(directory);
      await remove();
    });
  } catch (error) {
    logger.warning(`Cannot remove ${directory}: ${messageOf(error)}`);
  }
}

/**
 * Some tools, such as Go, leave directories that even their owner cannot write, and others nest deeper than a path can
 * name. Those are moved up to the top. Paths are bytes, as a name need not be UTF-8.
 */
async function makeRemovable(top: string): Promise<void> {
  const passOver = () => undefined;
  const limit = Buffer.byteLength(top) + MAX_DEPTH;
  const waiting = [Buffer.from(top)];
  for (let directory; (directory = waiting.pop());) {
    await chmod(directory, 0o700).catch(passOver);
    if (directory.length > limit) {
      const higher = Buffer.from(path.join(top, randomUUID()));
      await rename(directory, higher).catch(passOver);
      directory = higher;
    }
    for (const entry of (await readdir(directory, { withFileTypes: true, encoding: 'buffer' }).catch(passOver)) ?? []) {
      if (entry.isDirectory()) waiting.push(Buffer.concat([directory, Buffer.from(path.sep), entry.name]));
    }
  }
}
