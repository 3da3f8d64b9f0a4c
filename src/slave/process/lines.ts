import { StringDecoder } from 'node:string_decoder';

/** A longer line is cut into several, so that memory stays bounded and any line fits into a log chunk. */
export const MAX_LINE = 256 * 1024;

/** Where to cut a line that is too long, keeping surrogate pairs whole. */
export function cutOf(line: string): number {
  return (line.codePointAt(MAX_LINE - 1) ?? 0) > 0xffff ? MAX_LINE - 1 : MAX_LINE;
}

/** Takes the white space off the end of each line. A pattern such as `/ +$/gm` would be quadratic. */
export function trimLines(lines: string): string {
  if (!/[^\S\n]\n/.test(lines)) return lines;
  return lines
    .split('\n')
    .map((line) => line.trimEnd())
    .join('\n');
}

/**
 * Turns a program's bytes into blocks of whole lines, each line ended by LF. Only a piece of a line that is too long
 * comes without one.
 */
export class LineReader {
  #pending = '';
  #afterReturn = false;

  constructor(
    private readonly emit: (block: string) => void,
    private readonly decoder: { write(bytes: Buffer): string; end(): string } = new StringDecoder(),
  ) {}

  write(bytes: Buffer): void {
    let text = this.decoder.write(bytes).replaceAll('\0', '');
    if (!text) return;
    if (this.#afterReturn && text.startsWith('\n')) text = text.slice(1);
    this.#afterReturn = text.endsWith('\r');
    text = text.replace(/\r\n?/g, '\n');
    const end = text.lastIndexOf('\n') + 1;
    if (end > 0) {
      this.emit(trimLines(this.#pending + text.slice(0, end)));
      this.#pending = '';
    }
    this.#pending += text.slice(end);
    if (this.#pending.length > MAX_LINE) {
      const cut = cutOf(this.#pending);
      this.emit(this.#pending.slice(0, cut));
      this.#pending = this.#pending.slice(cut);
    }
  }

  end(): void {
    const rest = this.#pending + this.decoder.end().replaceAll('\0', '');
    this.#pending = '';
    if (rest) this.emit(`${rest.trimEnd()}\n`);
  }
}
