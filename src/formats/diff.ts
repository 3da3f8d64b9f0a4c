/** Reads what `git diff` writes, a line at a time. */
import { clip } from './clip.js';

export interface DiffLine {
  kind: 'context' | 'added' | 'removed';
  text: string;
  /** An added line has no old number, and a removed one no new number. */
  oldLine?: number;
  newLine?: number;
  /** It ends its file, with no line feed. */
  noNewline?: true;
}

export interface Hunk {
  /** Such as `@@ -1,3 +1,4 @@ function main()`. */
  header: string;
  lines: DiffLine[];
}

/** Lines that took the place of others, with no unchanged line between. Either count may be 0. */
export interface Edit {
  oldStart: number;
  removed: number;
  newStart: number;
  added: number;
}

export interface DiffFile {
  /** After the change; of a deleted file, before it. */
  path: string;
  /** Of a file that was renamed or copied. */
  oldPath?: string;
  status: 'added' | 'deleted' | 'modified' | 'renamed' | 'copied';
  binary: boolean;
  added: number;
  removed: number;
  /** All of them, in order, even if `hunks` is cut. */
  edits: Edit[];
  hunks: Hunk[];
  /** `hunks` lacks lines, as there was no room for them. */
  truncated: boolean;
}

/** How many lines of text are kept. */
export interface DiffLimits {
  lines: number;
  linesPerFile: number;
}

const LIMITS: DiffLimits = { lines: 10_000, linesPerFile: 2000 };
const LINE_LENGTH = 1000;
const FILE_START = 'diff --git ';
const HUNK_START = /^@@ -(\d+)(?:,(\d+))? \+(\d+)(?:,(\d+))? @@/;
const ESCAPES: Record<string, string> = { a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };
// Git leaves a context line that is empty without its space, if diff.suppressBlankEmpty is set.
const KINDS: Record<string, DiffLine['kind']> = { '+': 'added', '-': 'removed', ' ': 'context', '': 'context' };

/** Git quotes a path as C does, with each byte of an unusual character in octal. */
function unquote(path: string): string {
  if (!path.startsWith('"')) return path;
  const decode = (octals: string): string =>
    Buffer.from(octals.match(/\d+/g)?.map((digits) => parseInt(digits, 8)) ?? []).toString();
  return path
    .slice(1, -1)
    .replace(/((?:\\[0-7]{3})+)|\\(.)/g, (_, octals: string | undefined, letter: string) =>
      octals ? decode(octals) : (ESCAPES[letter] ?? letter),
    );
}

/** Paths may hold spaces, but the two are as long as each other unless the file was renamed, which later lines tell. */
const pathIn = (both: string): string => unquote(both.slice((both.length + 1) >> 1)).slice('b/'.length);

function takeHeader(file: DiffFile, line: string): void {
  const [, verb, side, path = ''] = /^(rename|copy) (from|to) (.*)$/s.exec(line) ?? [];
  if (verb) {
    file.status = verb === 'copy' ? 'copied' : 'renamed';
    file[side === 'from' ? 'oldPath' : 'path'] = unquote(path);
  } else if (line.startsWith('new file mode ')) file.status = 'added';
  else if (line.startsWith('deleted file mode ')) file.status = 'deleted';
  else if (line.startsWith('Binary files ') || line === 'GIT binary patch') file.binary = true;
}

class DiffReader {
  readonly files: DiffFile[] = [];
  /** The numbers of the hunk's next lines, and those at which it ends. */
  #at = { oldLine: 0, newLine: 0, oldEnd: 0, newEnd: 0 };
  #header?: string;
  #edit?: Edit;
  #last?: DiffLine;
  #kept = { lines: 0, linesPerFile: 0 };

  constructor(private readonly limits: DiffLimits) {}

  take(line: string): void {
    const file = this.files.at(-1);
    const { oldLine, newLine, oldEnd, newEnd } = this.#at;
    const kind = oldLine < oldEnd || newLine < newEnd ? KINDS[line.charAt(0)] : undefined;
    if (file && kind) this.#takeLine(file, kind, line.slice(1));
    else if (line.startsWith(FILE_START)) this.#startFile(pathIn(line.slice(FILE_START.length)));
    else if (line.startsWith('@@ ')) this.#startHunk(line);
    else if (line.startsWith('\\') && this.#last) this.#last.noNewline = true;
    else if (file) takeHeader(file, line);
  }

  #startFile(path: string): void {
    const empty = { binary: false, added: 0, removed: 0, edits: [], hunks: [], truncated: false };
    this.files.push({ path, status: 'modified', ...empty });
    this.#at = { oldLine: 0, newLine: 0, oldEnd: 0, newEnd: 0 };
    this.#kept.linesPerFile = 0;
  }

  #startHunk(header: string): void {
    const [, oldStart, oldCount = '1', newStart, newCount = '1'] = HUNK_START.exec(header) ?? [];
    if (oldStart === undefined) return;
    // An empty range names the line before it.
    const oldLine = Number(oldStart) + Number(oldCount === '0');
    const newLine = Number(newStart) + Number(newCount === '0');
    this.#at = { oldLine, newLine, oldEnd: oldLine + Number(oldCount), newEnd: newLine + Number(newCount) };
    [this.#header, this.#edit] = [clip(header, LINE_LENGTH), undefined];
  }

  #takeLine(file: DiffFile, kind: DiffLine['kind'], text: string): void {
    const at = this.#at;
    if (kind === 'context') this.#edit = undefined;
    else {
      if (!this.#edit)
        file.edits.push((this.#edit = { oldStart: at.oldLine, removed: 0, newStart: at.newLine, added: 0 }));
      this.#edit[kind]++;
      file[kind]++;
    }
    const numbers = {
      ...(kind !== 'added' && { oldLine: at.oldLine++ }),
      ...(kind !== 'removed' && { newLine: at.newLine++ }),
    };
    file.truncated ||= this.#kept.lines >= this.limits.lines || this.#kept.linesPerFile >= this.limits.linesPerFile;
    this.#last = file.truncated ? undefined : { kind, text: clip(text.replace(/\r$/, ''), LINE_LENGTH), ...numbers };
    if (!this.#last) return;
    if (this.#header !== undefined) file.hunks.push({ header: this.#header, lines: [] });
    this.#header = undefined;
    file.hunks.at(-1)?.lines.push(this.#last);
    this.#kept.lines++;
    this.#kept.linesPerFile++;
  }
}

/** `batches` are the diff's lines, without their line feeds. A diff that is cut short gives what it has. */
export async function parseDiff(
  batches: AsyncIterable<string[]> | Iterable<string[]>,
  limits: Partial<DiffLimits> = {},
): Promise<DiffFile[]> {
  const reader = new DiffReader({ ...LIMITS, ...limits });
  for await (const lines of batches) for (const line of lines) reader.take(line);
  return reader.files;
}

/** The numbers of the lines that the change wrote, in order. */
export function* addedLinesOf({ edits }: Pick<DiffFile, 'edits'>): Iterable<number> {
  for (const { newStart, added } of edits) for (let line = newStart; line < newStart + added; line++) yield line;
}
