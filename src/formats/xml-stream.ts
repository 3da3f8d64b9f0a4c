import { SaxesParser } from 'saxes';
import { InputError } from './errors.js';
import { decodeStream } from './text.js';

export interface StreamedElement {
  /** Without its namespace prefix. */
  readonly name: string;
  /** Has no prototype, so any name is safe to look up. */
  readonly attributes: Readonly<Record<string, string | undefined>>;
  readonly parent: StreamedElement | undefined;
  readonly line: number;
  /** Filled only inside a picked element, as is `text`. */
  readonly children: StreamedElement[];
  text: string;
}

/** Called at each start tag outside picked elements. It may throw to refuse the document. */
export type ElementFilter = (element: StreamedElement) => boolean;

const MAX_DEPTH = 500;

/** Test runners paste raw program output into their XML, and editors leave blank lines above the declaration. */
const TOLERATED = /^(disallowed character\.|malformed character entity|an XML declaration must be at the start)/;

/** Cargo writes a document for each test program, one after the other. The parser takes a later declaration for more of the first. */
const NEXT_DOCUMENT =
  /^(documents may contain only one root|inappropriately located doctype|expected (one of|the name) |did not expect any more name)/;

/** Yields each picked element with its content and keeps nothing else, so memory does not grow with the document. */
export async function* streamElements(
  bytes: AsyncIterable<Uint8Array>,
  pick: ElementFilter,
): AsyncGenerator<StreamedElement> {
  const ready: StreamedElement[] = [];
  const parser = createParser(pick, ready);
  for await (const chunk of decodeStream(bytes)) {
    // Each of several documents may have a byte-order mark.
    parser.write(chunk.replaceAll('\ufeff', ''));
    for (const element of ready.splice(0)) yield element;
  }
  parser.close();
}

function createParser(pick: ElementFilter, ready: StreamedElement[]): SaxesParser {
  const parser = new SaxesParser();
  let current: StreamedElement | undefined;
  let picked: StreamedElement | undefined;
  let [depth, documents] = [0, 0];
  const addText = (text: string): void => {
    if (picked && current) current.text += text;
  };

  parser.on('error', ({ message }) => {
    const cause = message.replace(/^\d+:\d+: /, '');
    if (TOLERATED.test(cause) || (documents > 0 && NEXT_DOCUMENT.test(cause))) return;
    // The parser takes CDATA in a later document for text after the first.
    if (depth > 0 && cause.startsWith('text data outside of root')) return;
    throw new InputError(`not well-formed XML: ${cause.replace(/\.$/, '')}`, { line: parser.line });
  });
  parser.on('cdata', addText);
  parser.on('opentag', ({ name, attributes }) => {
    const { line } = parser;
    if (++depth > MAX_DEPTH) throw new InputError(`elements are nested more than ${MAX_DEPTH} deep`, { line });
    current = { name: name.slice(name.indexOf(':') + 1), attributes, parent: current, line, children: [], text: '' };
    if (picked) current.parent?.children.push(current);
    else if (pick(current)) {
      picked = current;
      // The parser gathers text only while someone listens, which spares it a suite's captured output.
      parser.on('text', addText);
    }
  });
  parser.on('closetag', () => {
    if (--depth === 0) documents++;
    if (picked && picked === current) {
      ready.push(picked);
      picked = undefined;
      parser.off('text');
    }
    current = current?.parent;
  });
  return parser;
}

/** The first element down a path of names. */
export function childOf(element: StreamedElement | undefined, ...path: string[]): StreamedElement | undefined {
  return path.reduce((found, name) => found?.children.find((child) => child.name === name), element);
}

/** The trimmed text of the first element down a path of names; empty if there is none. */
export function textOf(element: StreamedElement | undefined, ...path: string[]): string {
  return childOf(element, ...path)?.text.trim() ?? '';
}

/** The nearest enclosing element that passes a test. */
export function ancestorOf(
  element: StreamedElement,
  test: (ancestor: StreamedElement) => boolean,
): StreamedElement | undefined {
  let found = element.parent;
  while (found && !test(found)) found = found.parent;
  return found;
}
