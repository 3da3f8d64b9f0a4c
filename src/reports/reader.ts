/** What the readers of all formats share. */
import { InputError } from '../formats/errors.js';
import { stripEscapes } from '../formats/text.js';
import type { ElementFilter } from '../formats/xml-stream.js';
import type { Checkout } from './checkout.js';
import type { Category, ReportItem } from './item.js';
import { relativise, under } from './paths.js';

export { isAbsolute, relativise, under } from './paths.js';

export interface ReadOptions {
  /** Paths inside this absolute directory are made relative to it. */
  baseDir?: string;
  /** Finds the files that a report names. With it, paths are those of the repository, and `baseDir` is not used. */
  checkout?: Checkout;
  /** Whether the program that wrote the report exited with 0, where that is known. */
  runnerPassed?: boolean;
  /** Told when the report shows that the run went wrong outside any test, as when it stopped half way. */
  onBrokenRun?: (message: string) => void;
}

export type Bytes = AsyncIterable<Uint8Array>;
export type Reader = (bytes: Bytes, options: ReadOptions) => AsyncIterable<ReportItem>;

/** An item without the fields that are absent or empty. */
export function itemOf(type: string, fields: Record<string, string | number | undefined>): ReportItem {
  const item: ReportItem = { type };
  for (const name in fields) {
    const value = fields[name];
    if (value !== undefined && value !== '') item[name] = String(value);
  }
  return item;
}

interface Shape {
  /** For messages, such as "JUnit". */
  format: string;
  roots: readonly string[];
  /** What the root may hold, where formats share a root. */
  sections?: readonly string[];
}

/** Refuses a document of another format, which would otherwise read as a report with nothing wrong in it. */
export function expecting({ format, roots, sections }: Shape, pick: ElementFilter): ElementFilter {
  return (element) => {
    const { name, parent, line } = element;
    if (!parent && !roots.includes(name)) {
      const wanted = roots.map((root) => `<${root}>`).join(' or ');
      throw new InputError(`not a ${format} report: the root is <${name}>, not ${wanted}`, { line });
    }
    if (parent && !parent.parent && sections && !sections.includes(name)) {
      throw new InputError(`not a ${format} report: <${parent.name}> holds <${name}>`, { line });
    }
    return pick(element);
  };
}

/** The path to report for a file. `roots` are the directories that the report says it may be relative to. */
export function pathOf(file: string | undefined, { baseDir, checkout }: ReadOptions, roots: string[] = []): string {
  if (!file) return '';
  return checkout ? checkout.locate(file, roots) : relativise(under(roots[0], file), baseDir);
}

/** A duration as a decimal number. Some runners write it in their locale: `1,234.5`, `1.234,5`, `1 234,5` or `0,25`. */
export function secondsOf(text: string | undefined): string | undefined {
  const digits = text?.replace(/[\s'’]/g, '') ?? '';
  const hasDecimalComma = digits.lastIndexOf(',') > digits.lastIndexOf('.');
  const plain = hasDecimalComma ? digits.replaceAll('.', '').replace(',', '.') : digits.replaceAll(',', '');
  return plain && Number.isFinite(Number(plain)) ? plain : undefined;
}

/** XML cannot hold an escape character, so runners that colour their messages write a reference or a stand-in. */
const WRITTEN_ESCAPE = /(?:&#27;|&#x0*1b;|#x1b)(?=\[)/gi;

/** A failure's message and details as one text without colour, saying nothing twice. */
export function tracebackOf(message: string | undefined, details: string | undefined): string {
  const [heading = '', body = ''] = [message, details].map((text = '') =>
    stripEscapes(text.replace(WRITTEN_ESCAPE, '\x1b')).replaceAll('\r\n', '\n').trim(),
  );
  return body.includes(heading) ? body : `${heading}\n${body}`.trimEnd();
}

/** Cuts `Namespace.Class.Method(1.5)` at the last dot before the arguments. */
export function splitQualifiedName(qualified: string): { fixture?: string; name: string } {
  const start = /^[^\s(<]*/.exec(qualified)?.[0] ?? '';
  const dot = start.lastIndexOf('.');
  return dot > 0 ? { fixture: qualified.slice(0, dot), name: qualified.slice(dot + 1) } : { name: qualified };
}

/** A copy to keep for long. V8 lets a substring hold on to the whole chunk that it was cut from. */
export function detached<T>(value: T): T {
  return JSON.parse(JSON.stringify(value)) as T;
}

export interface Report {
  category: Category;
  /** Read as they are asked for. A fault in the file is thrown from here, as an InputError. */
  items: AsyncIterable<ReportItem>;
}
