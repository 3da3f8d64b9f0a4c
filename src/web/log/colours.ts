/** Turns a terminal's colours into classes. There are sixteen, so that each can be legible in both themes. */
import { stripEscapes } from '../../formats/text.js';
import { html, type Content } from '../html.js';

const SGR = /\x1b\[([\d;:]*)m/;
const MOST_ANCHORS = 5;
const STYLES = new Map([
  [1, 'bold'],
  [2, 'faint'],
  [3, 'italic'],
  [4, 'underline'],
  [9, 'strike'],
]);
const ENDS = new Map([
  [22, [1, 2]],
  [23, [3]],
  [24, [4]],
  [29, [9]],
]);

function nearestTo([red = 0, green = 0, blue = 0]: number[]): number {
  const [most, least] = [Math.max(red, green, blue), Math.min(red, green, blue)];
  if (most - least < 40) return most < 160 ? 8 : 7;
  const lit = (value: number): number => Number(value > (most + least) / 2);
  return lit(red) + 2 * lit(green) + 4 * lit(blue);
}

/** Of the 256 colours: sixteen plain ones, a cube of six levels, and greys. */
function fromPalette(index = 0): number {
  if (index < 16) return index;
  if (index >= 232) return index < 247 ? 8 : 7;
  return nearestTo([36, 6, 1].map((unit) => (Math.floor((index - 16) / unit) % 6) * 51));
}

/** Takes the arguments of a code 38 or 48 from the front of the list. */
function extendedColour(codes: number[]): number {
  return codes.shift() === 5 ? fromPalette(codes.shift()) : nearestTo(codes.splice(0, 3));
}

/** A stretch of a line, without its escape sequences, that is a link. */
export interface Anchor {
  start: number;
  end: number;
  href?: string;
}

/** Gives the anchors of each line, in order. */
export type Annotate = (line: string) => Anchor[];

/** `offset` is where the text starts in its line. */
function withAnchors(text: string, offset: number, anchors: Anchor[]): Content {
  const pieces: Content[] = [];
  let at = 0;
  for (const { start, end, href } of anchors) {
    const [from, to] = [Math.max(at, start - offset), Math.min(text.length, end - offset)];
    if (from >= to || !href) continue;
    pieces.push(text.slice(at, from), html`<a href="${href}">${text.slice(from, to)}</a>`);
    at = to;
  }
  return at === 0 ? text : [pieces, text.slice(at)];
}

/** Remembers the colour from one line to the next, as a terminal does. */
export class Painter {
  private readonly styles = new Set<number>();
  private foreground?: number;
  private background?: number;

  constructor(private readonly annotate?: Annotate) {}

  paint(line: string): Content {
    const parts = line.split(SGR).map((part, index) => (index % 2 === 1 ? part : stripEscapes(part)));
    const anchors = this.annotate?.(parts.filter((_, index) => index % 2 === 0).join('')).slice(0, MOST_ANCHORS) ?? [];
    let offset = 0;
    return parts.map((part, index) => {
      if (index % 2 === 1) return void this.apply(part);
      const classes = [
        ...[...this.styles].map((code) => STYLES.get(code)),
        ...(this.foreground === undefined ? [] : [`fg${this.foreground}`]),
        ...(this.background === undefined ? [] : [`bg${this.background % 8}`]),
      ];
      const content = withAnchors(part, offset, anchors);
      offset += part.length;
      return part && classes.length > 0 ? html`<span class="${classes.join(' ')}">${content}</span>` : content;
    });
  }

  private apply(parameters: string): void {
    // In the form with colons, a colour may name its colour space, and an underline its shape.
    const codes = parameters
      .replace(/8:2:\d*:(?=\d+:\d+:\d)/g, '8:2:')
      .replace(/\b4:0/g, '24')
      .replace(/\b4:\d/g, '4')
      .split(/[;:]/, 64)
      .map(Number);
    for (let code = codes.shift(); code !== undefined; code = codes.shift()) {
      if (code === 0) this.styles.clear();
      if (code === 0 || code === 39) this.foreground = undefined;
      if (code === 0 || code === 49) this.background = undefined;
      if (STYLES.has(code)) this.styles.add(code);
      for (const ended of ENDS.get(code) ?? []) this.styles.delete(ended);
      if (code === 38) this.foreground = extendedColour(codes);
      else if (code === 48) this.background = extendedColour(codes);
      else if (code === 58) extendedColour(codes);
      else if (code % 10 < 8) this.setPlain(Math.floor(code / 10), code % 10);
    }
  }

  private setPlain(tens: number, colour: number): void {
    if (tens === 3 || tens === 9) this.foreground = tens === 9 ? colour + 8 : colour;
    if (tens === 4 || tens === 10) this.background = colour;
  }
}
