/** Whose fault it is that a version control program failed, by what it said. When in doubt, it is not the code's. */

export type System = 'git' | 'svn' | 'hg';

const anyOf = (...patterns: string[]): RegExp => new RegExp(patterns.join('|'), 'i');

/** No new clone would cure these. */
const MACHINE = anyOf(
  'No space left|quota exceeded|disk is full|Read-only file system|Input/output error|Permission denied',
  'Cannot allocate|out of memory|Too many open files|Resource temporarily unavailable|dubious ownership',
);
const SERVER = anyOf(
  'unable to access|unable to connect|Could not resolve|Connection (refused|reset|closed)|timed out',
  'early EOF|RPC failed|unexpected disconnect|Could not read from remote|Authentication failed|could not read Username',
);

/** What a commit or a recipe can do wrong. */
const CODE: Record<System, RegExp> = {
  git: anyOf(
    'invalid path|File ?name too long',
    // The server of a submodule has answered that it has no such commit.
    '(not our ref|unadvertised object|not valid)[^]*but it did not contain',
    'No url found for submodule|bad config line \\d+ in \\S+ .*\\.gitmodules',
    "transport '\\w+' not allowed|Object does not exist",
  ),
  svn: anyOf(
    'File ?name too long|is not a valid path',
    // No such path or revision; a file for a directory; bad externals; bad arguments; no working copy.
    "E170000: URL .* doesn't exist|\\b[EW](160006|160013|195012|200007|195005|205000|155007)\\b",
    'W170000: URL',
  ),
  hg: anyOf(
    'File ?name too long|unknown revision|illegal component|traverses symbolic link|case-folding collision',
    'subrepo spec file|subrepos not allowed|no repository found in|conflicting changes|unresolved',
  ),
};

export const isMachineTrouble = (said: string): boolean => MACHINE.test(said);

export const isFaultOfCode = (system: System, said: string): boolean =>
  CODE[system].test(said) && !MACHINE.test(said) && !SERVER.test(said);
