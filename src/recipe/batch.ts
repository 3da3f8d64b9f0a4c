/** Makes a script for cmd.exe stop at its first failing command, as `sh -e` does. cmd.exe has no switch for that. */

/** A routine that exits. */
export const FAILED = ':bitten_failed';
/** The same, for a script that fails with nothing left to do. */
export const FAILED_LAST = ':bitten_failed_last';

const WORD = String.raw`(?:"[^"\n]*"|[^\s"])+`;
const CONDITION = new RegExp(
  String.raw`if +(?:/i +)?(?:not +)?(?:(?:errorlevel|exist|defined|cmdextversion) +|${WORD} +(?:equ|neq|lss|leq|gtr|geq) +|${WORD}? *== *)${WORD} +`.replaceAll(
    ' ',
    '[ \\t]',
  ),
  'iy',
);
const LOOP = /for[ \t](?:"[^"\n]*"|[^"\n])*?[ \t]in[ \t]*\((?:"[^"\n]*"|\^[^]|[^"^)])*\)[ \t]*do\b[ \t]*/iy;
const COMMENT = /(?::|rem(?!\S)).*/iy;
const REDIRECTIONS = /(?:[ \t]*\d?(?:[<>]&\d|(?:>>?|<)[ \t]*(?:"[^"\n]*"|[^\s"&|<>)])+))*[ \t]*/y;
const COMMAND = /(?:"[^"\n]*"?|\^\n?[^]?|[<>]&|[^"^&|\n])*/y;
const COMMAND_IN_BLOCK = /(?:"[^"\n]*"?|\^\n?[^]?|[<>]&|[^"^&|\n)])*/y;
/** What follows a command if the script deals with its status itself. */
const READS_STATUS = /(?:[\s@]|(?::|rem\s).*\n)*(?:if|set)[ \t].*errorlevel/iy;
const NOTHING_LEFT = /(?:[\s@]|(?::|rem\s).*(?:\n|$))*$/iy;

/** These leave the status of an earlier command as it is. */
const SILENT = /^(?:echo[.:(]|(?:echo|set|setlocal|endlocal|goto|exit|shift|title|cls|pause|break)(?![^\s/:<>]))/i;
const BUILT_IN =
  /^(?:cd[.\\]|[a-z]:\s*$|(?:assoc|call|cd|chdir|color|copy|date|del|dir|erase|ftype|md|mkdir|mklink|move|path|popd|prompt|pushd|rd|ren|rename|rmdir|start|time|type|ver|verify|vol)(?![^\s/:=<>]))/i;

interface Insertion {
  at: number;
  text: string;
  isCheck?: boolean;
}

/**
 * `script` has LF for line ends. `isProgram` tells whether a name is surely not that of a batch file: without `call`,
 * one of those would end the script, and pass for its success.
 */
export function stopAtFailure(script: string, isProgram: (name: string) => boolean): string {
  return new Scanner(script, isProgram)
    .scan()
    .sort((a, b) => a.at - b.at)
    .reduceRight((text, { at, text: added }) => text.slice(0, at) + added + text.slice(at), script);
}

class Scanner {
  #insertions: Insertion[] = [];
  #at = 0;
  #depth = 0;
  /** A failure has been dealt with, and its status may outlast a command that sets none. */
  #hasHandled = false;

  constructor(
    private readonly script: string,
    private readonly isProgram: (name: string) => boolean,
  ) {}

  scan(): Insertion[] {
    this.#lines();
    return this.#insertions;
  }

  #peek(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    return pattern.exec(this.script)?.[0];
  }

  #take(pattern: RegExp): string | undefined {
    const text = this.#peek(pattern);
    this.#at += text?.length ?? 0;
    return text;
  }

  #lines(): void {
    for (this.#take(/\s*/y); this.#at < this.script.length; this.#take(/\s*/y)) {
      if (this.#depth > 0 && this.#take(/\)/y)) return;
      const start = this.#at;
      this.#chain(false);
      if (this.#at === start) this.#at++;
    }
  }

  /**
   * Commands joined by `&`, `&&`, `||` or `|`, and a check after them. One that is the body of an `if` or a `for` is
   * put in parentheses with its check. Tells whether the check is left to the caller.
   */
  #chain(isBody: boolean): boolean {
    const [start, first] = [this.#at, this.#insertions.length];
    let mayFail = false;
    for (let before: string | undefined = ''; before !== undefined;) {
      const own = this.#insertions.length;
      mayFail = this.#command() || mayFail;
      const after = this.#take(/&&?|\|\|?/y);
      // Each side of a pipe runs in a cmd.exe of its own, which has no labels.
      if (before === '|' || after?.startsWith('|'))
        this.#insertions = this.#insertions.filter(({ isCheck }, index) => index < own || !isCheck);
      if (after === '||') [mayFail, this.#hasHandled] = [false, true];
      before = after;
    }
    if (!mayFail) return false;
    if (this.#peek(READS_STATUS)) {
      this.#hasHandled = true;
      return false;
    }
    const text = this.script.slice(start, this.#at);
    if (isBody && this.#depth === 0 && text.replace(/"[^"\n]*"|\^./g, '').includes(')')) return true;
    const isLast = !isBody && this.#peek(NOTHING_LEFT) !== undefined && !/\bcall[ \t]+:/i.test(this.script);
    const label = isLast ? FAILED_LAST : FAILED;
    const reset = this.#hasHandled && !/errorlevel/i.test(text) ? '(call )\n' : '';
    // `%errorlevel%` would be expanded once for a whole block. A program that crashes has a negative status.
    const check = `\n@if errorlevel 1 call ${label}\n@if not errorlevel 0 call ${label}`;
    this.#insertions.splice(first, 0, { at: start, text: `${isBody ? '(\n' : ''}${reset}`, isCheck: true });
    this.#insertions.push({ at: this.#at, text: isBody ? `${check}\n)` : check, isCheck: true });
    return false;
  }

  /** Tells whether it sets a status that has not been checked. */
  #command(): boolean {
    this.#take(/[ \t@]*/y);
    if (this.#take(COMMENT)) return false;
    if (this.#take(/\(/y)) {
      this.#depth++;
      this.#lines();
      this.#depth--;
      this.#take(REDIRECTIONS);
      return false;
    }
    if (this.#take(LOOP) ?? this.#take(CONDITION)) {
      const mayFail = this.#chain(true);
      return (this.#take(/else\b[ \t]*/iy) !== undefined && this.#chain(true)) || mayFail;
    }
    this.#take(REDIRECTIONS);
    const at = this.#at;
    const text = this.#take(this.#depth > 0 ? COMMAND_IN_BLOCK : COMMAND) ?? '';
    if (!text || SILENT.test(text)) return false;
    const name = /^(?:"[^"]*"|[^\s"<>])*/.exec(text)?.[0].replaceAll('"', '') ?? '';
    if (!BUILT_IN.test(text) && !/^(?:if|for)$/i.test(name) && !this.isProgram(name))
      this.#insertions.push({ at, text: 'call ' });
    return true;
  }
}
