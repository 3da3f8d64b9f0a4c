import { InputError } from '../../formats/errors.js';
import type { ReportItem } from '../item.js';
import { excerpt, readLines, type Line } from '../lines.js';
import { itemOf, pathOf, type Bytes, type ReadOptions } from '../reader.js';

const PLACE = String.raw`^(?<file>\S.{0,1000}?):(?<line>\d{1,9}):`;
const LAYOUTS = [
  // Parseable, which Ruff and flake8 also write, with longer IDs: a.py:3: [C0116(missing-docstring), total] Missing docstring
  String.raw`${PLACE}(?:\d{1,9}:)? \[(?<id>[A-Z]|[A-Z]{1,9}\d{1,9})(?:\([\w-]{0,200}\))?(?:, ?(?<tag>[^\]]{0,500}))?\] ?(?<msg>.*)`,
  // Default: a.py:3:0: C0116: Missing docstring (missing-docstring)
  String.raw`${PLACE}-?\d{1,9}: (?<id>[A-Z]\d{4}): ?(?<msg>.*)`,
  // The default of flake8, and Ruff's concise one: a.py:3:1: F821 undefined name 'x'
  String.raw`${PLACE}\d{1,9}: (?<id>[A-Z]{1,9}\d{3,4}) (?<msg>.*)`,
  // Default before version 2: C:  3, 0: Missing docstring (missing-docstring)
  String.raw`^(?<id>[CRWEFI](?:\d{4})?): *(?<line>\d+), *\d+: ?(?<msg>.*)`,
].map((pattern) => new RegExp(pattern, 's'));

/** What pylint may print although it has found nothing. */
const SIGN_OFF = /^(Your code has been rated|Using config file|No config file found|Report$|All checks passed!)/;

const CATEGORIES = new Map([
  ['C', 'convention'],
  ['R', 'refactor'],
  ['W', 'warning'],
  ['E', 'error'],
]);

export async function* readPylint(bytes: Bytes, options: ReadOptions): AsyncGenerator<ReportItem> {
  let found = false;
  let signedOff = false;
  let stranger: Line | undefined;
  let module: string | undefined;
  for await (const line of readLines(bytes)) {
    const fields = fieldsOf(line.text);
    if (fields) {
      found = true;
      yield problemOf(fields, module, options);
    } else if (line.text.startsWith('*****')) module = line.text.split(' Module ')[1];
    else if (SIGN_OFF.test(line.text)) signedOff = true;
    else if (!/^-*$/.test(line.text)) stranger ??= line;
  }
  // Only a module with problems gets a heading, so one without any means a layout that we do not know.
  if (!found && stranger && (!signedOff || module !== undefined)) {
    throw new InputError(`not pylint's default or parseable output: found ${excerpt(stranger.text)}`, {
      line: stranger.number,
    });
  }
}

/** The IDs of flake8 and Ruff have three digits, and their letters name the checker: F finds bugs, and E style. */
function categoryOf(id: string): string | undefined {
  if (/^(F\d{3}|E9\d\d)$/.test(id)) return 'error';
  return /^E\d{3}$/.test(id) ? 'convention' : CATEGORIES.get(id.replace(/\d+/, ''));
}

export const isPylintProblem = (text: string): boolean => fieldsOf(text) !== undefined;

function fieldsOf(text: string): Record<string, string | undefined> | undefined {
  for (const layout of LAYOUTS) {
    const fields = layout.exec(text)?.groups;
    if (fields) return fields;
  }
  return undefined;
}

function problemOf(
  { file, line, id = '', tag, msg }: Record<string, string | undefined>,
  module: string | undefined,
  options: ReadOptions,
): ReportItem {
  return itemOf(id.length > 1 ? id : 'problem', {
    category: categoryOf(id),
    file: pathOf(file, options),
    line,
    tag: file === undefined ? module : tag?.trim(),
    msg,
  });
}
