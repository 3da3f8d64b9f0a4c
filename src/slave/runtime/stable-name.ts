/**
 * Much of what caches hold has the build directory's path in it, so builds with caches get the same one each time.
 * Slaves that share a work directory take turns at it.
 */
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { codeOf } from '../../formats/errors.js';

export const STABLE_BUILD_DIR = 'build_${config}_cached';

/** A slot has one build at a time, so our own number is that of an earlier slave. */
function isAbandoned(lock: string): boolean {
  const [pid, host] = readFileSync(lock, 'utf8').split(' ');
  if (host !== os.hostname()) return false;
  try {
    return Number(pid) === process.pid || !process.kill(Number(pid), 0);
  } catch (error) {
    return codeOf(error) === 'ESRCH';
  }
}

/** Gives the function that releases the directory; nothing if another slave has it. */
export function claimDirectory(directory: string): (() => void) | undefined {
  const lock = path.join(path.dirname(directory), `.${path.basename(directory)}.bitten-lock`);
  const release = (): void => rmSync(lock, { force: true });
  for (let tries = 0; tries < 2; tries++) {
    try {
      if (tries > 0 && isAbandoned(lock)) release();
      mkdirSync(path.dirname(lock), { recursive: true });
      writeFileSync(lock, `${process.pid} ${os.hostname()}`, { flag: 'wx' });
      return release;
    } catch {
      // A directory with the build's number in its name will do.
    }
  }
  return undefined;
}
