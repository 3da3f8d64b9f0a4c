/**
 * INI files as Python 2's SafeConfigParser reads them, which is the format of a slave's configuration. The `ini`
 * library cannot read it: it knows neither `key: value` nor continuation lines, cuts a value at any `;` or `#`, takes
 * quotes and backslashes off, nests sections at dots, and reports no errors or line numbers.
 */
import { InputError } from './errors.js';
import { normaliseText } from './text.js';

interface Option {
  value: string;
  line: number;
}
type Section = Map<string, Option>;

const DEFAULTS = 'DEFAULT';
const MAX_REFERENCE_DEPTH = 10;
/** Ten levels of references can multiply each other to gigabytes. */
const MAX_EXPANSION = 4 * 1024 * 1024;

/**
 * The options of each section, with those of `[DEFAULT]` merged in and `%(key)s` replaced. Only the options that
 * `wanted` accepts are returned, so that a stray `%` in one that nobody reads is not an error. Errors give the line
 * and never quote a value, which may be a password.
 */
export function parseIni(
  text: string,
  wanted: (section: string, key: string) => boolean = () => true,
): Map<string, Map<string, string>> {
  const sections = readSections(text);
  const defaults = sections.get(DEFAULTS) ?? [];
  sections.delete(DEFAULTS);
  const budget = { left: MAX_EXPANSION };
  const result = new Map<string, Map<string, string>>();
  for (const [name, own] of sections) {
    const options = new Map([...defaults, ...own]);
    const chosen = [...options].filter(([key]) => wanted(name, key));
    result.set(name, new Map(chosen.map(([key, option]) => [key, expand(option, { name, options, budget }, 1)])));
  }
  return result;
}

/** A section that is repeated is continued, and an option that is repeated is replaced. */
function readSections(text: string): Map<string, Section> {
  const sections = new Map<string, Section>();
  let section: Section | undefined;
  let option: Option | undefined;
  for (const [index, content] of normaliseText(text).split('\n').entries()) {
    if (/^(?:\s*$|[#;]|rem(?:\s|$))/i.test(content)) continue;
    const name = /^\[([^\]]+)\]/.exec(content)?.[1];
    const line = index + 1;
    if (option && /^\s/.test(content)) {
      option.value += `\n${content.trim()}`;
    } else if (name !== undefined) {
      section = sections.get(name) ?? new Map<string, Option>();
      sections.set(name, section);
      option = undefined;
    } else if (section) {
      const { key, value } = splitOption(content, line);
      option = { value, line };
      section.set(key, option);
    } else {
      throw new InputError('expected a [section] header, at the start of its line, before any option', { line });
    }
  }
  return sections;
}

function splitOption(content: string, line: number): { key: string; value: string } {
  if (/^\s/.test(content)) {
    throw new InputError('an indented line continues the option above it, and there is none; remove the indent', {
      line,
    });
  }
  const cut = content.search(/[=:]/);
  if (cut < 1) throw new InputError('expected "key = value", a [section] header or a comment', { line });
  const written = content.slice(cut + 1).trim();
  const semicolon = written.indexOf(';');
  const value = /\s/.test(written[semicolon - 1] ?? '') ? written.slice(0, semicolon).trim() : written;
  return { key: content.slice(0, cut).trim().toLowerCase(), value: value === '""' ? '' : value };
}

interface Scope {
  name: string;
  options: Section;
  budget: { left: number };
}

function expand({ value, line }: Option, scope: Scope, depth: number): string {
  const fail = (problem: string) => new InputError(problem, { line });
  return value.replace(/%(?:%|\(([^)%]+)\)s)?/g, (found, key: string | undefined) => {
    if (found === '%%') return '%';
    if (key === undefined) throw fail('"%" must be written as "%%", unless it begins a reference such as "%(key)s"');
    const target = scope.options.get(key.toLowerCase());
    if (!target) throw fail(`"${found}" refers to an option that [${scope.name}] does not have`);
    if (depth > MAX_REFERENCE_DEPTH) {
      throw fail(`"${found}" refers to itself, or references nest more than ${MAX_REFERENCE_DEPTH} deep`);
    }
    scope.budget.left -= found.length + target.value.length;
    if (scope.budget.left < 0) throw fail(`references expand to more than ${MAX_EXPANSION} characters`);
    return expand(target, scope, depth + 1);
  });
}
