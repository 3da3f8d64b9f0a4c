import fc from 'fast-check';
import t from 'tap';
import { LineReader, MAX_LINE } from '#src/slave/process/lines.js';
import { MaskingStream, Secrets } from '#src/slave/runtime/secrets.js';

function through(secrets, writes) {
  const masker = new MaskingStream(new Secrets(secrets));
  let log = '';
  const reader = new LineReader((block) => (log += masker.write(block.endsWith('\n') ? block : `${block}\n`)));
  for (const bytes of writes) reader.write(Buffer.from(bytes));
  reader.end();
  return log + masker.flush();
}
const byteByByte = (text) => [...Buffer.from(text)].map((byte) => [byte]);

t.test('a secret is masked however it is split', async (t) => {
  t.equal(through(['pässword'], byteByByte('a pässword b\r\nc\rd')), 'a *** b\nc\nd\n');
  t.equal(through(['swordfish'], ['is sword\n', 'fish?\n']), 'is ***\n***?\n');
  t.equal(through(['swordfish'], ['sw\n', 'ord\n', 'fish\n']), 'sw\n***\n***\n');
  t.equal(through(['swordfish'], ['sword\x1b[1mfish\n']), '***\x1b[1m***\n');
  t.equal(through(['swordfish'], ['a sword\n', 'and more\n', 'a sword\n']), 'a sword\nand more\na sword\n');
  t.equal(through(['abcdef', 'defghi'], ['-abcdefghi-\n']), '-***-\n', 'overlapping secrets');
  t.match(through(['swordfish'], ['x'.repeat(MAX_LINE - 5) + 'swordfish', '!']).slice(-12), 'xxx***\n***!\n');
});

t.test('a JSON secret does not blank other braces', async (t) => {
  const secret = '{\n  "id": 1,\n  "key": "first-half\\nsecond-half"\n}\n';
  t.notMatch(through([secret], byteByByte(secret)), /half|key|id/);
  t.equal(through([secret], ['{\n', '  "other": true\n', '}\n']), '{\n  "other": true\n}\n');
  t.equal(through([secret], ['got second-half\n']), 'got ***\n');
});

t.test('encoded forms are masked, and an empty secret masks nothing', async (t) => {
  t.equal(new Secrets(['a"b/c d']).mask('a\\"b/c d a%22b%2Fc%20d'), '*** ***');
  t.equal(new Secrets(['', ' \n']).mask('a b\n'), 'a b\n');
});

t.test('no cutting of the output lets a secret through or loses a line', async (t) => {
  const text = (minLength, letters) => fc.string({ unit: fc.constantFrom(...letters), minLength, maxLength: 12 });
  const writes = fc.array(text(0, 'abé\n'), { maxLength: 20 });
  const result = fc.check(
    fc.property(fc.array(text(1, 'abé'), { minLength: 1, maxLength: 3 }), writes, writes, (secrets, before, after) => {
      const all = [...before, ...secrets[0], ...after, '\n'];
      const log = through(secrets, all);
      const sameLines = log.split('\n').length === all.join('').split('\n').length;
      return sameLines && secrets.every((secret) => !log.replaceAll('\n', '').includes(secret));
    }),
    { seed: 1, numRuns: 2000 },
  );
  t.same(result.counterexample, null);
});
