import path from 'node:path';
import { InputError } from '../../formats/errors.js';
import type { ReportItem } from '../item.js';
import type { Line } from '../lines.js';
import { Output } from '../output.js';
import { detached, itemOf, pathOf, type ReadOptions } from '../reader.js';

export interface Target {
  crate?: string;
  /** Its main file, from its package's directory. */
  source?: string;
}

interface Result {
  name: string;
  status: string;
  output: Output;
  duration?: number;
}

export const RUN_START = /^running (\d+) tests?(?: \(shuffle seed: \d+\))?$/;
/** What follows the last of the captured outputs. */
const AFTER_OUTPUT = /^(?:failures(?: \(time limit exceeded\))?:$|test result: )/;
const TEST = /^test (.{1,2000}?)(?: - (?:should panic|compile fail|compile))? {1,200}\.\.\.(?: (.*))?$/;
const OUTCOME = /^(?:(ok|bench:.*)|(FAILED)(?: \((.*)\))?|ignored(?:, (.*?))?)(?: <([\d.]+)s>)?$/;
const DOC_TEST = /^(\S.{0,500}?) - (.{0,1000}?) ?\(line (\d+)\)$/;
/** Failures and examples wait for the end of their run, where their output comes. So many at most. */
const MOST_WAITING = 10_000;

/** The tests of one program. */
export class LibtestRun {
  readonly ready: ReportItem[] = [];
  anyFailed = false;
  private readonly waiting = new Map<string, Result>();
  /** Without capture, what a test prints comes between its name and its outcome. */
  private current?: { name: string; output: Output };
  private quoted?: Output;
  private quotedRuns = 0;
  private seen = 0;
  /** The line of the first dots that stand for tests without their names. */
  private terseAt?: number;
  private readonly files = new Map<string, string | undefined>();

  constructor(
    private readonly target: Target,
    private readonly planned: number,
    private readonly options: ReadOptions,
  ) {}

  /** Whether the line is of the tests' captured output, which follows their results. */
  takeOutput(text: string): boolean {
    const name = this.seen >= this.planned ? /^---- (.+) stdout ----$/.exec(text)?.[1] : undefined;
    if (this.quoted && RUN_START.test(text)) this.quotedRuns++;
    if (name !== undefined && (this.quotedRuns === 0 || this.waiting.has(name))) {
      [this.quoted, this.quotedRuns] = [this.waiting.get(name)?.output ?? new Output(), 0];
    } else if (this.quotedRuns === 0 && AFTER_OUTPUT.test(text)) this.quoted = undefined;
    else {
      if (text.startsWith('test result: ')) this.quotedRuns--;
      this.quoted?.add(`${text}\n`);
    }
    return this.quoted !== undefined;
  }

  read({ text, number }: Line): void {
    const [, name, rest = ''] = TEST.exec(text) ?? [];
    if (name === undefined && this.seen === 0 && !this.current && /^[.iF]+( \d+\/\d+)?$|^\S.* --- FAILED$/.test(text))
      this.terseAt ??= number;
    if (name !== undefined) this.current = { name, output: new Output() };
    if (!this.current) return;
    const said = name === undefined ? text : rest;
    const [outcome, passed, failed, cause, reason = cause, seconds] = OUTCOME.exec(said) ?? [];
    if (outcome === undefined) return this.current.output.add(`${said}\n`);
    const status = passed ? 'success' : failed ? 'failure' : 'ignore';
    const printed = status === 'ignore' && reason ? '' : String(this.current.output);
    this.add(
      this.current.name,
      status,
      [reason, printed].filter(Boolean).join('\n'),
      seconds ? Number(seconds) : undefined,
    );
    this.current = undefined;
  }

  add(name: string, status: string, said: string, duration?: number): void {
    const result = { name: detached(name), status, duration, output: new Output() };
    if (said && status !== 'success') result.output.add(`${said}\n`);
    this.seen++;
    const failed = status === 'failure' || status === 'error';
    this.anyFailed ||= failed;
    if ((failed || DOC_TEST.test(name)) && this.waiting.size < MOST_WAITING && !this.waiting.has(name))
      this.waiting.set(result.name, result);
    else this.ready.push(this.itemOf(result));
  }

  *end(finished: boolean): Generator<ReportItem> {
    if (this.terseAt !== undefined && this.seen === 0) {
      throw new InputError('with --quiet, cargo test does not name its tests; leave that option out', {
        line: this.terseAt,
      });
    }
    const { current } = this;
    // A test that prints no line break has its outcome at the end of its own text.
    if (current)
      this.add(
        current.name,
        finished && String(current.output).endsWith('ok') ? 'success' : 'error',
        String(current.output),
      );
    yield* this.ready;
    const tests = [...this.waiting.values()].map((result) => this.itemOf(result));
    // An example is known by its place among those of its item, as its line moves with every edit above it.
    const counts = new Map<string, number>();
    for (const test of tests.filter(({ line }) => line).sort((a, b) => Number(a.line) - Number(b.line))) {
      const count = (counts.get(test.name ?? '') ?? 0) + 1;
      counts.set(test.name ?? '', count);
      if (count > 1) test.name = `${test.name} #${count}`;
    }
    yield* tests;
    if (finished && this.seen >= this.planned) return;
    const program = this.target.source ?? this.target.crate ?? 'a test program';
    this.options.onBrokenRun?.(
      `${program} ${finished ? 'ended' : 'stopped'} after the results of ${this.seen} of its ${this.planned} tests`,
    );
  }

  private itemOf({ name, status, output, duration }: Result): ReportItem {
    const [, file, item, line] = DOC_TEST.exec(name) ?? [];
    return itemOf('test', {
      fixture: this.target.crate,
      name: file ? [file.replaceAll('\\', '/'), item].filter(Boolean).join(' - ') : name,
      suite: this.target.source,
      status,
      duration,
      file: file ? pathOf(file, this.options) : this.fileOf(name.split('::').slice(0, -1)),
      line,
      // With --show-output, an example that passed has output too.
      [status === 'ignore' ? 'skipReason' : 'traceback']: status === 'success' ? undefined : String(output),
    });
  }

  /** The file of the innermost module that has one of its own. */
  private fileOf(modules: string[]): string | undefined {
    const key = modules.join('/');
    if (!this.files.has(key)) this.files.set(key, modules.length === 0 ? this.mainFile() : this.moduleFile(modules));
    return this.files.get(key);
  }

  private moduleFile(modules: string[]): string | undefined {
    const [main, { checkout }] = [this.fileOf([]), this.options];
    if (!main || !checkout) return main;
    const stem = path.posix.join(path.posix.dirname(main), ...modules);
    const own = [`${stem}.rs`, `${stem}/mod.rs`].find((file) => checkout.tree.has(path.join(checkout.tree.root, file)));
    return own ?? this.fileOf(modules.slice(0, -1));
  }

  /** In a workspace, every package may have a file of that path. */
  private mainFile(): string | undefined {
    const [{ source, crate }, { checkout }] = [this.target, this.options];
    if (!source || !checkout) return undefined;
    const files = checkout.tree.endingWith(source);
    const isOwn = (file: string): boolean => {
      const manifest = checkout.tree.read(`${file.slice(0, -source.length)}Cargo.toml`);
      return [...manifest.matchAll(/^name\s*=\s*"(.+)"/gm)].some(([, name]) => name?.replaceAll('-', '_') === crate);
    };
    const file = files.length === 1 ? files[0] : files.find(isOwn);
    return file && checkout.relative(file);
  }
}
