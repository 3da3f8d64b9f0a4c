/**
 * The blob that holds a series' history. Its first line is the `Header`. Every other line is one name's record: its
 * bucket in hexadecimal, `!` if a test of that name has ever failed or else a space, the name, a tab, and its tests.
 * Lines are in the order of their buckets, so that a large history is read and rewritten a bucket at a time.
 */
import { InputError } from '../../formats/errors.js';
import { linesOf, type Blobs } from '../../store/blobs.js';
import type { Whereabouts } from './identity.js';
import { hasEverFailed } from './outcomes.js';
import type { Run } from './run.js';

export const HISTORY_FORMAT = 1;
export const BUCKETS = 256;
const CHUNK = 64 * 1024;

export interface Header {
  format: number;
  platform: string;
  matrix?: Record<string, string>;
  /** Builds up to this number are too old to be added. */
  horizon: number;
  /** In the order in which they were added, which is that of the letters of all outcomes. */
  runs: Run[];
  /** The packed outcomes of each step, by its id. */
  steps: [string, string][];
  /** Some test has had `formerly`. */
  hasRenames?: true;
}

export interface TestRecord extends Whereabouts {
  /** The length of the fixture in the name. */
  split?: number;
  /** Packed. */
  outcomes: string;
  /** Milliseconds, of its last results that are evidence, the oldest first; null where the report gave none. */
  durations: (number | null)[];
  /** For runs of a release without history: their number, and since which revision the test had failed by then. */
  inherited?: [number, string][];
  /** The name that earlier releases gave it, and its place in the first build that had it under this one. */
  formerly?: [string, number];
}

export interface NameRecord {
  name: string;
  /** More than one if there are namesakes. */
  tests: TestRecord[];
}

export interface StoredHistory {
  header?: Header;
  lines: AsyncIterable<string[]>;
}

/** The blob is not what a master wrote. */
export class DamagedHistory extends Error {
  override readonly name = 'DamagedHistory';
}

export function parseStored<T>(text: string): T {
  try {
    return JSON.parse(text) as T;
  } catch (cause) {
    throw new DamagedHistory('It is not JSON', { cause });
  }
}

export function assertFormat(stamped: { format?: number } | null, key: string): void {
  if (typeof stamped?.format !== 'number') throw new DamagedHistory('It names no format');
  if (stamped.format > HISTORY_FORMAT)
    throw new InputError(`a newer release wrote ${key} in format ${stamped.format}; this one reads ${HISTORY_FORMAT}`);
}

/** FNV-1a. The stored order depends on it. */
export function hashOf(name: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < name.length; index++) hash = Math.imul(hash ^ name.charCodeAt(index), 0x01000193);
  return hash >>> 0;
}

export const bucketOf = (name: string): number => hashOf(name) >>> 24;

export const everFailedIn = (line: string): boolean => line[2] === '!';
/** As JSON, which is enough to look a name up without parsing the line. */
export const quotedNameIn = (line: string): string => line.slice(3, line.indexOf('\t'));

export function parseRecord(line: string): NameRecord {
  const [name, tests] = parseStored<[string, TestRecord[]]>(`[${line.slice(3).replace('\t', ',')}]`);
  return { name, tests };
}

function lineOf({ name, tests }: NameRecord): string {
  const flag = tests.some(({ outcomes }) => hasEverFailed(outcomes)) ? '!' : ' ';
  return `${bucketOf(name).toString(16).padStart(2, '0')}${flag}${JSON.stringify(name)}\t${JSON.stringify(tests)}\n`;
}

/** Calls `use` with the blob open. Without a blob there is no header, and no line. */
export async function readHistory<T>(
  blobs: Blobs,
  key: string,
  use: (stored: StoredHistory) => Promise<T> | T,
): Promise<T> {
  const batches = linesOf(await blobs.read(key))[Symbol.asyncIterator]();
  try {
    const first = await batches.next();
    const [head, ...rest] = first.done ? [] : first.value;
    const header = head === undefined ? undefined : parseStored<Header>(head);
    if (header !== undefined) assertFormat(header, key);
    async function* lines(): AsyncIterable<string[]> {
      yield rest;
      for (let next = await batches.next(); !next.done; next = await batches.next()) yield next.value;
    }
    return await use({ header, lines: lines() });
  } finally {
    await batches.return?.();
  }
}

/** The records of each bucket in turn, empty ones too. */
export async function* recordsByBucket(lines: AsyncIterable<string[]>): AsyncIterable<NameRecord[]> {
  let [bucket, records]: [number, NameRecord[]] = [0, []];
  for await (const batch of lines) {
    for (const line of batch) {
      for (const own = parseInt(line.slice(0, 2), 16); bucket < own; bucket++, records = []) yield records;
      records.push(parseRecord(line));
    }
  }
  for (; bucket < BUCKETS; bucket++, records = []) yield records;
}

export async function writeHistory(
  blobs: Blobs,
  key: string,
  header: Header,
  buckets: AsyncIterable<NameRecord[]>,
): Promise<void> {
  async function* chunks(): AsyncIterable<Buffer> {
    let text = `${JSON.stringify(header)}\n`;
    for await (const records of buckets) {
      text += records.map(lineOf).join('');
      if (text.length < CHUNK) continue;
      yield Buffer.from(text);
      text = '';
    }
    yield Buffer.from(text);
  }
  await blobs.put(key, chunks());
}
