import type { XmlSource } from './xml-source.js';
import { legalText } from './xml-write.js';

/** The replacement text of each entity, or `undefined` for an external one, which is never fetched. */
export type Entities = Map<string, string | undefined>;

const LITERAL = String.raw`(?:"[^"]*"|'[^']*')`;
const EXTERNAL_ID = String.raw`(?:SYSTEM|PUBLIC\s+${LITERAL})\s+${LITERAL}`;
const NAME = String.raw`[^\s"'<>&;%[\]]+`;

const FILLER = /\s+|<!--[^]*?-->|<\?[^]*?\?>/y;
const DOCTYPE = new RegExp(String.raw`<!DOCTYPE\s+${NAME}(?:\s+${EXTERNAL_ID})?\s*([[>])`, 'y');
const ENTITY = new RegExp(
  String.raw`<!ENTITY\s+(%\s+)?(${NAME})\s+(?:(${LITERAL})|${EXTERNAL_ID}(?:\s+NDATA\s+${NAME})?)\s*>`,
  'y',
);
const OTHER_DECLARATION = new RegExp(String.raw`<!(?:ELEMENT|ATTLIST|NOTATION)\s[^"'>]*(?:${LITERAL}[^"'>]*)*>`, 'y');
const SUBSET_END = /\]\s*>/y;

/** Reads up to the end of the DOCTYPE or, if there is none, up to the root element. `end` is where it stopped. */
export function readProlog(source: XmlSource): { entities: Entities; end: number } {
  const entities: Entities = new Map();
  let at = 0;
  const take = (pattern: RegExp) => {
    pattern.lastIndex = at;
    const match = pattern.exec(source.text);
    if (match) at = pattern.lastIndex;
    return match;
  };

  while (take(FILLER));
  if (!source.text.startsWith('<!DOCTYPE', at)) return { entities, end: at };
  const opening = take(DOCTYPE);
  if (!opening) throw source.error('the DOCTYPE is malformed', at);

  while (opening[1] === '[' && !take(SUBSET_END)) {
    if (take(FILLER) ?? take(OTHER_DECLARATION)) continue;
    const declaration = take(ENTITY);
    if (!declaration) throw source.error(describeError(source.text.slice(at, at + 8)), at);
    const [, parameter, name = '', literal] = declaration;
    // The first declaration of a name is the one that counts.
    if (parameter || entities.has(name)) continue;
    entities.set(name, literal && replacementText(literal, source, declaration.index));
  }
  return { entities, end: at };
}

function describeError(next: string): string {
  if (next.startsWith('%')) return 'parameter entities are not supported';
  if (next === '<!ENTITY') return 'the entity declaration is malformed; write <!ENTITY name "value">';
  return 'expected a declaration, or "]>" to close the DOCTYPE';
}

/** Character references are replaced where an entity is declared, and references to entities where it is used. */
function replacementText(literal: string, source: XmlSource, offset: number): string {
  return literal.slice(1, -1).replace(/&#(\d+|x[\da-fA-F]+);/g, (reference, digits: string) => {
    const character = characterOf(digits);
    if (!character) throw source.error(`${reference} is not a character that XML allows`, offset);
    return character;
  });
}

/** The character of the reference `&#DIGITS;`, or nothing if XML does not allow it. */
export function characterOf(digits: string): string {
  const code = Number(`0${digits}`);
  return code <= 0x10ffff ? legalText(String.fromCodePoint(code)) : '';
}
