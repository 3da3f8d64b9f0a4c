/** A step's `cache`, and `<bitten:cache>`. */
import path from 'node:path';
import type { RecipeStep } from '../api/recipe.js';
import { InputError } from '../formats/errors.js';
import { element } from '../formats/xml-write.js';
import { toolOf } from './namespaces.js';
import type { RecipeCommand, Step } from './parse.js';

/** What a recipe's `needs` list if it has a cache. */
export const CACHE_NEED = 'cache';

export const cacheCommandsOf = (steps: readonly Step[]): RecipeCommand[] =>
  steps
    .flatMap(({ commands }) => commands)
    .filter(({ namespace, name }) => toolOf(namespace) === 'bitten' && name === 'cache');

export const isInHome = (written: string): boolean => /^~[/\\]/.test(written);

/** Why a cache cannot hold these paths; nothing if it can. `dir` is the step's. */
export function cachePathsProblem(paths: readonly string[], dir = ''): string | undefined {
  if (paths.length === 0) return 'it has no paths';
  const seen = new Map<string, string>();
  for (const written of paths) {
    const inHome = isInHome(written) || written === '~';
    const joined = inHome ? `.${written.slice(1)}` : `${dir || '.'}/${written}`;
    const names = path.posix.normalize(joined.replaceAll('\\', '/')).replace(/\/$/, '').split('/');
    const top = inHome ? 'the home directory' : 'the build directory';
    if (/^([/\\]|[A-Za-z]:|~[^/\\])/.test(written) || names[0] === '..') return `"${written}" is outside ${top}`;
    if (names[0] === '.') return `"${written}" is all of ${top}; name what is in it`;
    if (/[*?]/.test(written)) return `"${written}" is a glob; name each directory or file`;
    if (!inHome && names.includes('.git')) return `"${written}" belongs to git, whose clone the slave keeps anyway`;
    const whole = `${top}/${names.join('/')}/`;
    const [, other] = [...seen].find(([each]) => each.startsWith(whole) || whole.startsWith(each)) ?? [];
    if (other !== undefined) return `"${written}" and "${other}" overlap`;
    seen.set(whole, written);
  }
  return undefined;
}

const asWords = (texts: readonly string[]): string =>
  texts.map((text) => (/[\s"'\\]/.test(text) ? `"${text.replace(/["\\]/g, '\\$&')}"` : text)).join(' ');

export function compileCaches({ id, cache = [], dir }: RecipeStep): string[] {
  return cache.map(({ paths, key = [] }) => {
    const problem = cachePathsProblem(paths, dir);
    if (problem) throw new InputError(`step "${id}": cache: ${problem}`);
    return element('bitten:cache', { paths: asWords(paths), key: asWords(key) || undefined, dir });
  });
}
