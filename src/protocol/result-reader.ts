/** Reads the `<result>` of a step as it arrives. Its memory grows with the largest element, and not with the body. */
import { SaxesParser, type SaxesTagPlain } from 'saxes';
import { InputError } from '../formats/errors.js';
import { DEFAULT_XML_LIMITS } from '../formats/xml.js';
import type { ReportItem } from '../reports/item.js';
import type { AnyErrorKind, ProgramEnd } from './extensions.js';
import type { LogLevel } from './log.js';
import { ResultRepair, withoutEscapes } from './result-repair.js';

export type ResultEvent =
  | { type: 'start'; step: string; failed: boolean; output?: Buffer }
  | { type: 'log'; level: LogLevel; text: string }
  | { type: 'error'; kind: AnyErrorKind; message: string; end?: ProgramEnd }
  | { type: 'item'; category: string; item: ReportItem }
  | { type: 'no items'; category: string };

export interface ResultLimits {
  maxDepth: number;
  /** The most characters in one log message, error or report item. */
  maxElementSize: number;
}

/** The result may be well-formed, but is past one of its limits. */
export class ResultLimitError extends InputError {}

const DEFAULT_RESULT_LIMITS: ResultLimits = {
  maxDepth: DEFAULT_XML_LIMITS.maxDepth,
  maxElementSize: 64 * 1024 * 1024,
};

/**
 * Gives the events in batches, none of them empty; the very first is `start`. An InputError can come after any batch,
 * so a result is not to be accepted before the end.
 */
export async function* readResult(
  body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  limits: Partial<ResultLimits> = {},
): AsyncIterable<ResultEvent[]> {
  const { maxDepth = DEFAULT_RESULT_LIMITS.maxDepth, maxElementSize = DEFAULT_RESULT_LIMITS.maxElementSize } = limits;
  const repair = new ResultRepair();
  const parser = new ResultParser({ maxDepth, maxElementSize });
  for await (const chunk of body) {
    const events = parser.write(repair.push(chunk), false);
    if (events.length > 0) yield events;
  }
  const events = parser.write(repair.push(), true);
  if (events.length > 0) yield events;
}

class ResultParser {
  private readonly xml = new SaxesParser();
  private events: ResultEvent[] = [];
  private depth = 0;
  /** The name of the open child of the root. */
  private section = '';
  private category = '';
  private hasItems = false;
  private fields = new Map<string, string>();
  /** Of the open message, error or field of an item. */
  private text = '';
  private itemText = '';
  private written = 0;
  private elementStart = 0;

  constructor(private readonly limits: ResultLimits) {
    this.xml.on('opentag', (tag) => this.open(tag));
    this.xml.on('closetag', (tag) => this.close(tag));
    this.xml.on('text', (text) => this.addText(text));
    this.xml.on('cdata', (text) => this.addText(text));
    this.xml.on('error', ({ message }) => {
      this.fail(`the result is not well-formed XML: ${message.replace(/^\d+:\d+: |\.$/g, '').slice(0, 200)}`);
    });
  }

  write(text: string, last: boolean): ResultEvent[] {
    this.xml.write(text);
    this.written += text.length;
    this.checkSize(this.written);
    if (last) this.xml.close();
    const { events } = this;
    this.events = [];
    return events;
  }

  private open(tag: SaxesTagPlain): void {
    const depth = ++this.depth;
    if (depth > this.limits.maxDepth)
      this.fail(`elements nest deeper than the limit of ${this.limits.maxDepth}`, ResultLimitError);
    if (depth === 1) {
      const step = this.required(tag, 'step');
      const failed = this.required(tag, 'status') === 'failure';
      const { output } = tag.attributes;
      this.events.push({ type: 'start', step, failed, ...(output && { output: Buffer.from(output, 'base64') }) });
    } else if (depth === 2) {
      this.section = tag.name;
      this.hasItems = false;
      if (tag.name === 'report') this.category = this.required(tag, 'category');
    } else if (depth === 3 && this.section === 'report') {
      this.fields = new Map([['type', tag.name], ...Object.entries(tag.attributes)]);
      this.itemText = '';
    }
  }

  private addText(text: string): void {
    if (this.section === 'report' && this.depth === 3) this.itemText += text;
    else if (this.depth > 2 || this.section === 'error') this.text += text;
  }

  private close({ name, attributes }: SaxesTagPlain): void {
    const depth = this.depth--;
    const { section } = this;
    if (section === 'report' && depth === 4) this.fields.set(name, this.takeText());
    if (depth > (section === 'error' ? 2 : 3)) return;

    this.checkSize(this.xml.position);
    this.elementStart = this.xml.position;
    const text = withoutEscapes(this.takeText());
    if (section === 'error') {
      const { kind, status, early } = attributes;
      const end = status && { status: Number(status), early: early === 'true' };
      this.events.push({ type: 'error', kind: kindOf(kind, text), message: text, ...(end && { end }) });
    } else if (depth === 3 && section === 'log' && name === 'message') {
      this.events.push({ type: 'log', level: levelOf(attributes.level), text });
    } else if (depth === 3 && section === 'report') {
      this.events.push({ type: 'item', category: this.category, item: this.item(name) });
      this.hasItems = true;
    } else if (section === 'report' && !this.hasItems) {
      this.events.push({ type: 'no items', category: this.category });
    }
    if (depth === 2) this.section = '';
  }

  private item(name: string): ReportItem {
    const ownText = this.itemText.trim();
    if (name === 'problem' && ownText && !this.fields.get('msg')) this.fields.set('msg', ownText);
    return Object.fromEntries([...this.fields].map(([field, value]) => [field, withoutEscapes(value)]));
  }

  private takeText(): string {
    const { text } = this;
    this.text = '';
    return text;
  }

  private required({ name, attributes }: SaxesTagPlain, attribute: string): string {
    return withoutEscapes(attributes[attribute] ?? this.fail(`<${name}> needs a "${attribute}" attribute`));
  }

  private checkSize(position: number): void {
    if (position - this.elementStart <= this.limits.maxElementSize) return;
    this.fail(
      `a log message, error or report item is longer than the limit of ${this.limits.maxElementSize} characters`,
      ResultLimitError,
    );
  }

  private fail(problem: string, Kind = InputError): never {
    throw new Kind(problem, { line: this.xml.line, column: Math.max(this.xml.column, 1) });
  }
}

/** Ant's `warn` arrives as it is. */
function levelOf(level: string | undefined): LogLevel {
  if (level === 'error' || level === 'fatal') return 'error';
  return level === 'warning' || level === 'warn' ? 'warning' : 'info';
}

// The wording of the original slave, which sends no kind. A negative status is a signal, and so does not match.
const TESTS_FAILED = /^\d+ of \d+ tests? failed$/;
const PROGRAM_FAILED = /^(?:(?:Executing|Piping through) .* failed \(error code |[\w -]{1,40} failed \()[1-9]\d*\)$/;

function kindOf(kind: string | undefined, message: string): AnyErrorKind {
  if (kind !== undefined) return kind === 'exit' || kind === 'tests' || kind === 'infrastructure' ? kind : 'other';
  const wording = message.trim();
  if (TESTS_FAILED.test(wording)) return 'tests';
  return PROGRAM_FAILED.test(wording) ? 'exit' : 'other';
}
