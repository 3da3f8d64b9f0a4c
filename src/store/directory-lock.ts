import { spawnSync } from 'node:child_process';
import { closeSync, ftruncateSync, openSync, readFileSync, writeSync } from 'node:fs';
import { hostname } from 'node:os';
import path from 'node:path';

export type Lock = { release(): void } | { holder: string };

/**
 * Takes the kernel's lock on a directory, which holds between containers, where process ids say nothing, and ends with
 * the process. Node has no flock(2), but the lock belongs to the open file, so it outlasts the program that takes it.
 * Where there is no such program, or the file system has no locks, nothing is locked.
 */
export function lockDirectory(directory: string): Lock {
  const file = path.join(directory, 'master.lock');
  const descriptor = openSync(file, 'a');
  const { status, stderr } = spawnSync('flock', ['-n', '3'], { stdio: ['ignore', 'ignore', 'pipe', descriptor] });
  // It is silent only about a lock that is taken.
  if (status === 1 && stderr.length === 0) {
    closeSync(descriptor);
    return { holder: readFileSync(file, 'utf8').trim() || 'which is just starting' };
  }
  try {
    ftruncateSync(descriptor);
    writeSync(descriptor, `process ${process.pid} on ${hostname()}\n`);
  } catch {
    // A master must start on a full disk too, and the note only serves a message.
  }
  let held = true;
  return {
    release() {
      if (held) closeSync(descriptor);
      held = false;
    },
  };
}
