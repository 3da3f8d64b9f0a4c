import { messageOf } from '../../formats/errors.js';
import type { AnyErrorKind, ProgramEnd } from '../../protocol/extensions.js';
import type { LogLevel } from '../../protocol/log.js';
import type { StepError } from '../../protocol/result-writer.js';
import { isMachineTrouble } from '../../protocol/trouble.js';
import type { Items, ReportItem } from '../../reports/item.js';
import type { RunningBuild } from '../runtime/build.js';
import type { HeldReports } from './held-reports.js';
import { type LogOptions, StepLog } from './log.js';
import { StepReports } from './reports.js';

const MAX_ERRORS = 200;
const MAX_MESSAGE = 16 * 1024;
const NO_SPACE = /No space left on device|Disk quota exceeded|ENOSPC/;

export interface AttachRequest {
  /** A file, a directory or a glob. */
  file: string;
  description: string;
  resource: 'build' | 'config';
}

export interface PendingAttachment extends AttachRequest {
  /** What the master is to call it. Here `file` is one file, and absolute. */
  name: string;
}

/** A plugin in plain JavaScript may well give numbers, or leave a field undefined. */
async function* asText(items: Items, onItem?: (item: ReportItem) => void): AsyncIterable<ReportItem> {
  for await (const given of items) {
    const item: ReportItem = {};
    for (const [key, value] of Object.entries(given)) if (value !== undefined) item[key] = String(value);
    onItem?.(item);
    yield item;
  }
}

/** Everything that a step produces. */
export class StepRecord {
  readonly log: StepLog;
  readonly reports: StepReports;
  readonly errors: StepError[] = [];
  readonly attachRequests: AttachRequest[] = [];
  readonly attachments: PendingAttachment[] = [];
  /** What the step has added to the build's environment. */
  readonly environment = new Map<string, string>();
  /** In seconds. */
  duration = 0;
  /** Some output has spoken of a full disk. */
  complainedOfSpace = false;
  /** Other shards have all its test files, so it has passed without doing its work. */
  idle = false;
  /** Takes the reports of a run that may be tried again. */
  held?: HeldReports;
  /** Sees each test that is reported. */
  onTest?: (item: ReportItem) => void;
  #logBroken = false;

  constructor(
    private readonly build: RunningBuild,
    readonly step: string,
    options: LogOptions = {},
  ) {
    this.log = new StepLog(build, options);
    this.reports = new StepReports(build, (message) => this.error(message, 'infrastructure'));
  }

  get failed(): boolean {
    return this.errors.length > 0;
  }

  /** Whether something has gone wrong that is not the code's doing. */
  get inTrouble(): boolean {
    return this.errors.some(({ kind }) => kind === 'infrastructure');
  }

  error(text: string, given: AnyErrorKind = 'other', generator?: string, end?: ProgramEnd): void {
    // Most commands pass on only the words of the system's error.
    const kind = given === 'other' && isMachineTrouble(text.slice(0, MAX_MESSAGE)) ? 'infrastructure' : given;
    // The first of a kind always counts: the kinds decide whether the failure was an expected one.
    if (this.errors.length >= MAX_ERRORS && this.errors.some((error) => error.kind === kind)) return;
    const message = this.build.secrets.mask(text);
    const cut = message.length > MAX_MESSAGE ? `${message.slice(0, MAX_MESSAGE)}…` : message;
    this.errors.push({ message: cut, kind, generator, ...end });
  }

  async report(category: string, generator: string | undefined, items: Items): Promise<void> {
    const { held, onTest } = this;
    const isWatched = held !== undefined || onTest !== undefined;
    const given = isWatched ? asText(items, category === 'test' ? onTest : undefined) : items;
    await (held ?? this.reports).add(category, generator, given);
  }

  write(level: LogLevel, lines: string): void {
    this.complainedOfSpace ||= NO_SPACE.test(lines);
    this.#useLog(() => this.log.write(level, lines));
  }

  flush(): void {
    this.#useLog(() => this.log.flush());
  }

  close(): void {
    // A cancelled plugin may still be running, and must not write to a closed spool.
    this.#logBroken = true;
    this.log.spool.close();
    this.reports.close();
  }

  #useLog(use: () => void): void {
    try {
      if (!this.#logBroken) use();
    } catch (error) {
      this.#logBroken = true;
      this.error(
        `The rest of the log cannot be kept in ${this.build.slave.workDir}: ${messageOf(error)}`,
        'infrastructure',
      );
    }
  }
}
