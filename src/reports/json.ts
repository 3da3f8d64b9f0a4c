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
  let banner = '';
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

  for await (const chunk of decodeStream(bytes)) {
    // Line by line, because the parser does not say where it stumbled.
    for (const piece of chunk.split(/(?<=\n)/)) {
      if (!begun) banner += piece;
      begun ||= banner.length > 1000 || !BANNER.test(banner);
      if (begun) parse(() => parser.write(banner || piece));
      if (begun || piece.endsWith('\n')) banner = '';
      if (piece.endsWith('\n')) line++;
    }
    for (const found of ready.splice(0)) yield found;
  }
  if (!parser.isEnded) parse(() => parser.end());
  yield* ready;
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
