/**
 * Small XML documents, such as recipes and registrations. fast-xml-parser builds the tree, and this module makes up
 * for what it gets wrong: entities are expanded before it sees the text, saxes judges whether that is well-formed, and
 * names and references pass through it untouched.
 */
import { XMLParser } from 'fast-xml-parser';
import { SaxesParser } from 'saxes';
import { characterOf } from './xml-doctype.js';
import { ExpandedXml, PREDEFINED_ENTITIES, type XmlLimits } from './xml-entities.js';
import { XmlSource } from './xml-source.js';

export type { XmlLimits };

export const DEFAULT_XML_LIMITS: XmlLimits = { maxDepth: 100, maxEntityExpansion: 4 * 1024 * 1024 };

export interface XmlElement {
  /** As written, with its prefix. */
  name: string;
  /** In document order, with the namespace declarations. */
  attributes: Map<string, string>;
  children: XmlElement[];
  /** The element's own text and CDATA, joined and not trimmed. */
  text: string;
  /** Of the start tag or, if that came out of an entity, of the reference. */
  line: number;
}

/** Throws an InputError with line and column. */
export function parseXml(text: string, limits: Partial<XmlLimits> = {}): XmlElement {
  return parseDocument(text, limits).root;
}

/** Also gives the markup inside the root as it was written, but for its entities, which are expanded. */
export function parseDocument(text: string, limits: Partial<XmlLimits> = {}): { root: XmlElement; innerXml: string } {
  const { maxDepth = DEFAULT_XML_LIMITS.maxDepth, maxEntityExpansion = DEFAULT_XML_LIMITS.maxEntityExpansion } = limits;
  const source = new XmlSource(text);
  const expanded = new ExpandedXml(source, { maxDepth, maxEntityExpansion });
  const { lines, rootXml, innerXml } = checkWellFormed(source, expanded, maxDepth);
  const [root] = treeParser(maxDepth).parse(rootXml.replace(NO_CONTENT, '$1')) as [TreeNode];
  return { root: toElement(root, lines.values()), innerXml };
}

/** Gives the line of each element in document order, and cuts out the root. */
function checkWellFormed(source: XmlSource, expanded: ExpandedXml, maxDepth: number) {
  const { text } = expanded;
  const parser = new SaxesParser();
  const here = () => expanded.sourceOffset(Math.max(Math.min(parser.position, text.length) - 1, 0));
  const tagStart = () => text.lastIndexOf('<', parser.position - 1);
  const lines: number[] = [];
  const open: { name: string; line: number }[] = [];
  let [start, innerStart, innerEnd, end] = [0, 0, 0, 0];
  let closed: (typeof open)[number] | undefined;

  parser.on('opentag', ({ name }) => {
    if (open.length >= maxDepth) throw source.error(`elements nest deeper than the limit of ${maxDepth}`, here());
    if (open.length === 0) [start, innerStart] = [tagStart(), parser.position];
    const line = source.lineAt(expanded.sourceOffset(tagStart()));
    lines.push(line);
    open.push({ name, line });
  });
  parser.on('closetag', () => {
    closed = open.pop();
    if (open.length === 0) [innerEnd, end] = [tagStart(), parser.position];
  });
  parser.on('error', ({ message }) => {
    const problem = message.replace(/^\d+:\d+: |\.$/g, '');
    // saxes has already closed the open element by the time that it finds the end tag to be another's.
    const unclosed = problem === 'unexpected close tag' ? closed : problem.startsWith('unclosed tag') && open.at(-1);
    throw source.error(unclosed ? `<${unclosed.name}> of line ${unclosed.line} is not closed` : problem, here());
  });
  parser.write(text).close();
  return { lines, rootXml: text.slice(start, end), innerXml: text.slice(innerStart, innerEnd) };
}

/** Comments and instructions, unless inside CDATA. fast-xml-parser trips over a lone quote in an instruction. */
const NO_CONTENT = /(<!\[CDATA\[[^]*?\]\]>)|<!--[^]*?-->|<\?[^]*?\?>/g;

/** Goes in front of every name, because fast-xml-parser refuses `constructor` and renames `toString`. */
const MARK = '@';

interface TreeNode {
  [name: `${typeof MARK}${string}`]: TreeNode[];
  ':@'?: Record<string, string>;
  '#text'?: string;
  '#cdata'?: TreeNode[];
}

function treeParser(maxDepth: number): XMLParser {
  return new XMLParser({
    preserveOrder: true,
    ignoreAttributes: false,
    attributeNamePrefix: MARK,
    // An empty element's name is transformed twice.
    transformTagName: (name) => (name.startsWith(MARK) ? name : MARK + name),
    cdataPropName: '#cdata',
    processEntities: false,
    parseTagValue: false,
    trimValues: false,
    jPath: false,
    maxNestedTags: maxDepth,
  });
}

function toElement(node: TreeNode, lines: Iterator<number, undefined>): XmlElement {
  const name = (Object.keys(node).find((key) => key.startsWith(MARK)) ?? MARK).slice(MARK.length);
  const result: XmlElement = { name, attributes: new Map(), children: [], text: '', line: lines.next().value ?? 1 };
  for (const [key, value] of Object.entries(node[':@'] ?? {})) {
    result.attributes.set(key.slice(MARK.length), decodeReferences(value.replace(/[\t\n]/g, ' ')));
  }
  for (const child of node[`${MARK}${name}`] ?? []) {
    if (child['#text'] !== undefined) result.text += decodeReferences(child['#text']);
    else if (child['#cdata']) result.text += child['#cdata'][0]?.['#text'] ?? '';
    else result.children.push(toElement(child, lines));
  }
  return result;
}

function decodeReferences(text: string): string {
  return text.replace(/&([^;]+);/g, (_, name: string) => PREDEFINED_ENTITIES.get(name) ?? characterOf(name.slice(1)));
}
