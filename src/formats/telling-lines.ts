/** Picks the lines of a log or a traceback that say what went wrong. */
import { stripEscapes } from './text.js';

/** No pattern looks further into a line, so none can take long. */
const LOOKED_AT = 400;
const MOST_CONTEXT = 6;
const TAIL = 10;

/** Lines that speak of errors without being one, and the words with which build tools pass a failure on. */
const NOISE = [
  /^\s*(?:ok\b|✔|✓|√|PASS\b|--- (?:PASS|SKIP)|=== RUN|# Subtest|\[(?:INFO|DEBUG|WARN(?:ING)?)\]|npm warn|\++ )/i,
  /(?:\.\.\. ok|\bPASSED\b.{0,10})$|\b(?:warning|note)(?:\[\w+\]| [A-Z]+\d+)?:/,
  /^\s*(?:\d+:\d+\s+warning\s|[#ℹ] fail 0$)/,
  /^g?make(?:\[\d+\])?: \*\*\* \[|^ninja: build stopped|^error: (?:could not compile|aborting due to)/,
  /^npm (?:error|ERR!)(?:\s*$| (?:A complete log|Lifecycle script|code \d|path |workspace |location |command ))/,
  /ELIFECYCLE|^error Command failed with exit code/,
  /^\[ERROR\]\s*(?:$|-> \[Help|To see the full|Re-run Maven|For more information|\[Help)/,
];

/** The forms in which compilers, linters, runtimes and shells state an error. */
const STATEMENTS = [
  /\.[A-Za-z]\w{0,9}(?::\d+:\d+:? |:\d+: |\(\d+,\d+\): |:\[\d+,\d+\] )/,
  /^\s*\d+:\d+\s+error\s/,
  /(?:^|: )(?:fatal error|fatal|error|panic)(?:\[\w+\]| [A-Z]+\d+)?: /i,
  /^\s*(?:Uncaught |Caused by: |Exception in thread \S+ )?[\w.$]*(?:Error|Exception)(?: \[\w+\])?(?::|$)/,
  /^(?:\[ERROR\]|npm (?:error|ERR!)|CMake Error|E: |E {3}|FAILED\b|FAILURE: |\* What went wrong|\[warn\] \S+$)/,
  /^\s*(?:--- FAIL|not ok\b|✖|✗|●)|panicked at|undefined reference to|^g?make(?:\[\d+\])?: \*\*\* /,
  /: (?:command )?not found$|: Permission denied$|No such file or directory|Segmentation fault|^Killed$|out of memory/i,
];

/** A mere mention counts only where nothing is stated. */
const MENTION =
  /(?<![\w./=-]|\b(?:0|no) )(?:errors?|fail(?:ed|ures?|s)?|fatal|cannot|could not|unable to)(?![\w/-]|\.\w|[:=] ?0\b)/i;
/** What goes on from the line before: a stack, a quoted line of source, a marker under it. */
const CONTINUATION = /^(?:\s+\S|\d+ +\|)/;
const OTHERS_FRAME = /^\s+at .*(?:node:internal|node_modules|java\.base\/)/;

/** The line with what explains it. Python's stack comes before its error, and ESLint names a file above its problems. */
function passageAt(lines: readonly string[], at: number, isStatement: (index: number) => boolean): number[] {
  const passage = [at];
  const goesOn = (index: number): boolean => CONTINUATION.test(lines[index] ?? '');
  let top = at - 1;
  while (top > at - 200 && goesOn(top)) top--;
  if (lines[top]?.startsWith('Traceback (most recent call last)')) {
    const frame = lines.slice(top, at).findLastIndex((line) => /^\s+File "/.test(line));
    for (let index = at - 1; frame > 0 && index >= Math.max(top + frame, at - MOST_CONTEXT); index--)
      passage.push(index);
  } else if (/^\s+\d+:\d+\s/.test(lines[at] ?? '') && lines[top]) passage.push(top);
  if (/^\s+\d+:\d+\s/.test(lines[at] ?? '')) return passage;
  // Rust puts a panic's message after a colon, and javac quotes the source above a caret. Neither indents it.
  const isAnnounced = (index: number): boolean =>
    Boolean(lines[index]) && (lines[index - 1]?.endsWith(':') === true || /^\s*\^+$/.test(lines[index + 1] ?? ''));
  const belongs = (index: number): boolean => (goesOn(index) || isAnnounced(index)) && !isStatement(index);
  for (let index = at + 1; index <= at + MOST_CONTEXT && belongs(index); index++)
    if (!OTHERS_FRAME.test(lines[index] ?? '')) passage.push(index);
  return passage;
}

/**
 * The indexes of at most `most` lines, in order. Of stated errors the first are taken, as the later ones often follow
 * from them. Without any, it is the last lines that mention a failure, and the end.
 */
export function tellingLines(given: readonly string[], most = 20): number[] {
  const lines = given.map((line) =>
    stripEscapes(line.slice(0, 2 * LOOKED_AT))
      .slice(0, LOOKED_AT)
      .trimEnd(),
  );
  const fits = (patterns: RegExp[], index: number): boolean =>
    patterns.some((pattern) => pattern.test(lines[index] ?? ''));
  const isStatement = (index: number): boolean => fits(STATEMENTS, index) && !fits(NOISE, index);
  const chosen = new Set<number>();
  const take = (indexes: number[]): void => indexes.forEach((index) => chosen.size < most && chosen.add(index));
  const written = [...lines.keys()].filter((index) => lines[index] !== '');
  const said = new Set<string | undefined>();
  let lastStated = -1;
  for (const index of written) {
    if (chosen.size >= most) break;
    if (!isStatement(index)) continue;
    lastStated = index;
    // Maven and MSBuild repeat each error in their summary.
    if (!said.has(lines[index])) take(passageAt(lines, index, isStatement));
    said.add(lines[index]);
  }
  if (lastStated < 0) {
    take(written.slice(-Math.min(TAIL, Math.ceil(most / 2))));
    take(written.filter((index) => fits([MENTION], index) && !fits(NOISE, index)).reverse());
  } else {
    // A program may print an error that it gets over, and fail much later in words that no pattern knows.
    const later = written.filter((index) => index > lastStated && !chosen.has(index));
    if (later.length > 2 * TAIL) take(later.slice(-3));
  }
  return [...chosen].sort((a, b) => a - b);
}

/** The same as text, without colours. */
export function tellingText(text: string, most?: number): string {
  const lines = text.split(/\r?\n/);
  return tellingLines(lines, most)
    .map((index) => stripEscapes(lines[index] ?? ''))
    .join('\n');
}
