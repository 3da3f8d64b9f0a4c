/** The ways in which programs commonly write a value out. */

/** Fewer characters of Base64 would turn up by chance. */
const MIN_BASE64 = 4;

export function encodingsOf(text: string): string[] {
  return [...inUrls(text), ...inShells(text), ...inJson(text), inXml(text), ...inBase64(text)];
}

/** Encoders disagree on the punctuation that they leave alone, on the space, and on the case of the digits. */
function inUrls(text: string): string[] {
  const spared = ["!'()*~", '~', '/~', '*', '', "!'()*~;/?:@&=+$,#"];
  const percent = (character: string) => Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&');
  return spared
    .map((kept) =>
      text.replace(/[^\w.-]/gu, (character) => (kept.includes(character) ? character : percent(character))),
    )
    .flatMap((form) => [form, form.replaceAll('%20', '+')])
    .flatMap((form) => [form, form.replace(/%../g, (escape) => escape.toLowerCase())]);
}

/** What stands between the quotes, and what `printf %q` gives. */
function inShells(text: string): string[] {
  return [
    text.replaceAll("'", "'\\''"),
    text.replaceAll("'", `'"'"'`),
    // PowerShell and cmd.exe double a quote, and the latter escapes with a caret.
    text.replaceAll("'", "''"),
    text.replaceAll('"', '""'),
    text.replace(/[()%!^"<>&|]/g, '^$&'),
    text.replace(/'+/g, `'"$&"'`),
    text.replace(/["$`\\]/g, '\\$&'),
    text.replace(/[ !"$&'()*,;<>?[\\\]^`{|}]|^[#~]/g, '\\$&'),
    text.replace(/[^\w.,:+/@-]/gu, '\\$&'),
    text.replace(/['\\]/g, '\\$&').replaceAll('\n', '\\n').replaceAll('\r', '\\r').replaceAll('\t', '\\t'),
  ];
}

/** Python escapes all beyond ASCII, PHP the slash too, and Go what HTML gives a meaning. */
function inJson(text: string): string[] {
  const plain = JSON.stringify(text).slice(1, -1);
  const escape = (unit: string) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const ascii = plain.replace(/[^\0-\x7f]/g, escape);
  return [plain, ascii, plain.replaceAll('/', '\\/'), ascii.replaceAll('/', '\\/'), plain.replace(/[<>&]/g, escape)];
}

function inXml(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;').replaceAll('"', '&quot;');
}

/** At each of three alignments, the characters that depend on the text alone; and those with the ending of a value or line. */
function inBase64(text: string): string[] {
  const bytes = Buffer.byteLength(text);
  return [0, 1, 2]
    .flatMap((shift) => {
      const encode = (end: string) => Buffer.from(`${' '.repeat(shift)}${text}${end}`).toString('base64');
      const [start, end] = [Math.ceil((shift * 4) / 3), Math.floor(((shift + bytes) * 4) / 3)];
      return end - start < MIN_BASE64
        ? []
        : [encode('').slice(start, end), encode('').slice(start), encode('\n').slice(start)];
    })
    .flatMap((form) => [form, form.replaceAll('+', '-').replaceAll('/', '_')]);
}
