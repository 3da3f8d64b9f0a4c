import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import path from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { messageOf } from '../../formats/errors.js';
import { InfrastructureError } from '../infrastructure-error.js';

const PIECE = 64 * 1024;

/** Reads part of a file. The pieces share one buffer, so each must be used up before the next is asked for. */
export function* readPieces(descriptor: number, start: number, end: number): Generator<Buffer> {
  const buffer = Buffer.allocUnsafe(Math.min(PIECE, end - start));
  for (let position = start; position < end;) {
    const length = readSync(descriptor, buffer, 0, Math.min(buffer.length, end - position), position);
    if (length === 0) throw new Error('the file became shorter while it was being read');
    position += length;
    yield buffer.subarray(0, length);
  }
}

/**
 * Text that is appended to and read back: in memory while it is small, then in a file. Writes are synchronous, so a
 * program that prints faster than the disk takes it is held up rather than buffered.
 */
export class Spool {
  size = 0;
  #text = '';
  #descriptor?: number;

  constructor(private readonly directory: string) {}

  append(text: string): void {
    const length = Buffer.byteLength(text);
    try {
      if (this.#descriptor === undefined && this.size + length <= PIECE) this.#text += text;
      else this.#write((this.#descriptor ??= this.#moveToFile()), text, this.size);
    } catch (error) {
      throw new InfrastructureError(messageOf(error));
    }
    this.size += length;
  }

  bytes(start = 0, end = this.size): Iterable<Buffer> {
    if (this.#descriptor === undefined) return [Buffer.from(this.#text).subarray(start, end)];
    return readPieces(this.#descriptor, start, end);
  }

  *text(start = 0, end = this.size): Generator<string> {
    const decoder = new StringDecoder();
    for (const piece of this.bytes(start, end)) yield decoder.write(piece);
  }

  /** The position after the first line break at or after `from`, or else the end. */
  endOfLine(from: number): number {
    let position = Math.min(from, this.size);
    for (const piece of this.bytes(position)) {
      const index = piece.indexOf('\n');
      if (index >= 0) return position + index + 1;
      position += piece.length;
    }
    return position;
  }

  close(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
    this.#text = '';
    this.size = 0;
  }

  #moveToFile(): number {
    const file = path.join(this.directory, `.spool-${randomUUID()}`);
    const descriptor = openSync(file, 'wx+', 0o600);
    try {
      // Without a name, it is out of a build's reach and is not left behind if the slave is killed.
      unlinkSync(file);
      this.#write(descriptor, this.#text, 0);
    } catch (error) {
      closeSync(descriptor);
      throw error;
    }
    this.#text = '';
    return descriptor;
  }

  #write(descriptor: number, text: string, position: number): void {
    if (writeSync(descriptor, text, position) < Buffer.byteLength(text)) {
      throw new Error(`the disk of ${this.directory} is full`);
    }
  }
}
