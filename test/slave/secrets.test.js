import fc from 'fast-check';
import t from 'tap';
import { secretsInUrl } from '#src/formats/url-secrets.js';
import { LineReader, MAX_LINE } from '#src/slave/process/lines.js';
import { MaskingStream, Secrets } from '#src/slave/runtime/secrets.js';
import { maskItem } from '#src/slave/step/mask-item.js';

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

t.test('the usual encodings are masked', async (t) => {
  const secret = `p@ss w/örd'$"(~)?>>`;
  const secrets = new Secrets([secret]);
  for (const written of [
    encodeURIComponent(secret),
    encodeURI(secret),
    new URLSearchParams({ v: secret }).toString().slice(2),
    'p%40ss%20w/%C3%B6rd%27%24%22%28~%29%3F%3E%3E',
    'p%40ss+w%2f%c3%b6rd%27%24%22%28~%29%3f%3e%3e',
    `p@ss w/örd'\\''$"(~)?>>`,
    `p@ss w/örd'"'"'$"(~)?>>`,
    String.raw`p@ss\ w/örd\'\$\"\(~\)\?\>\>`,
    String.raw`p@ss w\/\u00f6rd'$\"(~)?>>`,
    Buffer.from(secret).toString('base64'),
    Buffer.from(`${secret}\n`).toString('base64'),
  ])
    t.equal(secrets.mask(`<${written}>`), '<***>', written);
  for (const before of ['', 'a', 'ab'])
    for (const alphabet of ['base64', 'base64url'])
      t.match(
        secrets.mask(Buffer.from(`${before}${secret}!`).toString(alphabet)),
        /^.{0,3}\*\*\*.{0,5}$/,
        `${alphabet} after "${before}"`,
      );
});

t.test('masking leaves what is counted, and nothing else', async (t) => {
  const counted = { status: 'Error', duration: '1e-3', covered: '1', value: '1.5', percentage: '1%', flaky: 'true' };
  const secrets = new Secrets(['1', 'rror', 'true']);
  t.strictSame(maskItem({ ...counted, name: 'a1', line: 'at 1', expected_as: '*' }, secrets), {
    ...counted,
    name: 'a***',
    line: 'at ***',
  });
});

t.test("the secrets in a URL's login", async (t) => {
  const token = 'ghp_0123456789abcdefghij';
  for (const [url, found] of [
    ['https://ada:p%40ss@example.org/a@b', ['p@ss', 'p%40ss']],
    [`https://${token}@example.org/r`, [token]],
    [`https://${token}:x-oauth-basic@example.org/r`, [token]],
    ['https://ada@example.org:8443/a:b@c', []],
    ['git@example.org:r.git', []],
  ])
    t.strictSame(secretsInUrl(url), found, url);
});
