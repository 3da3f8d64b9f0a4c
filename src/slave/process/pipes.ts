/**
 * Real pipes for a program's output. Node's own are sockets, which Linux cannot open by name, so that the common
 * `echo … > /dev/stderr` would fail. Node has no pipe(2), so these are FIFOs: made once, unlinked, and used again.
 */
import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { closeSync, constants, openSync, rmSync } from 'node:fs';
import { Socket } from 'node:net';
import path from 'node:path';

/** Holds on to a FIFO without counting as its reader or writer. */
const O_PATH = 0o10000000;

const idle: number[] = [];
let available = process.platform === 'linux';

export interface Pipe {
  reader: Socket;
  /** The caller closes this descriptor once the program has it. */
  writer: number;
}

function makeFifos(directory: string): void {
  const files = [randomUUID(), randomUUID()].map((name) => path.join(directory, `.pipe-${name}`));
  try {
    execFileSync('mkfifo', ['-m', '600', ...files], { stdio: 'ignore' });
    for (const file of files) idle.push(openSync(file, O_PATH));
  } finally {
    for (const file of files) rmSync(file, { force: true });
  }
}

/** Gives nothing where Node's pipes have to do: on other systems, and without `mkfifo` or /proc. */
export function openPipe(directory: string): Pipe | undefined {
  if (!available) return undefined;
  try {
    if (idle.length === 0) makeFifos(directory);
    const fifo = idle.pop() as number;
    const name = `/proc/self/fd/${fifo}`;
    const reader = new Socket({ fd: openSync(name, constants.O_RDONLY | constants.O_NONBLOCK), writable: false });
    // One that has not ended still has a writer, whose output must not turn up in another program's.
    reader.once('close', () => (reader.readableEnded ? idle.push(fifo) : closeSync(fifo)));
    return { reader, writer: openSync(name, constants.O_WRONLY) };
  } catch {
    available = false;
    return undefined;
  }
}
