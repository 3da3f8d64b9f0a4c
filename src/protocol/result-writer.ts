import { element, escapeText, isPlainName, startTag } from '../formats/xml-write.js';
import type { ReportItem } from '../reports/item.js';
import type { AnyErrorKind, ProgramEnd } from './extensions.js';
import { decodeLogLine } from './log.js';

export interface StepError extends ProgramEnd {
  message: string;
  kind: AnyErrorKind;
  generator?: string;
}

export interface ResultReport {
  category: string;
  generator?: string;
  /** Pieces of the text that `writeItem` gave for its items. */
  xml: Iterable<string>;
}

/** A step's result, whose large parts are read piece by piece. */
export interface StepResult {
  step: string;
  failed: boolean;
  /** In seconds. */
  duration: number;
  /** Each chunk is whole lines in the format of log.ts. */
  logs: Iterable<{ generator?: string; chunks: Iterable<string> }>;
  errors: Iterable<StepError>;
  reports: Iterable<ResultReport>;
}

const ITEM_ELEMENTS = new Map([
  ['test', 'test'],
  ['coverage', 'coverage'],
  ['lint', 'problem'],
  ['metric', 'metric'],
]);

export function* writeResult(result: StepResult): Generator<string> {
  const status = result.failed ? 'failure' : 'success';
  yield startTag('result', { step: result.step, status, duration: result.duration.toFixed(3) });
  for (const { generator, chunks } of result.logs) {
    yield startTag('log', { generator });
    for (const chunk of chunks) yield chunk.slice(0, -1).split('\n').map(writeMessage).join('');
    yield '</log>';
  }
  for (const { message, kind, generator, status, early } of result.errors) {
    yield element('error', { kind, generator, status, early: early ? 'true' : undefined }, escapeText(message));
  }
  for (const report of result.reports) yield* writeReport(report);
  yield '</result>';
}

function writeMessage(line: string): string {
  const { level, text } = decodeLogLine(line);
  const message = escapeText(text).trimEnd();
  return message || level !== 'info' ? `<message level="${level}">${message}</message>` : '';
}

export function* writeReport({ category, generator, xml }: ResultReport): Generator<string> {
  yield startTag('report', { category, generator });
  yield* xml;
  yield '</report>';
}

export function writeItem(category: string, item: ReportItem): string {
  const name = ITEM_ELEMENTS.get(category) ?? 'item';
  const fields = new Map<string, string | undefined>();
  for (const key of Object.keys(item)) {
    const value = item[key];
    // One field with an illegal name or an unbound prefix would have the master refuse the whole result.
    if (key !== 'type' || value !== name) fields.set(isPlainName(key) ? key : plainName(key), value);
  }
  return element(name, fields);
}

function plainName(key: string): string {
  const name = key.replace(/[^\w.-]/g, '_');
  return isPlainName(name) ? name : `_${name}`;
}
