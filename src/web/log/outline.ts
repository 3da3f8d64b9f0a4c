/** Finds a line of a log by its number, without reading all that comes before it each time. */
import type { AdmittedBuild } from '../../api/build.js';
import { readLog } from '../../master/builds/stored-results.js';
import type { Blobs } from '../../store/blobs.js';
import { attemptPrefix } from '../../store/layout.js';

const BLOCK_LINES = 250;
const BLOCK_BYTES = 128 * 1024;
const LINE_BYTES = 16 * 1024;
const REMEMBERED = 200;
const LINE_FEED = 0x0a;

export interface StoredLine {
  number: number;
  /** In the format of protocol/log.ts. */
  text: string;
  /** The bytes that were left off its end. */
  cut: number;
}

/** Where each block of a step's log starts. Lines count from 1. A log only grows, so what is known stays true. */
export class Outline {
  lines = 0;
  private size = 0;
  private readonly firstLines: number[] = [];
  private readonly offsets: number[] = [];
  private scanning: Promise<unknown> = Promise.resolve();

  constructor(private readonly read: (offset: number) => AsyncIterable<Buffer>) {}

  /** Takes in what has been added since the last time. */
  async update(): Promise<this> {
    const scan = this.scanning.then(() => this.scan());
    this.scanning = scan.catch(() => undefined);
    await scan;
    return this;
  }

  /** The first line of the block that is `shift` blocks from that of this line; past the last block, the next line. */
  blockStart(line: number, shift = 0): number {
    return this.firstLines[Math.max(0, this.blockOf(line) + shift)] ?? this.lines + 1;
  }

  /** The lines from the start of the block that holds `first`, up to `last`. */
  async *linesAround(first: number, last: number): AsyncIterable<StoredLine> {
    if (first > last) return;
    let number = this.blockStart(first);
    let [held, length]: [Buffer[], number] = [[], 0];
    for await (const chunk of this.read(this.offsets[this.blockOf(first)] ?? 0)) {
      for (let start = 0; start < chunk.length;) {
        const feed = chunk.indexOf(LINE_FEED, start);
        const end = feed < 0 ? chunk.length : feed;
        if (length < LINE_BYTES) held.push(chunk.subarray(start, Math.min(end, start + LINE_BYTES - length)));
        length += end - start;
        if (feed < 0) break;
        yield { number, text: Buffer.concat(held).toString(), cut: Math.max(0, length - LINE_BYTES) };
        if (++number > last) return;
        [held, length, start] = [[], 0, end + 1];
      }
    }
  }

  private blockOf(line: number): number {
    return this.firstLines.findLastIndex((first) => first <= line);
  }

  private async scan(): Promise<void> {
    let position = this.size;
    let blockIsFullAt = (this.firstLines.at(-1) ?? -Infinity) + BLOCK_LINES;
    let blockEnd = (this.offsets.at(-1) ?? 0) + BLOCK_BYTES;
    for await (const chunk of this.read(position)) {
      for (let feed = chunk.indexOf(LINE_FEED); feed >= 0; feed = chunk.indexOf(LINE_FEED, feed + 1)) {
        if (++this.lines >= blockIsFullAt || this.size >= blockEnd) {
          this.firstLines.push(this.lines);
          this.offsets.push(this.size);
          [blockIsFullAt, blockEnd] = [this.lines + BLOCK_LINES, this.size + BLOCK_BYTES];
        }
        this.size = position + feed + 1;
      }
      position += chunk.length;
    }
  }
}

/** The most recently used come last. */
const outlines = new Map<string, Outline>();

export function outlineOf(blobs: Blobs, build: AdmittedBuild, step: number): Promise<Outline> {
  const key = `${build.metadata.uid} ${attemptPrefix(build)} ${step}`;
  const outline = outlines.get(key) ?? new Outline((offset) => readLog(blobs, build, step, offset));
  outlines.delete(key);
  outlines.set(key, outline);
  if (outlines.size > REMEMBERED) outlines.delete(outlines.keys().next().value as string);
  return outline.update();
}
