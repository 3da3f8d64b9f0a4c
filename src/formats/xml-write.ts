import { stripEscapes } from './text.js';

/** An attribute whose value is `undefined` is left out. Names are written as given: check users' with `isPlainName`. */
export type Attributes =
  ReadonlyMap<string, string | number | undefined> | Readonly<Record<string, string | number | undefined>>;

/** What XML 1.0 cannot hold, not even as a reference. With the `u` flag, only a lone surrogate matches. */
const ILLEGAL = /[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]/gu;

const REFERENCES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\t': '&#9;',
  '\n': '&#10;',
  '\r': '&#13;',
};
const reference = (character: string) => REFERENCES[character] ?? character;

/** The text without its terminal escape sequences and the characters that XML cannot hold. */
export function legalText(text: string): string {
  return stripEscapes(text).replace(ILLEGAL, '');
}

export function escapeText(text: string): string {
  return legalText(text).replace(/[&<>\r]/g, reference);
}

/** Tabs and line breaks become references, because a parser reads the raw ones as spaces. */
export function escapeAttribute(value: string): string {
  return legalText(value).replace(/[&<>"\t\n\r]/g, reference);
}

/** Whether every parser, with or without namespaces, takes this as the name of an ordinary element or attribute. */
export function isPlainName(name: string): boolean {
  return /^[A-Za-z_][\w.-]*$/.test(name) && name !== 'xmlns';
}

export function startTag(name: string, attributes: Attributes = {}): string {
  return `<${name}${writeAttributes(attributes)}>`;
}

/** `innerXml` is markup: pass text through `escapeText` first. */
export function element(name: string, attributes: Attributes = {}, innerXml = ''): string {
  return innerXml ? `${startTag(name, attributes)}${innerXml}</${name}>` : `<${name}${writeAttributes(attributes)}/>`;
}

function writeAttributes(attributes: Attributes): string {
  let written = '';
  for (const [name, value] of isMap(attributes) ? attributes : Object.entries(attributes)) {
    if (value !== undefined) written += ` ${name}="${escapeAttribute(String(value))}"`;
  }
  return written;
}

function isMap(attributes: Attributes): attributes is ReadonlyMap<string, string | number | undefined> {
  return attributes instanceof Map;
}

/** An element with its attributes and the elements in it, but without text. A recipe's meaning is all in those. */
export function writeElements({ name, attributes, children }: Elements): string {
  return element(name, attributes, children.map(writeElements).join(''));
}

interface Elements {
  name: string;
  attributes: ReadonlyMap<string, string>;
  children: readonly Elements[];
}
