/** Keeps a directory that is used again from lending a build the reports of an earlier one. */
import { execFile } from 'node:child_process';
import { existsSync, realpathSync, statSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import path from 'node:path';
import { promisify } from 'node:util';
import type { Note } from './notes.js';

/** Nothing for a file that is missing, or lies outside the directory once links are followed. */
export function noteOfReport(directory: string, file: string): Note | undefined {
  try {
    const real = realpathSync(file);
    const { size, mtimeMs } = statSync(real);
    return real.startsWith(directory + path.sep)
      ? { report: path.relative(directory, real), stamp: `${size} ${mtimeMs}` }
      : undefined;
  } catch {
    return undefined;
  }
}

/** Removes the reports that are as they were when read, unless version control tracks them. */
export async function removeOldReports(directory: string, notes: Note[]): Promise<void> {
  const listings = new Map<string, Set<string>>();
  for (const { report, stamp } of notes) {
    if (typeof report !== 'string') continue;
    const file = path.join(directory, report);
    const now = noteOfReport(directory, file);
    if (now?.report === report && now.stamp === stamp && !(await isTracked(file, listings)))
      await rm(file, { force: true });
  }
}

/** What the program printed, if it succeeded. */
async function ask(cwd: string, program: string, ...args: string[]): Promise<string> {
  const answer = await promisify(execFile)(program, args, { cwd, maxBuffer: 2 ** 28, timeout: 120_000 }).catch(
    () => undefined,
  );
  return answer?.stdout ?? '';
}

/** A working copy that cannot say counts as tracking nothing: the next checkout brings a tracked file back. */
export async function isTracked(file: string, listings: Map<string, Set<string>>): Promise<boolean> {
  for (let root = path.dirname(file); ; root = path.dirname(root)) {
    const kind = ['.git', '.hg', '.svn'].find((name) => existsSync(path.join(root, name)));
    if (kind === '.svn') return (await ask(root, 'svn', 'info', '--', `${file}@`)) !== '';
    if (kind && !listings.has(root)) {
      // Unlike the index, which a killed build may have left broken, HEAD can always be read.
      const listing =
        kind === '.git' ? ask(root, 'git', 'ls-tree', '-rz', '--name-only', 'HEAD') : ask(root, 'hg', 'files', '-0');
      listings.set(root, new Set((await listing).split('\0').map((name) => path.join(root, name))));
    }
    if (kind || root === path.dirname(root)) return listings.get(root)?.has(file) ?? false;
  }
}
