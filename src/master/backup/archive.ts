/** A backup is a tar file, compressed with gzip. docs/backup.md lists its members. */
import { once } from 'node:events';
import { Readable, type Writable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { Header } from 'tar/header';
import { Parser } from 'tar/parse';
import { Pax } from 'tar/pax';
import type { ReadEntry } from 'tar/read-entry';
import { clip } from '../../formats/clip.js';
import { codeOf, InputError, messageOf } from '../../formats/errors.js';
import { Slots } from '../../sources/slots.js';

/** It must grow when an older release could not restore an archive, as when the format of the blob store does. */
export const FORMAT = 1;
export const FIRST = 'bitten-backup.json';
export const LAST = 'end.json';
export const RESOURCES = 'resources/';
export const BLOBS = 'blobs/';

export interface Opening {
  format: number;
  release: string;
  namespace: string;
  madeAt: string;
}

export interface Closing {
  /** How many members come before it. */
  members: number;
  configurations: number;
  builds: number;
  nextBuildNumber: number;
}

export interface Member {
  name: string;
  size: number;
  content: AsyncIterable<Uint8Array>;
}

const END = Buffer.alloc(1024);
/** An API server stores nothing as large. */
const LARGEST_JSON = 4 * 1024 * 1024;

export const damaged = (why: string): InputError => new InputError(`The backup is damaged: ${why}`);
const notABackup = (): InputError => new InputError('This is not a file that bitten backup has written');

/** Any number of tasks can add members at once. */
export class ArchiveWriter {
  members = 0;
  readonly #turns = new Slots(1);
  readonly #mtime = new Date();

  constructor(private readonly output: Writable) {}

  add(name: string, size: number, content: Uint8Array | AsyncIterable<Uint8Array>): Promise<void> {
    return this.#turns.run(async () => {
      const block = Buffer.alloc(512);
      const needsPax = new Header({ path: name, size, type: 'File', mode: 0o600, mtime: this.#mtime }).encode(block);
      if (needsPax) await this.#write(new Pax({ path: name, size }).encode());
      await this.#write(block);
      for await (const piece of content instanceof Uint8Array ? [content] : content) await this.#write(piece);
      await this.#write(END.subarray(0, (512 - (size % 512)) % 512));
      this.members++;
    });
  }

  addJson(name: string, value: object): Promise<void> {
    const bytes = Buffer.from(`${JSON.stringify(value)}\n`);
    return this.add(name, bytes.length, bytes);
  }

  end(): void {
    this.output.end(END);
  }

  async #write(bytes: Uint8Array): Promise<void> {
    const { output } = this;
    if (output.destroyed) throw new Error('Nobody reads the backup any more');
    if (output.write(bytes)) return;
    const done = new AbortController();
    await Promise.race(['drain', 'close'].map((event) => once(output, event, done))).finally(() => done.abort());
  }
}

export async function bytesOf({ content }: Member): Promise<Buffer> {
  const pieces: Uint8Array[] = [];
  for await (const piece of content) pieces.push(piece);
  return Buffer.concat(pieces);
}

export async function jsonOf(member: Member): Promise<Record<string, unknown>> {
  const text = member.size <= LARGEST_JSON ? (await bytesOf(member)).toString() : '';
  try {
    const value: unknown = JSON.parse(text);
    if (typeof value === 'object' && value !== null) return value as Record<string, unknown>;
  } catch {
    // The parser's message would only quote it.
  }
  throw damaged(`${clip(member.name, 300)} is not a JSON object of a likely size`);
}

/** The parser's events, one at a time: a member's header, the pieces of its content, and `null` after those. */
async function* eventsOf(compressed: AsyncIterable<Uint8Array>): AsyncGenerator<ReadEntry | Buffer | null> {
  const events: (ReadEntry | Buffer | null)[] = [];
  let trouble: Error | undefined;
  const parser = new Parser({
    strict: true,
    onReadEntry(entry) {
      events.push(entry);
      entry.on('end', () => events.push(null)).on('data', (bytes) => events.push(bytes));
    },
  });
  parser.on('error', (error: Error) => (trouble ??= error));
  const inflated = createGunzip({ chunkSize: 64 * 1024 });
  const source = Readable.from(compressed, { objectMode: false }).on('error', (error) => inflated.destroy(error));
  let begun = false;
  try {
    for await (const piece of source.pipe(inflated) as AsyncIterable<Buffer>) {
      // The parser would inflate a second layer too, all at once.
      if (!begun && !FIRST.startsWith(piece.toString('latin1', 0, FIRST.length))) throw notABackup();
      begun = true;
      parser.write(piece);
      if (trouble) throw damaged(trouble.message);
      yield* events.splice(0);
    }
  } catch (error) {
    if (!codeOf(error)?.startsWith('Z_')) throw error;
    if (codeOf(error) === 'Z_BUF_ERROR') throw damaged('it is cut short');
    throw /header check/.test(messageOf(error)) ? notABackup() : damaged(messageOf(error));
  } finally {
    source.destroy();
  }
}

async function* membersOf(compressed: AsyncIterable<Uint8Array>): AsyncGenerator<Member> {
  const events = eventsOf(compressed);
  try {
    for (let next = await events.next(); !next.done; next = await events.next()) {
      // What is left of a member that was not read to its end.
      if (next.value === null || Buffer.isBuffer(next.value)) continue;
      const { path: name, size, type } = next.value;
      if (type !== 'File') throw damaged(`${clip(name, 300)} is a ${type}`);
      const content = (async function* () {
        for (let piece = await events.next(); piece.value !== null; piece = await events.next()) {
          if (piece.done) throw damaged('it is cut short');
          yield piece.value as Buffer;
        }
      })();
      yield { name, size, content };
    }
  } finally {
    await events.return(undefined);
  }
}

function openingOf({ format, release, namespace, madeAt }: Record<string, unknown>): Opening {
  if (Number(format) > FORMAT) {
    const writer = `Release ${clip(String(release), 40)} wrote this backup in format ${Number(format)}`;
    throw new InputError(`${writer}, and this one reads up to ${FORMAT}`);
  }
  const isTime = typeof madeAt === 'string' && !Number.isNaN(Date.parse(madeAt));
  if (format !== FORMAT || typeof release !== 'string' || typeof namespace !== 'string' || !isTime) throw notABackup();
  return { format, release, namespace, madeAt };
}

/** Shows `visit` each member between the first and the last. It resolves only if the archive is whole. */
export async function readArchive(
  compressed: AsyncIterable<Uint8Array>,
  visit?: (member: Member) => Promise<void>,
): Promise<Opening & Closing> {
  let opening: Opening | undefined;
  let closing: Record<string, unknown> | undefined;
  let members = 0;
  for await (const member of membersOf(compressed)) {
    if (closing) throw damaged(`it goes on after ${LAST}`);
    if (!opening) opening = openingOf(await jsonOf(member));
    else if (member.name === LAST) closing = await jsonOf(member);
    else await visit?.(member);
    if (!closing) members++;
  }
  if (!opening) throw notABackup();
  if (closing?.members !== members) throw damaged('some of it is missing');
  const count = (name: keyof Closing): number => {
    const value = closing[name];
    if (typeof value === 'number' && Number.isInteger(value) && value >= 0 && value < 1e14) return value;
    throw damaged(`${LAST} has no ${name}`);
  };
  const [configurations, builds, nextBuildNumber] = [
    count('configurations'),
    count('builds'),
    count('nextBuildNumber'),
  ];
  return { ...opening, members, configurations, builds, nextBuildNumber };
}
