/** Whether this machine can build. The words have no figure that changes, as the master stores each new wording. */
import { existsSync, mkdirSync, mkdtempSync, rmdirSync, statfsSync } from 'node:fs';
import path from 'node:path';
import { codeOf, messageOf } from '../../formats/errors.js';
import type { SlaveContext } from './setup.js';

type Machine = Pick<SlaveContext, 'workDir' | 'options'>;

const MIB = 1024 * 1024;
const USUAL_MINIMUM = 64 * MIB;
/** Of a small disk, no more than this share is asked for. */
const SMALL_SHARE = 1 / 20;

/** Why the slave should take no build now; nothing if it can work. */
export function unfitnessOf({ workDir, options }: Machine): string | undefined {
  const shortage = [workDir, homeOf(path.resolve(workDir, options.buildDir))]
    .map((directory) => shortageIn(directory, options.minFree))
    .find(Boolean);
  if (shortage) return shortage;
  try {
    // A cleaner of temporary files may have removed it.
    mkdirSync(workDir, { recursive: true });
    rmdirSync(mkdtempSync(path.join(workDir, '.probe-')));
    return undefined;
  } catch (error) {
    return `its work directory ${workDir} cannot be written (${codeOf(error) ?? messageOf(error)})`;
  }
}

/**
 * Says so if a disk that a failed step had is full. A program that `complained` of that has often removed what it was
 * writing, so then it is enough that the disk is short of room.
 */
export function fullDiskOf({ workDir, options }: Machine, baseDir: string, complained: boolean): string | undefined {
  const isFull = (directory: string): boolean => {
    const room = roomIn(directory);
    if (room && room.free < Math.min(MIB, room.size * SMALL_SHARE)) return true;
    return complained && shortageIn(directory, options.minFree) !== undefined;
  };
  const full = [workDir, baseDir].find(isFull);
  return full && `The disk of ${full} is full`;
}

function shortageIn(directory: string, minFree: number | undefined): string | undefined {
  const room = roomIn(directory);
  if (!room) return undefined;
  const wanted = minFree === undefined ? Math.min(USUAL_MINIMUM, room.size * SMALL_SHARE) : minFree * MIB;
  if (room.free >= wanted) return undefined;
  const lack = room.free === 0 ? 'is full' : `has less than ${Number((wanted / MIB).toFixed(1))} MiB free`;
  return `the disk of ${directory} ${lack}`;
}

/** In bytes; nothing if the file system does not tell. One that can hold no more files has no room. */
function roomIn(directory: string): { free: number; size: number } | undefined {
  try {
    const { bsize, blocks, bavail, files, ffree } = statfsSync(directory);
    return blocks > 0 ? { free: files > 0 && ffree === 0 ? 0 : bavail * bsize, size: blocks * bsize } : undefined;
  } catch {
    return undefined;
  }
}

/** The nearest directory that exists, on the way up from a pattern of build directories. */
function homeOf(pattern: string): string {
  const parent = path.dirname(pattern);
  return parent === pattern || existsSync(pattern) ? pattern : homeOf(parent);
}
