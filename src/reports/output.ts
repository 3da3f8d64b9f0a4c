import { stripEscapes } from '../formats/text.js';
import { withoutMiddle } from './shortlist.js';

const LIMIT = 64 * 1024;

/** What a test or a program printed. Of a long text, both ends are kept. */
export class Output {
  private text = '';

  add(text: string): void {
    this.text += text;
    if (this.text.length > 2 * LIMIT) this.text = withoutMiddle(this.text, LIMIT);
  }

  toString(): string {
    return withoutMiddle(stripEscapes(this.text).replaceAll('\r\n', '\n').replace(/^\n+/, '').trimEnd(), LIMIT);
  }
}
