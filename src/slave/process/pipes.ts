/**
 * Real pipes for a program's output. Node's own are sockets, which Linux cannot open by name, so that the common
 * `echo … > /dev/stderr` would fail. Node has no pipe(2), so these are FIFOs: made once, unlinked, and used again.
 */
import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { closeSync, constants, openSync, readSync, rmSync } from 'node:fs';
import { Socket, type SocketConstructorOpts } from 'node:net';
import path from 'node:path';
import type { Readable } from 'node:stream';

/** One of a program's two streams. */
export interface Outlet {
  /** Gets the bytes, which are overwritten once it returns. Without it they are dropped. */
  onBytes?: (bytes: Buffer) => void;
  /** No process can write to it any more. */
  ended: Promise<unknown>;
  destroy(): void;
}

export interface Pipe extends Outlet {
  /** For the program. */
  writer: number;
  /** Must be called once, when the program has exited or could not be started. */
  release(): void;
}

const buffer = Buffer.allocUnsafeSlow(64 * 1024);
/** What takes more reads than these after a program's exit comes from a descendant. */
const LAST_READS = 16;

const idle: Fifo[] = [];
let available = process.platform === 'linux';

/** We hold a writer of our own, so the reading socket, which is costly to make, does not end with the program. */
class Fifo {
  readonly #reader: number;
  readonly #socket: Socket;
  #writer: number;
  #user?: { pipe: Pipe; end: () => void };

  constructor(file: string) {
    this.#reader = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK);
    this.#writer = this.#openWriter();
    const onread = { buffer, callback: (length: number) => this.#pass(length) };
    this.#socket = new Socket({ fd: this.#reader, writable: false, onread } as SocketConstructorOpts);
    this.#socket.on('error', () => undefined).on('close', () => this.#user?.end());
    this.#socket.unref();
  }

  lend(): Pipe {
    let end = (): void => {};
    const pipe: Pipe = {
      writer: this.#writer,
      ended: new Promise<void>((resolve) => (end = resolve)),
      destroy: () => void (this.#user?.pipe === pipe && this.#socket.destroy()),
      release: () => this.#release(),
    };
    this.#user = { pipe, end };
    return pipe;
  }

  /** If a descendant still has it, whose output must not turn up in another program's, it is read to its end and closed. */
  #release(): void {
    closeSync(this.#writer);
    try {
      if (this.#socket.destroyed || !this.#readToEnd()) return;
      this.#writer = this.#openWriter();
    } catch {
      return;
    }
    this.#user?.end();
    this.#user = undefined;
    idle.push(this);
  }

  /** Throws EAGAIN if it is empty but has a writer. */
  #readToEnd(): boolean {
    for (let reads = 0; reads < LAST_READS; reads++) {
      const length = readSync(this.#reader, buffer, 0, buffer.length, null);
      if (length === 0) return true;
      this.#pass(length);
    }
    return false;
  }

  #pass(length: number): true {
    this.#user?.pipe.onBytes?.(buffer.subarray(0, length));
    return true;
  }

  #openWriter(): number {
    return openSync(`/proc/self/fd/${this.#reader}`, constants.O_WRONLY);
  }
}

function makeFifos(directory: string): void {
  const files = [randomUUID(), randomUUID()].map((name) => path.join(directory, `.pipe-${name}`));
  try {
    execFileSync('mkfifo', ['-m', '600', ...files], { stdio: 'ignore' });
    for (const file of files) idle.push(new Fifo(file));
  } finally {
    for (const file of files) rmSync(file, { force: true });
  }
}

/** Has pipes ready for the next program. */
function preparePipes(directory: string): void {
  try {
    if (available && idle.length === 0) makeFifos(directory);
  } catch {
    available = false;
  }
}

/** Gives nothing where Node's pipes have to do: on other systems, and without `mkfifo` or /proc. */
export function openPipe(directory: string): Pipe | undefined {
  preparePipes(directory);
  return idle.pop()?.lend();
}

/** One of Node's own pipes; it has none if the program could not be started. */
export function outletOf(stream: Readable | null | undefined): Outlet {
  const outlet: Outlet = {
    ended: new Promise((resolve) => (stream ? stream.once('close', resolve) : resolve(undefined))),
    destroy: () => void stream?.destroy(),
  };
  stream?.on('data', (bytes: Buffer) => outlet.onBytes?.(bytes)).on('error', () => undefined);
  return outlet;
}
