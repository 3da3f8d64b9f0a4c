import { spawn } from 'node:child_process';
import { Readable } from 'node:stream';
import { SourceError } from './repository.js';
import type { Sink } from './sink.js';
import { KeyedSlots, Slots } from './slots.js';

export interface ProgramOptions {
  cwd?: string;
  env: NodeJS.ProcessEnv;
  input?: string | AsyncIterable<Buffer>;
  timeoutMs: number;
  maxBytes?: number;
  /** Gets the output, of any size. `timeoutMs` then starts anew with each piece. */
  sink?: Sink;
}

/** A program ran and said that it failed. The message is the end of what it wrote to stderr. */
export class ProgramFailure extends Error {
  constructor(
    message: string,
    readonly code: number | null,
    readonly output: Buffer = Buffer.alloc(0),
  ) {
    super(message);
  }
}

const MAX_OUTPUT = 256 * 2 ** 20;
const MAX_STDERR = 8192;

/** The turns at the processor, which all namespaces share. A program that takes long gives its turn to the next. */
export class Processor {
  readonly local = new Slots(4, 1000);
  readonly starting = new Slots(8, 1000);
}

/**
 * Runs the version control programs of one namespace: never through a shell, never for ever, and never too many at once.
 * Its own limits come first, so that only a few of its programs are ever ahead of another's.
 */
export class Programs {
  readonly #local = new Slots(4);
  readonly #piping = new Slots(8);
  readonly #remote = new Slots(64);
  // A program that has run for a while is waiting for its server, so it no longer counts against the processor.
  readonly #starting = new Slots(8, 1000);
  readonly #servers = new KeyedSlots(8);
  readonly #running = new Set<(why: Error) => void>();
  #closed = false;

  constructor(private readonly processor: Processor) {}

  /** Runs a program that reads only the disk. It never waits behind one that talks to a server. */
  runLocal(command: string[], options: ProgramOptions): Promise<Buffer> {
    return this.#local.run(() => this.processor.local.run(() => this.run(command, options)));
  }

  /** Runs a program that goes at the pace of its sink, and so must not keep the others waiting. */
  async pipe(command: string[], options: ProgramOptions & { sink: Sink }): Promise<void> {
    await this.#piping.run(() => this.run(command, options));
  }

  /** Waits for a turn to `run` a program against `server`. One that hangs takes only its own share of the turns. */
  withTurn<T>(server: string, task: () => Promise<T>): Promise<T> {
    const start = (): Promise<T> => this.#starting.run(() => this.processor.starting.run(task));
    return this.#servers.run(server, () => this.#remote.run(start));
  }

  run([program = '', ...args]: string[], options: ProgramOptions): Promise<Buffer> {
    const { cwd, env, input, timeoutMs, maxBytes = MAX_OUTPUT, sink } = options;
    if (this.#closed) return Promise.reject(stopping());
    if (sink?.signal.aborted) return Promise.reject(unwanted());
    return new Promise((resolve, reject) => {
      // In a session of its own it has no terminal to prompt on, and its helpers can be ended with it.
      const child = spawn(program, args, { cwd, env, detached: true });
      const output: Buffer[] = [];
      let size = 0;
      let stderr = '';
      const settle = (error?: Error): void => {
        if (!this.#running.delete(abort)) return;
        clearTimeout(timer);
        sink?.signal.removeEventListener('abort', giveUp);
        if (error) reject(error);
        else resolve(Buffer.concat(output));
      };
      const abort = (why: Error): void => {
        if (this.#running.has(abort)) killGroup(child.pid);
        child.stdout.destroy();
        child.stderr.destroy();
        settle(why);
      };
      const timer = setTimeout(() => {
        abort(new SourceError('SourceUnreachable', `${program} got no answer within ${timeoutMs / 1000} s.`));
      }, timeoutMs);
      const giveUp = (): void => abort(unwanted());
      const pass = async (to: Sink, chunk: Buffer): Promise<void> => {
        timer.refresh();
        child.stdout.pause();
        await to.write(chunk);
        child.stdout.resume();
      };
      this.#running.add(abort);
      sink?.signal.addEventListener('abort', giveUp);
      child.on('error', (error) => settle(cannotStart(program, error)));
      child.on('close', (code) =>
        settle(code === 0 ? undefined : new ProgramFailure(stderr || `${program} failed`, code, Buffer.concat(output))),
      );
      child.stdout.on('data', (chunk: Buffer) => {
        if (sink) return void pass(sink, chunk).catch(abort);
        output.push(chunk);
        size += chunk.length;
        if (size > maxBytes)
          abort(new SourceError('SourceInvalid', `${program} gave more than ${maxBytes >> 20} MiB.`));
      });
      child.stderr.setEncoding('utf8').on('data', (text: string) => (stderr = (stderr + text).slice(-MAX_STDERR)));
      // A program that fails early does not read its input; its exit status says why.
      child.stdin.on('error', () => {});
      if (typeof input === 'object') Readable.from(input).on('error', abort).pipe(child.stdin);
      else child.stdin.end(input);
    });
  }

  close(): void {
    this.#closed = true;
    for (const abort of this.#running) abort(stopping());
  }
}

const stopping = (): SourceError => new SourceError('SourceUnreachable', 'The master is stopping.');
const unwanted = (): SourceError => new SourceError('SourceUnreachable', 'The receiver has gone.');

function cannotStart(program: string, error: NodeJS.ErrnoException): SourceError {
  return error.code === 'ENOENT'
    ? new SourceError('SourceInvalid', `${program} is not installed where the master runs.`)
    : new SourceError('SourceUnreachable', `${program} could not be started: ${error.message}`);
}

function killGroup(pid: number | undefined): void {
  try {
    if (pid) process.kill(-pid, 'SIGKILL');
  } catch {
    // It has just ended by itself.
  }
}
