/** Reads the scripts of a package.json. */
import { tokensOf } from '../../../recipe/shell-tokens.js';

export type Scripts = ReadonlyMap<string, string>;

/** A command's words as they are written, and the operator that follows it; empty at the end. */
export interface ScriptCommand {
  words: string[];
  then: string;
}

/** Nothing for a script with brackets or unclosed quotes, which is best left as it is. */
export function commandsOf(script: string): ScriptCommand[] | undefined {
  const commands: ScriptCommand[] = [{ words: [], then: '' }];
  const tokens = tokensOf(script);
  if (!tokens || tokens.some(({ text }) => text === '(')) return undefined;
  for (const { text, isOperator } of tokens) {
    const last = commands.at(-1) as ScriptCommand;
    if (!isOperator) last.words.push(text);
    else if (last.words.length > 0) {
      last.then = text === '\n' ? ';' : text;
      commands.push({ words: [], then: '' });
    }
  }
  return commands.filter(({ words }) => words.length > 0);
}

/** Of `c8 npm run unit -- --bail`: the wrapper `c8`, the name `unit` and the arguments. */
function callIn(
  { words }: ScriptCommand,
  scripts: Scripts,
): { wrapper: string[]; name: string; args: string[] } | undefined {
  const at = words.findIndex((word) => /^(npm|pnpm|yarn)$/.test(word));
  const rest = words.slice(at + 1).filter((word) => !/^(-s|--silent)$/.test(word));
  const [name = '', ...args] = /^run(-script)?$/.test(rest[0] ?? '') ? rest.slice(1) : rest;
  const isForOthers =
    words[at] === 'npm' ? args.length > 0 && args[0] !== '--' : /^(-r|--recursive|--filter)/.test(args[0] ?? '');
  if (at < 0 || !scripts.has(name) || isForOthers) return undefined;
  return { wrapper: words.slice(0, at), name, args: args.filter((word) => word !== '--') };
}

/** Whether running one script also runs another. */
export function callsScript(scripts: Scripts, caller: string, called: string): boolean {
  const reached = new Set([caller]);
  for (const name of reached) {
    const commands = [`pre${name}`, name].flatMap((each) => commandsOf(scripts.get(each) ?? '') ?? []);
    for (const command of commands) reached.add(callIn(command, scripts)?.name ?? caller);
  }
  return reached.has(called);
}

/**
 * A script's commands and those of its hooks. Where it calls a script that has a command of interest, that script's
 * commands stand in place of the call.
 */
export function unfold(
  scripts: Scripts,
  name: string,
  isWanted: (command: ScriptCommand) => boolean,
  callers: string[] = [],
): ScriptCommand[] | undefined {
  const own = callers.includes(name) ? undefined : commandsOf(scripts.get(name) ?? '');
  if (!own?.length) return undefined;
  const hook = (called: string): ScriptCommand[] =>
    scripts.has(called) ? [{ words: ['npm', 'run', called], then: '&&' }] : [];
  const body = own.flatMap((command) => {
    const call = callIn(command, scripts);
    const inner = call && unfold(scripts, call.name, isWanted, [...callers, name]);
    if (!call || !inner?.some(isWanted)) return command;
    return inner.map((each, index) => ({
      words: isWanted(each) ? [...call.wrapper, ...each.words, ...call.args] : each.words,
      then: index === inner.length - 1 ? command.then : each.then,
    }));
  });
  return [...hook(`pre${name}`), ...body.map((each) => ({ ...each, then: each.then || '&&' })), ...hook(`post${name}`)];
}
