import path from 'node:path';
import { encodeLogLine, type LogLevel } from '../../protocol/log.js';
import type { StepResult } from '../../protocol/result-writer.js';
import type { RunningBuild } from '../runtime/build.js';
import { cutOf, MAX_LINE } from '../process/lines.js';
import { MaskingStream } from '../runtime/secrets.js';
import { Spool } from './spool.js';

/** Keeps a program that prints for ever from filling the disk. */
const MAX_LOG = 4 * 1024 ** 3;
const RESULT_CHUNK = 32 * 1024;
/** Terminal titles and links, then control characters other than tab, LF and the ESC of colours. */
const UNWANTED = /\x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)|[\0-\x08\x0b\x0c\x0e-\x1a\x1c-\x1f\x7f]/g;

export interface LogOptions {
  /** Print the lines instead of keeping them; `false` drops them. */
  show?: boolean;
  /** Each line gets its time, which only a master with the extension `times` can read. */
  timed?: boolean;
  onGrowth?: () => void;
}

/** A step's log, cleaned and masked, in the format in which it is streamed. */
export class StepLog {
  readonly spool: Spool;
  readonly #sections: { generator?: string; start: number }[] = [];
  readonly #maskers = new Map<LogLevel, MaskingStream>();
  readonly #began = performance.now();

  constructor(
    private readonly build: RunningBuild,
    private readonly options: LogOptions,
  ) {
    this.spool = new Spool(build.slave.workDir);
  }

  /** What follows comes from another command. */
  begin(generator: string | undefined): void {
    this.#sections.push({ generator, start: this.spool.size });
  }

  /** Takes whole lines, each ended by LF. */
  write(level: LogLevel, lines: string): void {
    const masker = this.#maskers.get(level) ?? new MaskingStream(this.build.secrets);
    this.#maskers.set(level, masker);
    this.#store(level, masker.write(lines.replace(UNWANTED, '')));
  }

  flush(): void {
    for (const [level, masker] of this.#maskers) this.#store(level, masker.flush());
  }

  *sections(): StepResult['logs'] {
    for (const [index, { generator, start }] of this.#sections.entries()) {
      const end = this.#sections[index + 1]?.start ?? this.spool.size;
      if (start < end) yield { generator, chunks: this.#chunks(start, end) };
    }
  }

  *#chunks(start: number, end: number): Generator<string> {
    while (start < end) {
      const next = Math.min(this.spool.endOfLine(start + RESULT_CHUNK), end);
      yield [...this.spool.text(start, next)].join('');
      start = next;
    }
  }

  #store(level: LogLevel, lines: string): void {
    if (!lines || this.spool.size > MAX_LOG) return;
    const { baseDir } = this.build;
    const isRoot = baseDir.endsWith(path.sep);
    const text = isRoot ? lines : lines.replaceAll(baseDir + path.sep, '').replaceAll(baseDir, '');
    if (this.options.show !== undefined) {
      if (this.options.show) (level === 'info' ? process.stdout : process.stderr).write(text);
      return;
    }
    const elapsed = this.options.timed ? performance.now() - this.#began : undefined;
    this.spool.append(encodeLogLine(level, cutLongLines(text.slice(0, -1)), elapsed));
    if (this.spool.size > MAX_LOG) this.spool.append(encodeLogLine('warning', '[The log is cut here, at 4 GiB]'));
    this.options.onGrowth?.();
  }
}

function cutLongLines(text: string): string {
  if (text.length <= MAX_LINE) return text;
  const pieces: string[] = [];
  for (let line of text.split('\n')) {
    for (; line.length > MAX_LINE; line = line.slice(cutOf(line))) pieces.push(line.slice(0, cutOf(line)));
    pieces.push(line);
  }
  return pieces.join('\n');
}
