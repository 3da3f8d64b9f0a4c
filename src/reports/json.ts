/** Reading JSON of which any part may be missing or of another type. */
import { JSONParser } from '@streamparser/json';
import { InputError, messageOf } from '../formats/errors.js';
import { decodeStream } from '../formats/text.js';
import type { Bytes } from './reader.js';

export interface JsonValue {
  /** From the document down. */
  keys: (string | number | undefined)[];
  value: unknown;
}

/** What npm and yarn print before the output of a script. */
export const BANNER = /^(?:> |\$ |yarn run |\s*$)/;

/** Yields the values at some paths, such as `$.results.*`, and keeps nothing else. `onToken` sees every token. */
export async function* streamJson(
  bytes: Bytes,
  paths: string[],
  onToken?: (value: unknown) => void,
): AsyncGenerator<JsonValue> {
  const ready: JsonValue[] = [];
  let [line, begun] = [1, false];
  const parser = new JSONParser({ paths, keepStack: false });
  parser.onValue = ({ value, key, stack }) =>
    ready.push({ keys: [...stack.slice(1).map((level) => level.key), key], value });
  if (onToken) parser.onToken = ({ value }) => onToken(value);
  const parse = (step: () => void): void => {
    try {
      step();
    } catch (error) {
      throw new InputError(`not valid JSON: ${causeOf(error)}`, { line });
    }
  };

  for await (const pieces of piecesOf(bytes)) {
    // Line by line, because the parser does not say where it stumbled.
    for (const piece of pieces) {
      begun ||= !BANNER.test(piece);
      if (begun && piece !== '') parse(() => parser.write(piece));
      if (piece.endsWith('\n')) line++;
    }
    for (const found of ready.splice(0)) yield found;
  }
  if (!parser.isEnded) parse(() => parser.end());
  yield* ready;
}

/** Google Benchmark and Python write these, each on a line of its own, although JSON has no such numbers. */
const NOT_FINITE = /^([ \t]*(?:"[^"]*": )?)-?(?:NaN|Infinity)(?=,?\r?\n)/;

/** Whole lines, but for long ones, which come as they are read. */
async function* piecesOf(bytes: Bytes): AsyncGenerator<string[]> {
  let rest = '';
  for await (const chunk of decodeStream(bytes)) {
    const pieces = (rest + chunk).split(/(?<=\n)/);
    const last = pieces.at(-1) ?? '';
    rest = last.endsWith('\n') || last.length > 1000 ? '' : (pieces.pop() ?? '');
    yield pieces.map((piece) => piece.replace(NOT_FINITE, '$1null'));
  }
  yield [rest];
}

function causeOf(error: unknown): string {
  const message = messageOf(error);
  return /ended in/i.test(message)
    ? 'the file is cut short'
    : message.replace(/ (at (chunk )?position|in state).*/s, '');
}

/** The object on a line of a stream that has other lines too. */
export function objectOn(line: string): unknown {
  try {
    return line.trimStart().startsWith('{') ? JSON.parse(line) : undefined;
  } catch {
    return undefined;
  }
}

export function valueAt(value: unknown, ...keys: string[]): unknown {
  return keys.reduce(
    (found, key) => (typeof found === 'object' && found !== null ? (found as Record<string, unknown>)[key] : undefined),
    value,
  );
}

export function textAt(value: unknown, ...keys: string[]): string | undefined {
  const found = valueAt(value, ...keys);
  return typeof found === 'string' || typeof found === 'number' ? String(found) : undefined;
}

export function numberAt(value: unknown, ...keys: string[]): number | undefined {
  const found = valueAt(value, ...keys);
  return typeof found === 'number' && Number.isFinite(found) ? found : undefined;
}

export function listAt(value: unknown, ...keys: string[]): unknown[] {
  const found = valueAt(value, ...keys);
  return Array.isArray(found) ? found : [];
}
