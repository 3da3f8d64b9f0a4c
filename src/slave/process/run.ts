import { spawn } from 'node:child_process';
import { closeSync, fstatSync, openSync, statSync, writeFileSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { codeOf, messageOf } from '../../formats/errors.js';
import type { RunOptions } from '../plugin.js';
import { pause } from '../waiting.js';
import { CodePageDecoder } from './code-pages.js';
import { LineReader } from './lines.js';
import { openPipe } from './pipes.js';
import type { ProcessTrees, StartedProgram } from './trees.js';
import { findProgram, windowsEnvironment, windowsLaunch } from './windows.js';

export type Stream = 'stdout' | 'stderr';

export interface ProgramOptions extends Pick<RunOptions, 'input' | 'output' | 'timeout' | 'script'> {
  cwd: string;
  /** Where temporary files may be made. */
  workDir: string;
  env: Record<string, string | undefined>;
  signal: AbortSignal;
  trees: ProcessTrees;
  /** Gets whole lines, each ended by LF. */
  onLines: (lines: string, stream: Stream) => void;
}

/** An exit status, or words that say why there is none. */
type ProgramExit = number | string;
interface Files {
  input?: number;
  output?: number;
}

/** After a program's exit, output is read until it pauses for QUIET ms, and at most QUIET_ROUNDS times as long. */
const QUIET = 200;
const QUIET_ROUNDS = 10;
/** What is made of a larger piece of output outlives the young generation, which cost 25 MiB on a long log. */
const PIECE = 8 * 1024;
/** What a shell exits with when its command dies of SIGHUP, SIGINT or SIGTERM. */
const STOPPED_STATUSES = [129, 130, 143];
const SPAWN_ERRORS = new Map([
  ['ENOENT', 'it, or the interpreter that it names, was not found'],
  ['EACCES', 'it is not executable'],
  ['E2BIG', 'its arguments or environment are too long'],
  // Node's own message would quote the argument, which may be a password.
  ['ERR_INVALID_ARG_VALUE', 'its name is empty, or an argument or variable holds a NUL'],
]);

export async function runProgram(
  program: string,
  args: readonly string[],
  options: ProgramOptions,
): Promise<ProgramExit> {
  options.signal.throwIfAborted();
  const files: Files = {};
  try {
    try {
      openFiles(options, files);
    } catch (error) {
      return `was not run: ${messageOf(error)}`;
    }
    return await supervise(start(program, args, options, files), options, files);
  } catch (error) {
    return `could not be started: ${SPAWN_ERRORS.get(codeOf(error) ?? '') ?? messageOf(error)}`;
  } finally {
    for (const descriptor of [files.input, files.output]) if (descriptor !== undefined) closeSync(descriptor);
  }
}

function openFiles({ cwd, input, output }: ProgramOptions, files: Files): void {
  if (!statSync(cwd, { throwIfNoEntry: false })?.isDirectory()) throw new Error(`there is no directory ${cwd}`);
  if (input) files.input = openSync(input, 'r');
  if (files.input !== undefined && fstatSync(files.input).isDirectory()) throw new Error(`${input} is a directory`);
  if (output) files.output = openSync(output, 'w');
}

function start(program: string, args: readonly string[], options: ProgramOptions, files: Files): StartedProgram {
  const windows = process.platform === 'win32';
  const env = windows ? windowsEnvironment(options.env) : options.env;
  const launch = windows
    ? windowsLaunch(program, args, options.script ?? false, (name) => findProgram(name, options.cwd, env))
    : { file: program, args, verbatim: false };
  const [out, err] = [openPipe(options.workDir), openPipe(options.workDir)];
  try {
    const mark = options.trees.newMark();
    const began = Date.now();
    const child = spawn(launch.file, launch.args, {
      cwd: options.cwd,
      env: { ...env, [mark.name]: mark.value },
      stdio: [files.input ?? 'ignore', out?.writer ?? 'pipe', err?.writer ?? 'pipe'],
      detached: !windows,
      windowsHide: true,
      windowsVerbatimArguments: launch.verbatim,
    });
    const streams = { stdout: out?.reader ?? child.stdout, stderr: err?.reader ?? child.stderr };
    const ends = [child, streams.stdout, streams.stderr];
    const closed = Promise.all(ends.map((end) => new Promise((resolve) => end?.once('close', resolve))));
    return { child, began, mark, streams, closed };
  } finally {
    for (const pipe of [out, err]) if (pipe) closeSync(pipe.writer);
  }
}

async function supervise(started: StartedProgram, options: ProgramOptions, files: Files): Promise<ProgramExit> {
  const { child } = started;
  const kill = options.trees.add(started);
  let problem: string | undefined;
  let killing: Promise<void> | undefined;
  const stop = (why: string) => {
    problem ??= why;
    killing ??= kill();
  };
  const cancel = () => stop('was cancelled');
  const { timeout, signal } = options;
  const expire = () => stop(`timed out after ${timeout} s and was killed`);
  const timer = timeout ? setTimeout(expire, Math.min(timeout * 1000, 2 ** 31 - 1)) : undefined;
  signal.addEventListener('abort', cancel);
  const finishOutput = readOutput(started, options, files, stop);
  const ending = await new Promise<ProgramExit>((resolve, reject) => {
    child.on('error', reject).once('exit', (status, name) => resolve(status ?? `was killed by ${name}`));
  }).finally(() => {
    clearTimeout(timer);
    signal.removeEventListener('abort', cancel);
  });
  await killing;
  await finishOutput();
  // A service manager signals all our processes at once. Let our own signal arrive, or this would pass for a failure.
  if (!problem && (typeof ending === 'string' || STOPPED_STATUSES.includes(ending))) await pause(QUIET, signal);
  return problem ?? ending;
}

/** Starts to read both streams, and gives a function to call once the program has exited. */
function readOutput(started: StartedProgram, options: ProgramOptions, files: Files, stop: (why: string) => void) {
  let chunks = 0;
  let closed = false;
  const closing = started.closed.then(() => (closed = true));
  const finishers = (['stdout', 'stderr'] as const).map((stream) => {
    const take = (block: string) => {
      try {
        if (files.output !== undefined) writeFileSync(files.output, block);
        options.onLines(block.endsWith('\n') ? block : `${block}\n`, stream);
      } catch (error) {
        stop(`was stopped, as its output could not be handled: ${messageOf(error)}`);
      }
    };
    const reader = new LineReader(take, process.platform === 'win32' ? new CodePageDecoder() : undefined);
    const read = (bytes: Buffer) => {
      chunks++;
      for (let start = 0; start < bytes.length; start += PIECE) reader.write(bytes.subarray(start, start + PIECE));
    };
    started.streams[stream]?.on('data', read).on('error', () => undefined);
    return () => {
      // The pipe stays open and is drained: a server left running for later steps would die of SIGPIPE.
      started.streams[stream]?.off('data', read).resume();
      reader.end();
    };
  });
  return async () => {
    for (let round = 0, seen = -1; !closed && seen < chunks && round < QUIET_ROUNDS; round++) {
      seen = chunks;
      let timer: NodeJS.Timeout | undefined;
      await Promise.race([closing, new Promise((resolve) => (timer = setTimeout(resolve, QUIET)))]);
      clearTimeout(timer);
      // On a busy machine the timer can be due before the pipes have been looked at.
      if (!closed) await setImmediate();
    }
    for (const finish of finishers) finish();
  };
}
