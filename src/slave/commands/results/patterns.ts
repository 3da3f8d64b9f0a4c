/** Finding files: wildcard paths and file sets. */
import type { Dirent } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import path from 'node:path';
import { codeOf } from '../../../formats/errors.js';
import { splitArguments } from '../../../recipe/arguments.js';
import type { Attributes, StepContext } from '../../plugin.js';

const ALWAYS_EXCLUDED = ['CVS/*', '*/CVS/*', '.svn/*', '*/.svn/*', '.DS_Store', 'Thumbs.db'];

/** The files that a path with `*`, `?`, `[…]` and `**` names, sorted. No wildcard matches a leading dot. */
export async function findFiles(pattern: string, context: Pick<StepContext, 'baseDir'>): Promise<string[]> {
  const absolute = path.resolve(context.baseDir, pattern);
  // The build directory's own name may hold brackets, which are not wildcards.
  const start = absolute.startsWith(context.baseDir + path.sep) ? context.baseDir : path.parse(absolute).root;
  const found = await expand(start, path.relative(start, absolute).split(path.sep));
  return [...new Set(found)].sort();
}

async function expand(place: string, segments: string[]): Promise<string[]> {
  const [segment, ...rest] = segments;
  if (segment === undefined) return (await isFile(place)) ? [place] : [];
  if (!/[*?[]/.test(segment)) return expand(path.join(place, segment), rest);
  const deep = segment === '**';
  const pattern = toRegExp(segment);
  let found = deep ? await expand(place, rest.length > 0 ? rest : ['*']) : [];
  for (const entry of await entriesOf(place)) {
    if (entry.name.startsWith('.') && !segment.startsWith('.')) continue;
    // `**` does not follow links, which may form a circle.
    if (deep ? entry.isDirectory() : entry.name === segment || pattern.test(entry.name)) {
      found = found.concat(await expand(path.join(place, entry.name), deep ? segments : rest));
    }
  }
  return found;
}

/** The relative paths of the files under the build directory that `include` and `exclude` select, sorted. */
export async function fileSet({ include = '', exclude = '' }: Attributes, { baseDir }: StepContext): Promise<string[]> {
  const included = splitArguments(include).map(toRegExp);
  const excluded = [...ALWAYS_EXCLUDED, ...splitArguments(exclude)].map(toRegExp);
  const matches = (file: string, patterns: RegExp[]): boolean =>
    patterns.some((pattern) => pattern.test(file) || pattern.test(path.posix.basename(file)));

  const files: string[] = [];
  const folders = [''];
  for (const folder of folders) {
    for (const entry of await entriesOf(path.join(baseDir, folder))) {
      const file = path.posix.join(folder, entry.name);
      if (entry.isDirectory()) folders.push(file);
      else if ((included.length === 0 || matches(file, included)) && !matches(file, excluded)) {
        if (entry.isFile() || (await isFile(path.join(baseDir, file)))) files.push(file);
      }
    }
  }
  return files.sort();
}

export async function isFile(file: string): Promise<boolean> {
  return (await stat(file).catch(() => undefined))?.isFile() ?? false;
}

async function entriesOf(folder: string): Promise<Dirent[]> {
  try {
    return await readdir(folder, { withFileTypes: true });
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'EACCES'].includes(codeOf(error) ?? '')) return [];
    throw error;
  }
}

/** A shell pattern in which `*` also matches `/`. A bracket that is not closed stands for itself. */
function toRegExp(pattern: string): RegExp {
  const source = pattern.replace(
    /\*+|\[(!?)(.[^\]]*)\]|[\\^$.+?()[\]{}|]/gs,
    (token, not: string | undefined, members: string | undefined) => {
      if (members !== undefined) return `[${not ? '^' : ''}${members.replace(/[\\^[\]]/g, '\\$&')}]`;
      if (token.startsWith('*')) return '.*';
      return token === '?' ? '.' : `\\${token}`;
    },
  );
  return new RegExp(`^${source}$`, 'su');
}
