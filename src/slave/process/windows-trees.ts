/** Windows has no process groups, so a program's descendants are found by their parents' ids. */
import { type ChildProcess, spawnSync } from 'node:child_process';
import { listWindowsProcesses, type WindowsProcess } from './windows-table.js';
import { systemProgram } from './windows.js';

/** When an id was that of one of our processes, in milliseconds. Before and after, it may be anyone's. */
export interface Lifetime {
  pid: number;
  from: number;
  until: number;
}

/** The system's clock ticks more slowly than Node's. */
const TICK = 20;
/** What is killed may have started more in the meantime. */
const ROUNDS = 5;

export function descendantsOf(ours: readonly Lifetime[], table: readonly WindowsProcess[]): Lifetime[] {
  const all = [...ours];
  const left = new Set(table);
  for (const { pid, from, until } of all) {
    for (const entry of left) {
      const { parent, created = from } = entry;
      if (parent !== pid || created < from || created > until) continue;
      left.delete(entry);
      all.push({ pid: entry.pid, from: created, until: Infinity });
    }
  }
  return all.slice(ours.length);
}

const isRunning = (child: ChildProcess): boolean => child.exitCode === null && child.signalCode === null;

/** It misses those whose parent has ended, but needs no list. */
function taskkill(child: ChildProcess): void {
  if (!isRunning(child)) return;
  spawnSync(systemProgram('taskkill.exe'), ['/pid', String(child.pid), '/t', '/f'], { windowsHide: true });
  child.kill();
}

export class WindowsTrees {
  readonly #programs = new Map<ChildProcess, Lifetime>();

  /** `began` is from before it was started. Gives a function that kills this program's tree alone. */
  add(child: ChildProcess, began: number): () => Promise<void> {
    if (child.pid === undefined) return () => Promise.resolve();
    const lifetime = { pid: child.pid, from: began - TICK, until: Infinity };
    // Node holds on to the id until then.
    child.once('exit', () => (lifetime.until = Date.now()));
    this.#programs.set(child, lifetime);
    return () => this.#kill(new Map([[child, lifetime]]));
  }

  async killAll(): Promise<void> {
    await this.#kill(this.#programs);
    this.#programs.clear();
  }

  killNow(): void {
    for (const child of this.#programs.keys()) taskkill(child);
  }

  async #kill(programs: ReadonlyMap<ChildProcess, Lifetime>): Promise<void> {
    const ours = [...programs.values()];
    for (let round = 0; round < ROUNDS && ours.length > 0; round++) {
      const table = await listWindowsProcesses();
      const running = [...programs.keys()].filter(isRunning);
      if (table.length === 0) return running.forEach(taskkill);
      // Parents first, or a script would go on with its next command.
      for (const child of running) child.kill();
      const found = descendantsOf(ours, table);
      for (const member of found) {
        try {
          process.kill(member.pid);
        } catch {
          // It has ended, or is another user's.
        }
        ours.push({ ...member, until: Date.now() });
      }
      if (found.length + running.length === 0) return;
    }
  }
}
