/** The problems in a build's log. Every other line is passed over, so a log without any is clean. */
import type { ReportItem } from '../item.js';
import { readLines } from '../lines.js';
import { itemOf, pathOf, type Bytes, type ReadOptions } from '../reader.js';
import { Repeats } from '../repeats.js';

type Fields = Record<string, string | undefined>;
const layoutsOf = (...patterns: string[]): RegExp[] => patterns.map((pattern) => new RegExp(pattern, 's'));

const FILE = String.raw`(?<file>(?:[A-Za-z]:)?[^\s:|][^:|]{0,1000}?)`;
const LEVEL = String.raw`(?:[Ff]atal )?(?<level>[Ee]rror|[Ww]arning)`;
/** MSBuild takes any words before the level, and the level in capitals too. */
const MSBUILD_LEVEL = String.raw`(?:[^:]{1,40} )?(?<level>[Ee]rror|ERROR|[Ww]arning|WARNING)`;

const GCC = layoutsOf(
  // clang -fdiagnostics-format=vi
  String.raw`^${FILE} \+(?<line>\d{1,9}):(?<column>\d{1,9}): ${LEVEL}: (?<msg>.*)`,
  // a.c:2:23: warning: unused variable 'x' [-Wunused-variable]
  String.raw`^${FILE}:(?<line>\d{1,9})(?:[:.](?<column>[\d.-]{1,30}))?: ${LEVEL}(?:\[(?<code>\w{1,20})\])?: (?<msg>.*)`,
  // GCC's own failures keep these words in their message.
  String.raw`^${FILE}:(?<line>\d{1,9})(?::(?<column>\d{1,9}))?: (?<msg>(?:internal compiler error|sorry, unimplemented): .*)`,
  // Go's compiler and vet name no level.
  String.raw`^(?:vet: )?(?<file>\S{1,1000}\.go):(?<line>\d{1,9}):(?<column>\d{1,9}): (?<msg>.*)`,
  // The linker.
  String.raw`^(?:\S{1,200}: )?${FILE}:(?:(?<line>\d{1,9})|\(\S{1,200}\)):(?:\(\S{1,200}\):)? (?<msg>(?:undefined reference to|multiple definition of) .*)`,
  // cc1: fatal error: nope.c: No such file or directory
  String.raw`^(?:\S{0,200}[/-])?(?:cc1\w*|g?cc|[gc]\+\+|clang(?:\+\+)?|ld(?:\.\w+)?|lld|collect2|<command-line>)(?:-[\d.]+|\.exe)?: ${LEVEL}: (?<msg>.*)`,
);

const MSBUILD = layoutsOf(
  // 1>a.cs(3,13): error CS0103: The name 'x' does not exist [/src/a.csproj]
  String.raw`^(?:[\d:]{1,9}>)?(?<file>\S.{0,1000}?)\((?<line>\d{1,9})(?<column>[\d,-]{0,40})\) ?: ?${MSBUILD_LEVEL}(?: (?<code>[^\s:]{1,100}))? ?: ?(?<msg>.*)`,
  // tsc --pretty
  String.raw`^${FILE}:(?<line>\d{1,9}):(?<column>\d{1,9}) - ${LEVEL} (?<code>TS\d+): (?<msg>.*)`,
  // Of a tool, or of a whole file: CSC : error CS5001: Program has no entry point
  String.raw`^(?:[\d:]{1,9}>)?(?:${FILE} ?: )?(?:[Cc]ommand line )?${LEVEL} (?<code>[A-Z]{1,10}\d{1,9}) ?: ?(?<msg>.*)`,
  // Without a line, only a digit tells a code from prose such as "an error occurred:".
  String.raw`^(?:[\d:]{1,9}>)?${FILE} : ${MSBUILD_LEVEL} (?<code>(?=[^\s:]{0,99}\d)[^\s:]{1,100}) ?: ?(?<msg>.*)`,
  String.raw`^(?:[\d:]{1,9}>)?${FILE} : ${LEVEL} ?: ?(?<msg>.*)`,
);

function fieldsOf(layouts: RegExp[], text: string): Fields | undefined {
  for (const layout of layouts) {
    const fields = layout.exec(text)?.groups;
    if (fields) return fields;
  }
  return undefined;
}

export const isGccProblem = (text: string): boolean => fieldsOf(GCC, text) !== undefined;
export const isMsbuildProblem = (text: string): boolean => fieldsOf(MSBUILD, text) !== undefined;

const DIRECTORY = /^\S*(?:make|ninja)(?:\[\d+\])?: (Entering|Leaving) directory [`'‘](.*)['’]$/;
const MAX_DIRECTORIES = 100;
/** The rule that ends a message. Clang may add a category to a warning's option: [-Wformat,Format String] */
const RULE = / +\[(?:((?:-Werror,)?-W(?!error,)[\w=+#.-]{1,200}),[^\]]{1,60}|([\w-][\w=+#.,-]{0,200}))\]$/;

/** GCC, Clang, and the many tools that write as they do. A note belongs to the problem before it, and does not count. */
export async function* readGcc(bytes: Bytes, options: ReadOptions): AsyncGenerator<ReportItem> {
  const repeats = new Repeats();
  let directories: string[] = [];
  for await (const { text } of readLines(bytes)) {
    const [, move, directory = ''] = DIRECTORY.exec(text) ?? [];
    if (move) {
      directories = directories.filter((each) => each !== directory).slice(0, MAX_DIRECTORIES);
      if (move === 'Entering') directories.unshift(directory);
    }
    // Source lines that the compiler quotes are indented, or have a margin.
    const { file, line, column, level = 'error', code, msg } = fieldsOf(GCC, text) ?? {};
    if (msg === undefined) continue;
    const [flag = '', option, rule = option] = RULE.exec(msg.slice(-300)) ?? [];
    const problem = itemOf(code ?? rule?.replace(/^-Werror(=|,-W)/, '-W') ?? 'problem', {
      category: level.toLowerCase(),
      file: pathOf(file, options, directories),
      line,
      msg: msg.slice(0, msg.length - flag.length),
    });
    if (repeats.isFirst(problem, column)) yield problem;
  }
}

/** MSBuild, the compilers that it runs, and tsc. MSBuild says everything again in its summary. */
export async function* readMsbuild(bytes: Bytes, options: ReadOptions): AsyncGenerator<ReportItem> {
  const repeats = new Repeats();
  for await (const { text } of readLines(bytes)) {
    const { file = '', line, column, level = '', code, msg } = fieldsOf(MSBUILD, text.trimStart()) ?? {};
    if (msg === undefined) continue;
    const [suffix = '', folder] =
      / \[(?:([^[\]]*)[\\/])?[^[\]\\/]+\.(?:\w*proj|slnx?)(?:::[^\]]*)?\]$/.exec(msg.slice(-1000)) ?? [];
    const isFile = line !== undefined || /\.(?!exe$)\w+$/.test(file.trim());
    const problem = itemOf(code ?? 'problem', {
      category: level.toLowerCase(),
      file: isFile ? pathOf(file.trim(), options, folder ? [folder] : []) : undefined,
      line,
      msg: msg.slice(0, msg.length - suffix.length),
    });
    if (repeats.isFirst(problem, column)) yield problem;
  }
}
