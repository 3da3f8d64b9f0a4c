import { InputError } from '../../formats/errors.js';
import type { ReportItem } from '../item.js';
import { excerpt, readLines, type Line } from '../lines.js';
import type { Bytes, ReadOptions } from '../reader.js';
import { renamed } from '../test-names.js';
import { TestPoint, unescapeName } from './tap-point.js';

/** The whole stream, or a subtest in it. */
interface Level {
  indent: number;
  name?: string;
  planned?: number;
  points: number;
  failed: boolean;
}

const MAX_DEPTH = 100;

/** With `--verbose`, prove joins the streams of its scripts. It heads each with its name, and ends it with a verdict. */
const PROVE_HEADING = /^(?:\[[\d:]+\] )?([^\s#]\S{0,500}) \.{2,}(?: (skipped: .*|ok\b.*))?$/;
const PROVE_PASSED = /^ok(?: +[\d.]+ m?s\b.*)?$/;
const PROVE_FAILED = /^(Dubious, test returned|No subtests run|Failed \d+\/\d+ subtests)/;

/** Counts the innermost test points. One that closes a subtest counts only if it fails where nothing inside it did. */
export async function* readTap(bytes: Bytes, options: ReadOptions): AsyncGenerator<ReportItem> {
  const parser = new TapParser(options);
  for await (const line of readLines(bytes)) {
    parser.read(line);
    if (parser.ready.length > 0) yield* parser.ready.splice(0);
  }
  parser.end();
  yield* parser.ready;
}

class TapParser {
  readonly ready: ReportItem[] = [];
  private top: Level = { indent: 0, points: 0, failed: false };
  private readonly subtests: Level[] = [];
  /** The last test point, kept while its diagnostics may follow. */
  private last?: { point: TestPoint; fixture: string; inner?: Level };
  /** The points whose subtests follow them in braces. */
  private readonly braced: { point: TestPoint; indent: number }[] = [];
  private announced?: string;
  /** The script whose stream this is, in the output of prove. */
  private script?: { name: string; over: boolean };
  private recognised = false;
  private bailedOut = false;

  constructor(private readonly options: ReadOptions) {}

  read({ text, number }: Line): void {
    const content = text.trimStart();
    const indent = text.length - content.length;
    if (this.last?.point.takeYaml(text, indent) || content === '') return;
    if (!this.recognised && /^(<\?xml|<testsuite)/.test(content)) {
      throw new InputError(`not a TAP report: found ${excerpt(content)}`, { line: number });
    }
    if (indent === 0 && this.readProve(content)) return;
    const point = TestPoint.parse(content);
    const plan = /^1\.\.(\d+)\s*(#|$)/.exec(content);
    const subtest = /^# Subtest(?::|$)(.*)/.exec(content);
    // A description may simply end in a brace, in which case no closing one comes.
    if (point || plan) this.closeBrace(indent);
    if (point?.opensBrace) this.openBrace(point, indent);
    else if (point) this.addPoint(point, indent);
    else if (plan) this.enter(indent).planned = Number(plan[1]);
    else if (subtest) this.announce(unescapeName(subtest[1] ?? ''), indent);
    else if (content === '}') this.closeBrace(indent);
    else if (/^Bail out!/i.test(content)) this.bailOut(content);
    else if (/^TAP version \d+$/i.test(content)) this.recognised = true;
    else if (content.startsWith('#')) this.last?.point.addComment(content);
    else if (indent > this.level.indent) this.last?.point.addText(text.slice(Math.min(indent, this.level.indent + 2)));
  }

  /** Whether the line is prove's own. */
  private readProve(line: string): boolean {
    const [, name, verdict] = PROVE_HEADING.exec(line) ?? [];
    const { script, top } = this;
    if (name && (script || !this.recognised)) {
      if (script) this.endStream();
      this.top = { indent: 0, points: 0, failed: false };
      this.subtests.length = 0;
      this.script = { name, over: verdict !== undefined };
      this.recognised ||= verdict?.startsWith('skipped') === true;
      return true;
    }
    if (!script) return false;
    if (PROVE_FAILED.test(line) && !script.over && !top.failed) {
      script.over = true;
      this.options.onBrokenRun?.(`${script.name}: ${line}`);
    }
    return PROVE_PASSED.test(line) && top.points >= (top.planned ?? Infinity);
  }

  end(): void {
    if (!this.recognised) throw new InputError('not a TAP report: it has no plan (1..N) and no "ok" or "not ok" line');
    this.endStream();
  }

  private endStream(): void {
    for (const { point, indent } of this.braced.splice(0).reverse()) this.addPoint(point, indent);
    this.flush();
    const { planned, points } = this.top;
    if (this.bailedOut || this.script?.over) return;
    const where = this.script ? `${this.script.name}: ` : '';
    if (planned === undefined)
      this.options.onBrokenRun?.(`${where}there is no plan (1..N), so the run may have been cut short`);
    else if (planned > points)
      this.options.onBrokenRun?.(`${where}${planned} tests were planned, but only ${points} ran`);
  }

  /** TAP 14 writes this comment at the parent's indentation, older producers at the subtest's own. */
  private announce(name: string, indent: number): void {
    if (indent > this.level.indent && this.announced === undefined) {
      this.announced = name;
      this.enter(indent);
    } else {
      if (indent > this.level.indent) this.enter(indent);
      this.flush();
      this.announced = name;
    }
  }

  private addPoint(point: TestPoint, indent: number): void {
    this.flush();
    let inner: Level | undefined;
    while (indent < this.level.indent) {
      const failed = inner?.failed ?? false;
      inner = this.subtests.pop();
      if (inner) inner.failed ||= failed;
    }
    const level = this.enter(indent);
    level.points++;
    level.failed ||= point.status === 'failure' || inner?.failed === true;
    const fixture = this.subtests.flatMap(({ name }) => name || []).join(' > ');
    this.last = { point, fixture, inner };
    this.announced = undefined;
  }

  private openBrace(point: TestPoint, indent: number): void {
    this.enter(indent);
    this.braced.push({ point, indent });
    this.announced = point.name;
  }

  private closeBrace(indent: number): void {
    const opened = this.braced.at(-1);
    if (opened?.indent === indent) {
      this.braced.pop();
      this.addPoint(opened.point, indent);
    }
  }

  private bailOut(line: string): void {
    if (!this.bailedOut) this.options.onBrokenRun?.(`the run stopped: ${line}`);
    this.recognised = this.bailedOut = true;
  }

  private get level(): Level {
    return this.subtests.at(-1) ?? this.top;
  }

  /** The level that a line with this indentation belongs to, opening a subtest if it is deeper than the last. */
  private enter(indent: number): Level {
    this.flush();
    this.recognised = true;
    if (indent > this.level.indent && this.subtests.length < MAX_DEPTH) {
      this.subtests.push({ indent, name: this.announced, points: 0, failed: false });
      this.announced = undefined;
    }
    return this.subtests.findLast((level) => level.indent <= indent) ?? this.top;
  }

  private flush(): void {
    if (!this.last) return;
    const { point, fixture, inner } = this.last;
    this.last = undefined;
    const isGroup = (inner !== undefined && inner.points > 0) || point.isSuite;
    if (!isGroup || (point.status === 'failure' && !inner?.failed)) {
      const script = this.script?.name;
      const item = point.toItem(fixture, this.options, script);
      this.ready.push(script ? renamed(item, { fixture: fixture ? `${script} > ${fixture}` : script }) : item);
    }
  }
}
