import { encodingsOf } from './encodings.js';

const MASK = '***';
/** What may come between the characters of a secret without hiding it from a reader: line breaks and colours. */
const FILLER = /\x1b\[[0-9;]{0,32}m|[\0-\x08\n-\x1f]/g;
/** A part of a secret with fewer letters and digits, such as a brace of JSON, is not masked where it stands alone. */
const MIN_PART = 6;
/** Lines that end with a shorter start of a secret are not held back, or live logs would often lack their last line. */
const MIN_HELD = 4;
const MAX_HELD = 2 * 1024 * 1024;

type Range = [start: number, end: number];
const withoutFiller = (text: string) => text.replace(FILLER, '');

/** The forms in which a secret is looked for. */
function formsOf(secret: string): string[] {
  const whole = secret.trim();
  const parts = [...whole.split(/[\r\n]+/), ...jsonStrings(whole).flatMap((text) => text.split(/[\r\n]+/))];
  const distinctive = parts.filter((part) => part.replace(/[^\p{L}\p{N}]/gu, '').length >= MIN_PART);
  return [whole, ...encodingsOf(whole), ...distinctive].map((form) => withoutFiller(form).trim()).filter(Boolean);
}

function jsonStrings(text: string): string[] {
  const strings: string[] = [];
  try {
    JSON.parse(text, (_key, value: unknown) => (typeof value === 'string' ? strings.push(value) : value));
  } catch {
    // Most secrets are not JSON.
  }
  return strings;
}

/** Replaces ranges, which count the characters that are not filler. Filler stays, so lines keep their number. */
function blank(text: string, ranges: Range[]): string {
  let result = '';
  let from = 0;
  let offset = 0;
  let next = 0;
  const copyUpTo = (to: number) => {
    while (from < to) {
      while ((ranges[next]?.[1] ?? Infinity) <= offset) next++;
      const [start, end] = ranges[next] ?? [Infinity, Infinity];
      const length = Math.min(to - from, (offset < start ? start : end) - offset);
      result += offset < start ? text.slice(from, from + length) : MASK;
      from += length;
      offset += length;
    }
  };
  for (const filler of text.matchAll(FILLER)) {
    copyUpTo(filler.index);
    result += filler[0];
    from += filler[0].length;
  }
  copyUpTo(text.length);
  return result;
}

export class Secrets {
  readonly forms: readonly string[];
  readonly longest: number;

  constructor(values: readonly string[]) {
    this.forms = [...new Set(values.flatMap(formsOf))];
    this.longest = this.forms.reduce((most, form) => Math.max(most, form.length), 0);
  }

  /** Masks `text`, given what came just before and after it, both without filler. */
  mask(text: string, before = '', after = ''): string {
    if (this.forms.length === 0) return text;
    const haystack = before + withoutFiller(text) + after;
    const found: Range[] = [];
    for (const form of this.forms) {
      for (let at = haystack.indexOf(form); at >= 0; at = haystack.indexOf(form, at + 1)) {
        found.push([at - before.length, at - before.length + form.length]);
      }
    }
    if (found.length === 0) return text;
    const merged: Range[] = [];
    for (const range of found.sort((a, b) => a[0] - b[0])) {
      const last = merged.at(-1);
      if (last && range[0] <= last[1]) last[1] = Math.max(last[1], range[1]);
      else merged.push(range);
    }
    return blank(text, merged);
  }

  /** How many of the last characters may be the start of a secret. */
  unfinished(text: string): number {
    let most = 0;
    for (const form of this.forms) {
      const head = form.slice(0, MIN_HELD);
      let at = text.indexOf(head, text.length - form.length + 1);
      while (at >= 0 && !form.startsWith(text.slice(at))) at = text.indexOf(head, at + 1);
      if (at >= 0) most = Math.max(most, text.length - at);
    }
    return most;
  }
}

/** Masks a stream of whole lines, holding back those that end in what may be the start of a secret. */
export class MaskingStream {
  #before = '';
  #held = '';

  constructor(private readonly secrets: Secrets) {}

  write(lines: string): string {
    if (this.secrets.forms.length === 0) return lines;
    const text = this.#held + lines;
    let wanted = this.#held.length > MAX_HELD ? 0 : this.secrets.unfinished(this.#before + withoutFiller(text));
    let cut = text.length;
    while (wanted > 0 && cut > 0) {
      const start = cut < 2 ? 0 : text.lastIndexOf('\n', cut - 2) + 1;
      wanted -= withoutFiller(text.slice(start, cut)).length;
      cut = start;
    }
    return this.#release(text, cut);
  }

  flush(): string {
    return this.#held && this.#release(this.#held, this.#held.length);
  }

  #release(text: string, cut: number): string {
    const ready = text.slice(0, cut);
    this.#held = text.slice(cut);
    const masked = this.secrets.mask(ready, this.#before, withoutFiller(this.#held));
    this.#before = (this.#before + withoutFiller(ready)).slice(-this.secrets.longest);
    return masked;
  }
}
