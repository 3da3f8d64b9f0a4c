/** Finds the files that a step's `tests` names. */
import path from 'node:path';
import { InputError } from '../../formats/errors.js';
import { MAX_TEST_FILES } from '../../protocol/test-files.js';
import { findFiles } from '../commands/results/patterns.js';

/** `*.{js,ts}` as two globs. */
function alternativesOf(glob: string): string[] {
  const [whole, before, choices = '', after] = /^(.*?)\{([^{}]*,[^{}]*)\}(.*)$/s.exec(glob) ?? [];
  return whole ? choices.split(',').flatMap((choice) => alternativesOf(`${before}${choice}${after}`)) : [glob];
}

async function matchesOf(glob: string, dir: string): Promise<string[]> {
  const found = await Promise.all(alternativesOf(glob).map((each) => findFiles(each, { baseDir: dir })));
  return found.flat().map((file) => path.relative(dir, file).split(path.sep).join('/'));
}

/** Sorted, and relative to `dir`. */
export async function findTestFiles(globs: readonly string[], dir: string): Promise<string[]> {
  const files = new Set<string>();
  for (const glob of globs.filter((each) => !each.startsWith('!'))) {
    const isOwn = (file: string): boolean => glob.includes('node_modules') || !/(^|\/)node_modules\//.test(file);
    const matches = (await matchesOf(glob, dir)).filter(isOwn);
    if (matches.length === 0) throw new InputError(`no file matches ${glob}`);
    for (const file of matches) files.add(file);
  }
  for (const glob of globs.filter((each) => each.startsWith('!')).map((each) => each.slice(1))) {
    for (const file of [...(await matchesOf(glob, dir)), ...(await matchesOf(`${glob}/**`, dir))]) files.delete(file);
  }
  if (files.size === 0) throw new InputError(`no file is left of ${globs.join(' ')}`);
  if (files.size > MAX_TEST_FILES)
    throw new InputError(`${files.size} files match, and the limit is ${MAX_TEST_FILES}`);
  const broken = [...files].find((file) => /[\r\n]/.test(file));
  if (broken) throw new InputError(`${JSON.stringify(broken)} cannot be listed, as its name holds a line break`);
  return [...files].sort();
}
