import type { ChildProcess } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import type { Readable } from 'node:stream';
import { pause } from '../waiting.js';
import { listProcesses } from './table.js';
import { WindowsTrees } from './windows-trees.js';

/** Between SIGTERM and SIGKILL, in milliseconds. */
const GRACE_PERIOD = 2000;
const KILL_TIMEOUT = GRACE_PERIOD + 3000;

export interface StartedProgram {
  child: ChildProcess;
  /** Just before it was started, in milliseconds. */
  began: number;
  mark: { name: string; value: string };
  streams: Record<'stdout' | 'stderr', Readable | null>;
  /** It has exited, and no descendant holds its output open. */
  closed: Promise<unknown>;
}

const unfinished = new Set<ProcessTrees>();
process.on('exit', () => unfinished.forEach((trees) => trees.killNow()));

function signal(pid: number, name: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, name);
  } catch {
    return false;
  }
}

const isRunning = (child: ChildProcess) => child.exitCode === null && child.signalCode === null;

/**
 * The programs of a build and all that they start. Each program leads a session. A descendant that leaves it is still
 * found by its parent, or by a variable that it has inherited.
 */
export class ProcessTrees {
  readonly #variable = `BITTEN_TREE_${randomBytes(6).toString('hex').toUpperCase()}`;
  readonly #programs = new Set<StartedProgram>();
  readonly #windows = process.platform === 'win32' ? new WindowsTrees() : undefined;
  #count = 0;

  /** The variable to put into the environment of the next program. */
  newMark(): StartedProgram['mark'] {
    return { name: this.#variable, value: String(++this.#count) };
  }

  /** Gives a function that kills this program's tree alone. */
  add(program: StartedProgram): () => Promise<void> {
    const { child, mark, closed } = program;
    unfinished.add(this);
    this.#programs.add(program);
    void closed.then(() => {
      if (child.pid === undefined || !signal(-child.pid, 0)) this.#programs.delete(program);
    });
    return this.#windows?.add(child, program.began) ?? (() => this.#kill([child], `${mark.name}=${mark.value}\0`));
  }

  async killAll(): Promise<void> {
    if (!unfinished.has(this)) return;
    await (this.#windows?.killAll() ?? this.#kill(this.#children(), `${this.#variable}=`));
    for (const { streams } of this.#programs) for (const stream of Object.values(streams)) stream?.destroy();
    this.#programs.clear();
    unfinished.delete(this);
  }

  /** For a slave that is exiting and cannot wait. */
  killNow(): void {
    if (this.#windows) this.#windows.killNow();
    else this.#sweep(this.#children(), `${this.#variable}=`, new Set(), 'SIGKILL');
  }

  #children(): ChildProcess[] {
    return [...this.#programs].map(({ child }) => child);
  }

  async #kill(children: ChildProcess[], mark: string): Promise<void> {
    const started = performance.now();
    let found = this.#sweep(children, mark, new Set(), 'SIGTERM');
    for (let waited = 0; (found.size > 0 || children.some(isRunning)) && waited < KILL_TIMEOUT;) {
      await pause(Math.min(5 + waited / 4, 100));
      waited = performance.now() - started;
      found = this.#sweep(children, mark, found, waited < GRACE_PERIOD ? 0 : 'SIGKILL');
    }
  }

  /** Signals the trees once and gives their members. `known` keeps track of those whose parent has died since. */
  #sweep(children: ChildProcess[], mark: string, known: Set<number>, name: NodeJS.Signals | 0): Set<number> {
    // If a program has ended and its id is in use, then that process and its group are someone else's.
    const ours = children.filter((child) => child.pid && (isRunning(child) || !signal(child.pid, 0)));
    const leaders = new Set(ours.map((child) => Number(child.pid)));
    const table = listProcesses();
    const members = new Set(
      table.filter((entry) => leaders.has(entry.session) || known.has(entry.pid) || entry.environment.includes(mark)),
    );
    for (const member of members) for (const entry of table) if (entry.parent === member.pid) members.add(entry);
    for (const leader of leaders) signal(-leader, name);
    for (const { pid, group } of members) if (!leaders.has(group)) signal(pid, name);
    return new Set([...members].map((member) => member.pid));
  }
}
