/** What a recipe attaches, and what an attachment may be called. */
import path from 'node:path';
import type { RecipeCommand, Step } from './parse.js';

const MAX_NAME = 1024;

/** Brackets alone make no glob, as files are often named with them. */
export const isGlob = (file: string): boolean => /[*?]/.test(file);

export function attachCommandsOf(steps: readonly Step[]): RecipeCommand[] {
  return steps.flatMap(({ commands }) =>
    commands.filter(({ namespace, name }) => namespace === '' && name === 'attach'),
  );
}

/** Those that name outright a file whose base name another has too. Variables are taken as written. */
export function namesakesIn(steps: readonly Step[]): RecipeCommand[] {
  const firsts = new Map<string, string>();
  return attachCommandsOf(steps).filter(({ attributes }) => {
    const file = path.posix.normalize(attributes.get('file') ?? '');
    const key = `${attributes.get('resource') || 'build'}/${path.posix.basename(file)}`;
    if (!firsts.has(key)) firsts.set(key, file);
    return !isGlob(file) && firsts.get(key) !== file;
  });
}

/** Why a path cannot be an attachment's name. One that can stays inside any directory that it is joined to, on any system. */
export function attachmentPathProblem(name: string): string | undefined {
  if (name.length > MAX_NAME) return `is longer than ${MAX_NAME} characters`;
  if (/[\0-\x1f\x7f]/.test(name)) return 'holds a control character';
  if (/^(?:[\\/]|[A-Za-z]:[\\/])/.test(name)) return 'is absolute';
  return name.split(/[\\/]/).some((part) => /^\.{0,2}$/.test(part))
    ? 'has a part that is empty, "." or ".."'
    : undefined;
}
