import t from 'tap';
import { readResult } from '#src/protocol/result-reader.js';
import { inChunks } from '../support/saved-as.js';

const START = '<result step="a b" status="success">';

async function eventsOf(body, { size = 1, ...limits } = {}) {
  const events = [];
  for await (const batch of readResult(inChunks(Buffer.from(body), [size]), limits)) events.push(...batch);
  return events;
}
const inner = async (xml, options) => (await eventsOf(`${START}${xml}</result>`, options)).slice(1);
const logged = async (content, options) =>
  (await inner(`<log><message level="info">${content}</message></log>`, options)).map(({ text }) => text);

t.test('gives each part in order', async (t) => {
  const events = await eventsOf(`<result step="a b" status="failure" duration="1.5">
    <log generator="g"> <message level="warn">日本 🎉</message> <message level="error"/> <message>  x</message> </log> <log/>
    <attach><file filename="f">ignored</file></attach>
    <error kind="tests">it &lt;broke&gt;</error>
    <report category="test"><test name="t" status="error" __proto__="p"> <status>failure</status> </test></report>
    <report category="lint"><problem type="C1">\n  Too long\n</problem><problem><msg>Own</msg>other</problem></report>
  </result>`);
  t.strictSame(events, [
    { type: 'start', step: 'a b', failed: true },
    { type: 'log', level: 'warning', text: '日本 🎉' },
    { type: 'log', level: 'error', text: '' },
    { type: 'log', level: 'info', text: '  x' },
    { type: 'error', kind: 'tests', message: 'it <broke>' },
    { type: 'item', category: 'test', item: { type: 'test', name: 't', status: 'failure', ['__proto__']: 'p' } },
    { type: 'item', category: 'lint', item: { type: 'C1', msg: 'Too long' } },
    { type: 'item', category: 'lint', item: { type: 'problem', msg: 'Own' } },
  ]);
  t.strictSame(await eventsOf('<result step="a" status="odd"/>'), [{ type: 'start', step: 'a', failed: false }]);
});

t.test("fixes the original slave's XML", async (t) => {
  t.strictSame(await logged('a\x11b'), ['ab']);
  t.strictSame(await logged('<![CDATA[<b>\x1b[1;31mred\x1b]0;title\x07\x07\x1b]]>'), ['<b>red']);
  for (const line of [
    '<a><![CDATA[x]]></a>',
    '<a><![CDATA[x]]>',
    '<a>]]> & ]]]>>',
    '<entry><message><![CDATA[x]]></message></entry>',
  ]) {
    t.strictSame(await logged(`<![CDATA[${line}]]>`), [line], line);
  }
  const field = '<report category="test"><test><stdout><![CDATA[<a>]]></a>]]></stdout></test></report>';
  t.equal((await inner(field))[0].item.stdout, '<a>]]></a>');
  const broken = Buffer.from(`${START}<report category="test"><test name="\xc3\xb6\xc3"/></report></result>`, 'latin1');
  t.equal((await eventsOf(broken))[1].item.name, 'ö\ufffd');
});

t.test('leaves well-formed CDATA alone', async (t) => {
  t.strictSame(await logged('<![CDATA[<a><![CDATA[x]]]]><![CDATA[></a>]]>'), ['<a><![CDATA[x]]></a>']);
  t.strictSame(await logged('<![CDATA[<a>]]> &amp; b\n'), ['<a> & b\n']);
  t.strictSame(await logged('<![CDATA[<]]><![CDATA[<b>]]>'), ['<<b>']);
  const events = await inner(`<report category="lint"><problem><![CDATA[<a>]]><tag>t</tag></problem>
    <problem><message><![CDATA[<b>]]></message></problem></report>`);
  t.match(events, [{ item: { msg: '<a>', tag: 't' } }, { item: { message: '<b>' } }]);
});

t.test('an error without a kind is judged by its wording', async (t) => {
  const wordings = {
    tests: ['1 of 3 tests failed', '1 of 1 test failed'],
    exit: [
      'Executing ./a b failed (error code 3)',
      'Piping through wc failed (error code 1)',
      'make failed (2)',
      'Ant failed (1)',
    ],
    other: [
      'Executing sh failed (error code -9)',
      'distutils failed (-11)',
      'make failed (None)',
      'Unknown recipe command x',
    ],
  };
  for (const [kind, messages] of Object.entries(wordings)) {
    for (const message of messages)
      t.strictSame(await inner(`<error>${message}</error>`), [{ type: 'error', kind, message }]);
  }
  t.match(await inner('<error kind="other">make failed (2)</error><error kind="new"/>'), [
    { kind: 'other' },
    { kind: 'other' },
  ]);
});

t.test('events come while the body is still arriving', async (t) => {
  let [sent, received, mostBehind] = [0, 0, 0];
  async function* body() {
    yield Buffer.from(`${START}<log>`);
    for (; sent < 50_000; sent += 1000) {
      mostBehind = Math.max(mostBehind, sent - received);
      yield Buffer.from('<message level="info"><![CDATA[<line>]]></message>'.repeat(1000));
    }
    yield Buffer.from('</log></result>');
  }
  for await (const batch of readResult(body())) received += batch.filter(({ text }) => text === '<line>').length;
  t.equal(received, 50_000);
  t.ok(mostBehind < 1000);
});

t.test('one message may be ten megabytes', async (t) => {
  const line = `<${'x'.repeat(10 << 20)}]]>`;
  t.ok((await logged(`<![CDATA[${line}]]>`, { size: 65_536 }))[0] === line);
});

t.test('refusals', async (t) => {
  for (const [body, message] of [
    ['', /not well-formed/],
    [`${START}<log><message>cut`, /not well-formed XML: unclosed tag/],
    ['<result status="success"/>', /needs a "step"/],
    ['<result step="a"/>', /needs a "status"/],
    [`${START}<report/></result>`, /needs a "category"/],
    [`<!DOCTYPE result [<!ENTITY e "x">]>${START}&e;</result>`, /undefined entity/],
    [START + '<a>'.repeat(200), /deeper than the limit of 100/],
    [`${START}<error>${'x'.repeat(2000)}</error></result>`, /longer than the limit of 1000/],
    [`${START}<error>${'x'.repeat(20_000)}`, /longer than the limit of 1000/],
  ]) {
    await t.rejects(eventsOf(body, { size: 100, maxElementSize: 1000 }), { name: 'InputError', message });
  }
  t.equal((await inner('<error>x</error>'.repeat(5000), { size: 100, maxElementSize: 1000 })).length, 5000);
});
