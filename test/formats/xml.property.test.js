import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import { decodeStream, decodeText } from '#src/formats/text.js';
import { escapeAttribute } from '#src/formats/xml-write.js';
import { parseXml } from '#src/formats/xml.js';
import { holds, textOf } from '../support/property.js';
import { inChunks } from '../support/saved-as.js';
import { writeXml } from '../support/xml.js';

const text = textOf(
  'a',
  '0',
  ' ',
  '\n',
  '\r',
  '\t',
  '<',
  '>',
  '/',
  '&',
  '&amp;',
  '"',
  "'",
  ']]>',
  '$&',
  '%',
  '🎉',
  '<!--',
  '=',
);
const name = fc.constantFrom('a', 'p:b', 'é', 'constructor', '__proto__', 'toString');
const { tree } = fc.letrec((tie) => ({
  tree: fc.record({
    name,
    attributes: fc.array(fc.tuple(name, text), { maxLength: 3 }).map((list) => new Map(list)),
    text,
    children: fc.oneof({ maxDepth: 3 }, fc.constant([]), fc.array(tie('tree'), { maxLength: 3 })),
  }),
}));
const shape = (node) => [node.name, [...node.attributes], node.text, node.children.map(shape)];

t.test('what is written is read back', (t) =>
  holds(
    t,
    fc.property(tree, (root) => assert.deepEqual(shape(parseXml(writeXml(root))), shape(root))),
  ),
);

t.test('moving values and elements into nested entities changes nothing', (t) => {
  const property = fc.property(tree, (root) => {
    const declarations = [];
    const entity = (replacement) => {
      const literal = replacement.replace(/["%]|&(?=#)/g, (character) => `&#${character.charCodeAt(0)};`);
      return `&e${declarations.push(`<!ENTITY e${declarations.length + 1} "${literal}">`)};`;
    };
    const value = (content) => entity(entity(escapeAttribute(content).replaceAll('&quot;', '"')));
    const write = (node) => {
      const attributes = [...node.attributes].map(([key, content]) => ` ${key}='${value(content)}'`).join('');
      const children = node.children.map((child) => entity(write(child))).join('');
      return `<${node.name}${attributes}>${value(node.text)}${children}</${node.name}>`;
    };
    const body = write(root);
    assert.deepEqual(shape(parseXml(`<!DOCTYPE a [${declarations.join('\n')}]>${body}`)), shape(root));
  });
  return holds(t, property);
});

t.test('a damaged document is read, or refused with a line that it has', (t) => {
  const sound = `<?xml version="1.0"?>\n<!DOCTYPE a [<!ENTITY e "x"><!ENTITY m '<b v="&e;"/>'>]>\n<a v="&e;">&m;<![CDATA[c]]><!--d--></a>\n`;
  const insertion = fc.constantFrom(
    '',
    '<',
    '>',
    '&',
    '"',
    "'",
    '/',
    ' ',
    '\n',
    '&e;',
    '&m;',
    '&#0;',
    '<b>',
    '</a>',
    '<?p ?>',
    '<!DOCTYPE a>',
    ']',
    '\ud800',
  );
  const edits = fc.array(fc.tuple(fc.nat(sound.length), fc.nat(3), insertion), { minLength: 1, maxLength: 3 });
  const property = fc.property(edits, (list) => {
    const xml = list.reduce((old, [at, length, added]) => old.slice(0, at) + added + old.slice(at + length), sound);
    let root;
    try {
      root = parseXml(xml);
    } catch (error) {
      return error.name === 'InputError' && error.place.line >= 1 && error.place.line <= xml.split('\n').length;
    }
    assert.deepEqual(shape(parseXml(writeXml(root))), shape(root));
  });
  return holds(t, property, { runs: 1000 });
});

t.test('a stream is decoded like the whole, wherever it is cut', (t) => {
  const piece = fc.oneof(
    fc.uint8Array(),
    fc.string({ unit: 'binary' }).map((content) => Buffer.from(content)),
  );
  const sizes = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });
  const property = fc.asyncProperty(fc.array(piece), sizes, async (pieces, cuts) => {
    const bytes = Buffer.concat([Buffer.alloc(505, 'a'), ...pieces]);
    let streamed = '';
    for await (const decoded of decodeStream(inChunks(bytes, cuts))) streamed += decoded;
    assert.equal(streamed, decodeText(bytes));
  });
  return holds(t, property);
});
