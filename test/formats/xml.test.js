import t from 'tap';
import { element, escapeText } from '#src/formats/xml-write.js';
import { parseXml } from '#src/formats/xml.js';
import { writeXml } from '../support/xml.js';

const withEntities = (declarations, root) => `<!DOCTYPE a [${declarations}]>\n${root}`;
const valueOf = (xml) => parseXml(xml).attributes.get('v');

t.test('gives names, attributes, text and lines', async (t) => {
  const root = parseXml(
    '<?xml version="1.0"?>\n<!-- <x> -->\n<a v=" 01 ">1<?p it\'s?>\n<p:b\n/><![CDATA[&lt;<!---->]]>&lt;</a>',
  );
  t.strictSame(root, {
    name: 'a',
    attributes: new Map([['v', ' 01 ']]),
    children: [{ name: 'p:b', attributes: new Map(), children: [], text: '', line: 4 }],
    text: '1\n&lt;<!---->' + '<',
    line: 3,
  });
});

t.test('raw white space in an attribute is a space, and a reference is itself', async (t) => {
  t.equal(valueOf('<a v="1\r\n2\t3&#10;4&#x9;5&#13;&#x1F389;&amp;#10;"/>'), '1 2 3\n4\t5\r🎉&#10;');
});

t.test('entities', async (t) => {
  t.equal(
    valueOf(withEntities(`<!ENTITY o "&i;+&i;"><!ENTITY i 'say "$&#38;#38;"'>`, '<a v="&o;"/>')),
    'say "$&"+say "$&"',
  );
  t.equal(valueOf(withEntities('<!ENTITY e "1"><!ENTITY e "2"><!ENTITY empty "">', '<a v="&e;&empty;"/>')), '1');
  t.equal(valueOf(withEntities(`<!ENTITY e "it's&#10;]>">`, "<a v='&e;'/>")), "it's ]>");
  t.equal(valueOf(withEntities('<!-- ]> \' --><!ELEMENT a ANY><!ATTLIST a v CDATA "x>">', '<a/>')), undefined);
  t.equal(parseXml('<!DOCTYPE a SYSTEM "http://host.invalid/a.dtd"><a><!-- &no; --></a>').name, 'a');

  const root = parseXml(withEntities(`<!ENTITY v "1"><!ENTITY b '\n<b v="&v;"/>\n'>`, '<a>\n&b;\n<c/></a>'));
  t.match(root.children, [
    { name: 'b', line: 5 },
    { name: 'c', line: 6 },
  ]);
  t.equal(root.children[0].attributes.get('v'), '1');
});

t.test("JavaScript's own names are ordinary", async (t) => {
  const xml =
    '<constructor __proto__="1" toString="2"><__proto__/><prototype constructor="3"/><valueOf/></constructor>';
  t.equal(writeXml(parseXml(xml)), xml);
  t.equal(valueOf(withEntities('<!ENTITY __proto__ "x">', '<a v="&__proto__;"/>')), 'x');
});

t.test('errors give the place in the file as written, and the cause', async (t) => {
  for (const [xml, message] of [
    ['', /^line 1, column 1: .*root element/],
    ['<a>\n<b>\n</a>', /^line 3, column 4: <b> of line 2 is not closed/],
    ['<a>\n<b/>', /<a> of line 1 is not closed/],
    ['<a/>\n<b/>', /^line 2.*one root/],
    ['<a v="1" v="2"/>', /duplicate attribute: v/],
    ['<a\n v="x && y"/>', /^line 2, column 7: "&" must be written as &amp;/],
    ['<a v="x>\n<b/></a>', /^line 2, column 1: "<" in an attribute value/],
    ['<a v=1/>', /^line 1, column 6: unquoted/],
    ['<a>&constructor;</a>', /&constructor; is not declared/],
    ['<a>&#27;</a>', /^line 1.*character/],
    ['<a>\x01</a>', /^line 1, column 4: disallowed character/],
    ['<a>\ud800<b></a>', /^line 1, column 4: half of a surrogate pair/],
    ['<a><!-- </a>', /"<!--" is never closed/],
    ['<!DOCTYPE a [\n<!ENTITY e>]><a/>', /^line 2, column 1: the entity declaration is malformed/],
    [withEntities('<!ENTITY e "long\n\ntext">', '<a>&e;<b v/></a>'), /^line 4, column 11/],
    [withEntities('<!ENTITY e "&f;"><!ENTITY f "&e;">', '<a>&e;</a>'), /^line 2, column 4: .*&e; refers to itself/],
    [withEntities('<!ENTITY e SYSTEM "other.xml">', '<a>&e;</a>'), /never fetched/],
    [withEntities('<!ENTITY % p SYSTEM "other.dtd"> %p;', '<a/>'), /parameter entities/],
    [withEntities('<!ENTITY e "</b><b>">', '<a><b>&e;</b></a>'), /whole elements/],
    [withEntities('<!ENTITY e "<b/>">', '<a v="&e;"/>'), /"<" cannot go into an attribute/],
    [withEntities('<!ENTITY e "<a/>">', '&e;'), /must stand in an element/],
  ]) {
    t.throws(() => parseXml(xml), { name: 'InputError', message }, JSON.stringify(xml));
  }
});

t.test('limits', async (t) => {
  const nested = (depth) => '<a>'.repeat(depth) + '</a>'.repeat(depth);
  t.equal(parseXml(nested(100)).name, 'a');
  t.throws(() => parseXml(nested(100_000)), /deeper than the limit of 100/);
  t.equal(parseXml(nested(300), { maxDepth: 300 }).name, 'a');

  const multiplying = (seed, levels) => {
    const steps = Array.from({ length: levels }, (_, n) => `<!ENTITY e${n + 1} "${`&e${n};`.repeat(10)}">`);
    return withEntities(`<!ENTITY e0 "${seed}">${steps.join('')}`, `<a v="&e${levels};">&e${levels};</a>`);
  };
  t.equal(valueOf(multiplying('ha', 3)), 'ha'.repeat(1000));
  t.throws(() => parseXml(multiplying('ha', 3), { maxEntityExpansion: 1000 }), /more than the limit of 1000/);
  t.throws(() => parseXml(multiplying('ha', 30)), /entities expand to more than/);
  t.equal(valueOf(multiplying('', 30)), '');
  t.throws(() => parseXml(multiplying('', 200)), /entities nest deeper/);
});

t.test('what is written is always well-formed', async (t) => {
  const text = '\x1b[31m<a> & "b"]]>\0\x11\ud800\uffff\r\n\t🎉';
  const root = parseXml(element('a', { v: text, absent: undefined, n: 0 }, escapeText(text)));
  const kept = '<a> & "b"]]>\r\n\t🎉';
  t.strictSame([root.text, ...root.attributes], [kept, ['v', kept], ['n', '0']]);
});
