/** Cuts a shell script into words and operators. It knows only enough to tell where commands begin and end. */

export interface Token {
  text: string;
  start: number;
  end: number;
  isOperator: boolean;
}

const BLANK = /(?:[ \t]|\\\n|#[^\n]*)+/y;
const OPERATOR = /;;&?|;&|&&|\|[|&]?|&(?!>)|\((?!\()|[;)\n]/y;
const HERE_DOCUMENT = /<<(-?)[ \t]*((?:'[^']*'|"[^"]*"|\\.|[^\s;&|()<>])+)/y;
/** The redirections whose characters would otherwise end a word or begin a here-document. */
const REDIRECTION = /<<<|[<>]&|&>|>\|/y;

function matchAt(pattern: RegExp, script: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(script);
}

/** Without comments and the bodies of here-documents. Nothing if a quote or bracket is not closed. */
export function tokensOf(script: string): Token[] | undefined {
  const tokens: Token[] = [];
  return readTokens(script, 0, tokens, false) > script.length ? undefined : tokens;
}

/** Gives where it stopped: at the end or, if `nested`, after the closing bracket. Infinity if something stays open. */
function readTokens(script: string, from: number, tokens: Token[], nested: boolean): number {
  const documents: RegExpExecArray[] = [];
  let [at, depth] = [from, 0];
  while ((at += matchAt(BLANK, script, at)?.[0].length ?? 0) < script.length) {
    const operator = matchAt(OPERATOR, script, at)?.[0];
    const end = operator ? at + operator.length : endOfWord(script, at, documents);
    if (operator === '(') depth++;
    if (operator === ')' && depth-- === 0 && nested) return end;
    tokens.push({ text: script.slice(at, end), start: at, end, isOperator: operator !== undefined });
    at = end;
    if (operator === '\n') for (const document of documents.splice(0)) at = endOfDocument(script, at, document);
    if (at === Infinity) return at;
  }
  return nested ? Infinity : at;
}

function endOfWord(script: string, from: number, documents: RegExpExecArray[]): number {
  let at = from;
  while (at < script.length) {
    const redirection = matchAt(REDIRECTION, script, at);
    const document = redirection ? null : matchAt(HERE_DOCUMENT, script, at);
    if (document) documents.push(document);
    const whole = (redirection ?? document)?.[0];
    if (whole) at += whole.length;
    else if (' \t\n;&|)'.includes(script.charAt(at))) break;
    // Of an array, a function, a process substitution or arithmetic.
    else if (script[at] === '(') at = endOfBrackets(script, at);
    else at = endOfPiece(script, at, false);
  }
  return at;
}

function endOfBrackets(script: string, open: number): number {
  return script[open + 1] === '(' ? endOfArithmetic(script, open) : readTokens(script, open + 1, [], true);
}

/** Here `<<` is a shift. */
function endOfArithmetic(script: string, open: number): number {
  for (let [at, depth] = [open, 0]; at < script.length; at++) {
    if (script[at] === '(') depth++;
    if (script[at] === ')' && --depth === 0) return at + 1;
  }
  return Infinity;
}

/** One character, or all of an escape, a quotation or a substitution. */
function endOfPiece(script: string, at: number, quoted: boolean): number {
  const [first, two] = [script.charAt(at), script.slice(at, at + 2)];
  if (first === '\\') return Math.min(at + 2, script.length);
  if (two === '$(') return endOfBrackets(script, at + 1);
  if (two === '${') return endOfRun(script, at + 2, '}', quoted);
  if (first === '"') return endOfRun(script, at + 1, '"', true);
  const pattern =
    first === '`'
      ? /`(?:\\[^]|[^`\\])*`/y
      : quoted
        ? undefined
        : two === "$'"
          ? /\$'(?:\\[^]|[^'\\])*'/y
          : first === "'"
            ? /'[^']*'/y
            : undefined;
  return pattern ? at + (matchAt(pattern, script, at)?.[0].length ?? Infinity) : at + 1;
}

function endOfRun(script: string, from: number, closer: string, quoted: boolean): number {
  let at = from;
  while (at < script.length && script[at] !== closer) at = endOfPiece(script, at, quoted);
  return at < script.length ? at + 1 : Infinity;
}

function endOfDocument(script: string, from: number, [, dash, word = '']: RegExpExecArray): number {
  const delimiter = word.replace(/['"\\]/g, '');
  let at = from;
  for (const line of script.slice(from).split('\n')) {
    at += line.length + 1;
    if ((dash ? line.replace(/^\t+/, '') : line) === delimiter) break;
  }
  return Math.min(at, script.length);
}
