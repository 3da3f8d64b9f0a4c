/**
 * Fixes the ill-formed XML that Bitten's own slave can send: broken UTF-8, control characters, and `]]>` inside CDATA.
 * The outcome does not depend on where the body is cut into chunks.
 */
import { StringDecoder } from 'node:string_decoder';
import { stripEscapes } from '../formats/text.js';

// Escape sequences can only be removed whole from parsed text, or one would swallow the markup after it. So ESC and
// BEL cross the parser disguised as two noncharacters, which XML allows.
const [ESC, BEL] = ['\ufdd0', '\ufdd1'];
const ILLEGAL = /[\0-\x08\x0b\x0c\x0e-\x1f\ufdd0\ufdd1\ufffe\uffff]/g;
const PLACEHOLDERS = /[\ufdd0\ufdd1]/;

/** For each text and attribute value that the parser gives. */
export function withoutEscapes(text: string): string {
  if (!PLACEHOLDERS.test(text)) return text;
  return stripEscapes(text.replaceAll(ESC, '\x1b').replaceAll(BEL, '\x07')).replaceAll('\x07', '');
}

const [OPEN, CLOSE] = ['<![CDATA[', ']]>'];
/** How far to look ahead of a `]]>`, and behind a `<![CDATA[`. */
const WINDOW = 4096;
/** Plain text, then more CDATA, or an end tag and the start of the tag after it. */
const AFTER_CDATA = /^(?:[^<&\]]|\](?!\]>)|&#?\w+;)*(?:<!\[CDATA\[|<\/([^\s<>]+)\s*>\s*<(\/?[^\s<>/]+))/;
const START_TAG = /^<([\w.:-]+)(\s[^>]*["'])?>$/;
const ITEMS = ['test', 'coverage', 'problem', 'metric'];

export class ResultRepair {
  private readonly decoder = new StringDecoder('utf8');
  private buffer = '';
  /** What comes before this offset in the buffer has been passed on, and is kept to look behind. */
  private passed = 0;
  private inCdata = false;
  /** The element of the open CDATA section, if the section looks like one that the original slave wrote. */
  private suspect: { name: string; isLogLine: boolean } | undefined;

  /** Gives the text that is settled so far. Without a chunk, the body has ended. */
  push(chunk?: Uint8Array): string {
    const text = chunk ? this.decoder.write(chunk) : this.decoder.end();
    this.buffer += text.replace(ILLEGAL, (control) => (control === '\x1b' ? ESC : control === '\x07' ? BEL : ''));
    if (!chunk) return this.passOn(this.buffer.length);
    return this.buffer.length - this.passed < 2 * WINDOW ? '' : this.passOn(this.buffer.length - WINDOW);
  }

  private passOn(limit: number): string {
    const { buffer } = this;
    let output = '';
    let [copiedUpTo, at] = [this.passed, this.passed];
    for (;;) {
      const delimiter = this.inCdata ? CLOSE : OPEN;
      const found = buffer.indexOf(delimiter, at);
      if (found < 0 || found >= limit) break;
      at = found + delimiter.length;
      if (!this.inCdata) this.openSection(found);
      else if (!this.closeSection(buffer.slice(at, found + WINDOW))) {
        output += `${buffer.slice(copiedUpTo, found)}]]${CLOSE}${OPEN}>`;
        copiedUpTo = at;
      }
    }
    const end = Math.max(at, limit);
    this.passed = Math.min(end, WINDOW);
    this.buffer = buffer.slice(end - this.passed);
    return output + buffer.slice(copiedUpTo, end);
  }

  /** The original uses CDATA only for a text that begins with `<`, and as all that a message, error or field holds. */
  private openSection(offset: number): void {
    this.inCdata = true;
    if (this.buffer[offset + OPEN.length] !== '<') return;
    const before = this.buffer.slice(Math.max(offset - WINDOW, 0), offset);
    const [, name, attributes] = START_TAG.exec(before.slice(before.lastIndexOf('<'))) ?? [];
    if (name && !ITEMS.includes(name)) this.suspect = { name, isLogLine: name === 'message' && !!attributes };
  }

  /** A `]]>` is part of the text if what follows it cannot be the rest of the element. */
  private closeSection(following: string): boolean {
    if (this.suspect) {
      const after = AFTER_CDATA.exec(following);
      if (!after) return false;
      const [, closed, next] = after;
      if (closed && closed !== this.suspect.name) return false;
      if (closed && this.suspect.isLogLine && next !== 'message' && next !== '/log') return false;
      if (closed) this.suspect = undefined;
    }
    this.inCdata = false;
    return true;
  }
}
