import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { codeOf } from '../../../formats/errors.js';
import type { StepContext } from '../../plugin.js';

const PREFIX = '.bitten-login-';
const inUse = new Set<string>();

/** Files that only the slave's user can read, and that last as long as one command. */
export class PrivateFiles {
  #dir: string | undefined;

  private constructor(private readonly workDir: string) {}

  static async during<T>({ workDir, signal }: StepContext, work: (files: PrivateFiles) => Promise<T>): Promise<T> {
    removeLeftovers(workDir);
    const files = new PrivateFiles(workDir);
    const remove = () => files.#remove();
    // A slave that is stopped does not wait for the command.
    signal.addEventListener('abort', remove);
    try {
      return await work(files);
    } finally {
      signal.removeEventListener('abort', remove);
      remove();
    }
  }

  get dir(): string {
    this.#dir ??= mkdtempSync(path.join(this.workDir, `${PREFIX}${process.pid}-`));
    inUse.add(this.#dir);
    return this.#dir;
  }

  /** Gives the file's path. */
  write(name: string, content: string): string {
    const file = path.join(this.dir, name);
    mkdirSync(path.dirname(file), { recursive: true, mode: 0o700 });
    writeFileSync(file, content, { mode: 0o600 });
    return file;
  }

  #remove(): void {
    if (!this.#dir) return;
    inUse.delete(this.#dir);
    remove(this.#dir);
  }
}

function remove(dir: string): void {
  try {
    rmSync(dir, { recursive: true, force: true, maxRetries: 3 });
  } catch {
    // The next checkout tries again.
  }
}

/** Those of a slave that was killed in a checkout. */
function removeLeftovers(workDir: string): void {
  for (const name of readdirSync(workDir).filter((each) => each.startsWith(PREFIX))) {
    const [pid, dir] = [parseInt(name.slice(PREFIX.length)), path.join(workDir, name)];
    if (pid === process.pid ? !inUse.has(dir) : hasEnded(pid)) remove(dir);
  }
}

function hasEnded(pid: number): boolean {
  try {
    return !process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'ESRCH';
  }
}
