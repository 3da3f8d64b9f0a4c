/** What runs a step's script, and what its environment may hold. */
import { InputError, messageOf } from '../formats/errors.js';
import { splitArguments } from './arguments.js';

export interface Interpreter {
  /** The program and its arguments. */
  words: [string, ...string[]];
  /** Such as `bash`: without its directory, and looking past `env`. */
  name: string;
  /** It is `sh` or of its kin, and so takes `-e` and `-c`. */
  isShell: boolean;
}

const SHELLS = /^(?:sh|ash|bash|dash|ksh\d*|[lmo]ksh|pdksh|posh|yash|zsh)$/;
const LAUNCHERS = /^(?:env|busybox)$/;

const programName = (word: string): string => word.replace(/^.*[\\/]|\.exe$/gi, '');

/** The one that `shell` names, or else the script's `#!` line, or else `sh`. */
export function interpreterOf(script: string, shell?: string): Interpreter {
  const place = shell === undefined ? 'the #! line' : 'shell';
  let given: string[];
  try {
    given = splitArguments(shell ?? /^#!(.*)/.exec(script)?.[1] ?? 'sh');
  } catch (error) {
    throw new InputError(`${place}: ${messageOf(error)}`);
  }
  // `#!/bin/sh -` ends the options, and ours are still to come. `env -S` asks for the splitting that has been done.
  const [program, ...args] = given.filter(
    (word, at) =>
      !(at > 0 && at === given.length - 1 && /^--?$/.test(word)) &&
      !(word === '-S' && programName(given[at - 1] ?? '') === 'env'),
  );
  if (!program) throw new InputError(`${place} names no program`);
  const launched = LAUNCHERS.test(programName(program)) ? args.find((word) => !/^-|=/.test(word)) : undefined;
  const name = programName(launched ?? program);
  return { words: [program, ...args], name, isShell: SHELLS.test(name) };
}

/** Whether a slave that gives every script to `sh -e` would do what the script's first line asks for. */
export function isForPlainSh(script: string): boolean {
  return (
    !script.startsWith('#!') || /^#![ \t]*(?:\/usr)?\/bin\/(?:env[ \t]+)?sh(?:[ \t]+-e?)?[ \t\r]*(?:\n|$)/.test(script)
  );
}

export const isEnvironmentName = (name: string): boolean => /^[A-Za-z_][\w.-]*$/.test(name);

export const badEnvironmentName = (name: string): string =>
  `"${name}" cannot be the name of a variable: use letters, digits and _, and no digit first`;
