/** Lets a slave tell a shell script that failed in its last command from one that `-e` cut short. */
import { tokensOf, type Token } from './shell-tokens.js';

/** A command, or else a keyword or an operator. */
interface Part {
  start: number;
  end: number;
  text: string;
  isCommand: boolean;
}

const OPENERS = new Set(['if', 'then', 'elif', 'else', 'while', 'until', 'do', '{', '!']);
const CLOSERS = new Set(['fi', 'esac', 'done', '}', ')']);
const BRANCH_END = /^;(?:;&?|&)$/;

/**
 * The same script, on the same lines, except that it creates `file` on reaching a command after which it has nothing
 * left to do. One in a loop never counts, nor does the call of a function of the script, which may stop halfway.
 */
export function markLastCommands(script: string, file: string): string {
  const { parts, functions } = partsOf(tokensOf(script) ?? []);
  // A redirection leaves `$?` alone, as a command would not.
  const descriptor = [9, 8, 7, 6, 5].find((number) => !new RegExp(`\\b${number}[<>]|&${number}`).test(script)) ?? 9;
  const mark = `${descriptor}>>'${file.replaceAll("'", "'\\''")}' ${descriptor}>&-`;
  return parts
    .filter((part, at) => part.isCommand && !functions.has(part.text) && isLast(parts, at))
    .reduceRight(
      (text, { start, end }) => `${text.slice(0, start)}{ ${text.slice(start, end)}; } ${mark}${text.slice(end)}`,
      script,
    );
}

function partsOf(tokens: Token[]): { parts: Part[]; functions: Set<string> } {
  const parts: Part[] = [];
  const functions = new Set<string>();
  const find = (from: number, test: (token: Token) => boolean): number => {
    while (from < tokens.length && !test(tokens[from] as Token)) from++;
    return from;
  };
  /** Past a pattern of `case`, if one follows. */
  const afterPattern = (from: number): number => {
    const first = find(from, ({ text }) => text !== '\n');
    return tokens[first]?.text === 'esac' ? first : find(first, ({ text }) => text === ')') + 1;
  };
  for (let at = 0, token; (token = tokens[at]);) {
    const { text, start, isOperator } = token;
    const defined = definitionAt(tokens, at);
    const isSyntax = isOperator || OPENERS.has(text) || CLOSERS.has(text) || ['case', 'for', 'select'].includes(text);
    let next = at + 1;
    if (defined) {
      functions.add(defined.name);
      next = at + defined.length;
    } else if (text === 'case') next = afterPattern(at + 3);
    else if (BRANCH_END.test(text)) next = afterPattern(next);
    // What follows a closer is its redirections.
    else if (CLOSERS.has(text))
      next = find(next, (each) => each.isOperator || CLOSERS.has(each.text) || OPENERS.has(each.text));
    else if (text === 'for' || text === 'select') next = find(next, (each) => each.isOperator);
    else if (!isSyntax)
      next = find(text === '[[' ? find(at, (each) => each.text === ']]') : at, (each) => each.isOperator);
    parts.push({ text, start, end: tokens[next - 1]?.end ?? token.end, isCommand: !isSyntax && !defined });
    at = next;
  }
  return { parts, functions };
}

/** `NAME()`, `NAME ()` or `function NAME`, and how many tokens that is. */
function definitionAt(tokens: Token[], at: number): { name: string; length: number } | undefined {
  const [first = '', second = '', third = ''] = tokens.slice(at, at + 3).map(({ text }) => text);
  if (first === 'function') return { name: second.replace(/\(.*/, ''), length: third === '(' ? 4 : 2 };
  const [, name] = /^([\w.:-]+)\(\s*\)\{?$/.exec(first) ?? [];
  if (name) return { name, length: 1 };
  return second === '(' && third === ')' && /^[\w.:-]+$/.test(first) ? { name: first, length: 3 } : undefined;
}

function isLast(parts: Part[], command: number): boolean {
  for (let at = command + 1, part; (part = parts[at]); at++) {
    const { text, isCommand } = part;
    if (isCommand) return false;
    if (text === 'else' || text === 'elif') at = closerOf(parts, at, 'if', 'fi');
    else if (text === ';;') at = closerOf(parts, at, 'case', 'esac');
    else if (text === 'done' || !(text === ';' || text === '\n' || CLOSERS.has(text))) return false;
  }
  return true;
}

function closerOf(parts: Part[], from: number, opener: string, closer: string): number {
  let depth = 1;
  const found = parts.findIndex(
    ({ text }, at) => at > from && (depth += Number(text === opener) - Number(text === closer)) === 0,
  );
  return found < 0 ? parts.length : found;
}
