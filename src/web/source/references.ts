/** Finds the places in the source that tracebacks and compilers name. */

export interface Reference {
  start: number;
  end: number;
  file: string;
  line: number;
}

const PATH = String.raw`(?:file://|[A-Za-z]:(?=[\\/]))?[\p{L}\p{N}_./\\@+~%-]{1,300}\.[A-Za-z][\w+]{0,9}`;
/** `a.c:3`, `a.ts(3,7)`, Maven's `A.java:[3,7]`, .NET's `A.cs:line 3`, and Perl's and PHP's `a.pl line 3`. */
const PLACE = new RegExp(
  String.raw`(?<![\p{L}\p{N}_./\\@+~%:-])(${PATH})(?::(\d+)(?::\d+)?|\((\d+)(?:,\d+)?\)(?=:)|:\[(\d+),\d+\]|(?::| on | )line (\d+))`,
  'gu',
);
const PYTHON = /(?<=File ")([^"<]{1,300})", line (\d+)/;
const JAVA = /\bat (?:[\w.@-]{0,100}\/){0,2}([\w$.]{1,300})\.[\w$]+\.[\w$<>]+\((?=[\w$]+\.\w+:\d)/;
/** ESLint names a file once, and then lists its lines. */
const HEADING = new RegExp(`^${PATH}$`, 'u');
const UNDER_HEADING = /^(\s+)((\d+):\d+)\s+(?:error|warning)\s/;

const LIBRARY =
  /(?:^|[\\/\s("])(?:node_modules|site-packages|dist-packages|\.cargo|\.rustup|pkg[\\/]mod|lib[\\/]python[\d.]*)[\\/]|(?:^|[\s("])(?:node:|\/usr\/(?:lib|include|share|local\/(?:go|lib|include))\/|\/rustc\/)|\bat (?:[\w.]*\/+)?(?:java|jdk|sun|kotlin|org\.(?:junit|opentest4j|gradle|apache\.maven))\./;
/** `example.org:443` has the form of a place. */
const HOST = /^[^/\\]*\.(?:com|org|net|io|dev|local|internal|svc|test|example)$|^\/\//;

/** Whether a line is a frame of a stack that is in a library or the runtime. */
export const isLibraryFrame = (line: string): boolean =>
  /^\s+at /.test(line) && (LIBRARY.test(line) || /\((?:<anonymous>|index \d+|native)\)/.test(line));

function fileOf(written: string): string {
  if (!written.startsWith('file://')) return written;
  try {
    return decodeURIComponent(written.slice('file://'.length));
  } catch {
    return written.slice('file://'.length);
  }
}

/** Takes the lines of one text, in order. */
export class ReferenceFinder {
  private heading?: string;

  find(text: string): Reference[] {
    if (/^\S/.test(text)) this.heading = HEADING.test(text) ? text : undefined;
    if (isLibraryFrame(text)) return [];
    return this.candidatesIn(text).filter(
      ({ file, line }) => line > 0 && line < 1e9 && !LIBRARY.test(file) && !HOST.test(file),
    );
  }

  private candidatesIn(text: string): Reference[] {
    const [, indent = '', place = '', listed] = UNDER_HEADING.exec(text) ?? [];
    if (listed && this.heading)
      return [{ start: indent.length, end: indent.length + place.length, file: this.heading, line: Number(listed) }];
    const python = PYTHON.exec(text);
    if (python) {
      const [{ length }, file = '', line] = python;
      return [{ start: python.index, end: python.index + length, file, line: Number(line) }];
    }
    // A Java frame has only the file's name, but its package gives the folders.
    const folder = JAVA.exec(text)?.[1]?.replaceAll('.', '/');
    return [...text.matchAll(PLACE)].map(({ 0: { length }, 1: file = '', index, ...lines }) => ({
      start: index,
      end: index + length,
      file: folder ? `${folder}/${file}` : fileOf(file),
      line: Number(lines[2] ?? lines[3] ?? lines[4] ?? lines[5]),
    }));
  }
}
