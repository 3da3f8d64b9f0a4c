import { matchesWildcard } from './wildcard.js';

/** Gives a function that finds the pattern that a text fits: the text itself if that is listed, or else the first glob. */
export function wildcardFinder(patterns: readonly string[]): (text: string) => string | undefined {
  // Lists made by scripts have thousands of plain names and few globs.
  const globs = patterns.filter((pattern) => /[*?]/.test(pattern));
  const names = new Set(patterns);
  return (text) => (names.has(text) ? text : globs.find((glob) => matchesWildcard(glob, text)));
}
