import t from 'tap';
import { parseIni } from '#src/formats/ini.js';

const read = (text) => Object.fromEntries([...parseIni(text)].map(([name, own]) => [name, Object.fromEntries(own)]));

t.test('values are read as Python reads them', async (t) => {
  for (const [written, value] of [
    ['k = a;b ; c', 'a;b ; c'],
    ['k = a ; b', 'a'],
    ['k = ;a', ';a'],
    ['k = http://x/#f # g', 'http://x/#f # g'],
    ['K: a = b', 'a = b'],
    ['k = true', 'true'],
    ['k =', ''],
    ['k = ""', ''],
    ['k = "a\\n"', '"a\\n"'],
    ['k = C:\\\\x\\;', 'C:\\\\x\\;'],
    ['k = 1\nk = 2', '2'],
    ['k = a\n\n; note\nREM note\n  # b ; c\n\t[d]', 'a\n# b ; c\n[d]'],
    ['k = 100%%(k)s', '100%(k)s'],
  ]) {
    t.strictSame(read(`[s]\n${written}`), { s: { k: value } }, JSON.stringify(written));
  }
});

t.test('names stay whole', async (t) => {
  t.strictSame(read('[a.b] x\nc[] = 1\n[a]\nremote = 2\n[ A ]\n[a.b]\nd e = 3'), {
    'a.b': { 'c[]': '1', 'd e': '3' },
    a: { remote: '2' },
    ' A ': {},
  });
  t.equal(parseIni('[__proto__]\n__proto__ = 1\nconstructor = %(__proto__)s').get('__proto__').get('constructor'), '1');
});

t.test('defaults reach every section, and references are resolved in each', async (t) => {
  t.strictSame(read('[a]\n[b]\nroot = /b\n[DEFAULT]\nlib = %(ROOT)s/lib\nroot = /usr'), {
    a: { lib: '/usr/lib', root: '/usr' },
    b: { lib: '/b/lib', root: '/b' },
  });
  const chain = (depth, width) =>
    `[s]\nk0 = x\n${Array.from({ length: depth }, (_, n) => `k${n + 1} = ${`%(k${n})s`.repeat(width)}`).join('\n')}`;
  t.equal(read(chain(10, 1)).s.k10, 'x');
  t.throws(() => read(chain(11, 1)), /more than 10 deep/);
  t.throws(() => read(chain(10, 50)), /expand to more than/);
});

t.test('errors give the line, and never the value', async (t) => {
  for (const [text, message] of [
    ['# note\nk = hunter2', /^line 2: expected a \[section\]/],
    ['[s]\r\n\r\nhunter2', /^line 3: expected "key = value"/],
    ['[s]\n= hunter2', /^line 2: expected "key = value"/],
    ['[s]\n  k = hunter2', /^line 2: an indented line/],
    ['[s]\nk = %(j)s\nj = hunter2%', /^line 3: "%" must be written as "%%"/],
    ['[s]\nk = %(toString)s', /^line 2: .*\[s\] does not have/],
    ['[s]\nk = %(k)s', /^line 2: .*refers to itself/],
  ]) {
    t.notMatch(t.throws(() => parseIni(text), { name: 'InputError', message }).message, /hunter2/);
  }
});
