import { existsSync } from 'node:fs';
import path from 'node:path';
import { InputError } from '../../formats/errors.js';

export const PROJECT_FILE = 'bitten.yaml';

/** The way to the nearest bitten.yaml: here or above, up to the root of the working tree. `otherwise` is advice. */
export function findProjectFile(otherwise: string): string {
  for (let dir = process.cwd(); ; dir = path.dirname(dir)) {
    const file = path.join(dir, PROJECT_FILE);
    if (existsSync(file)) return path.relative('', file);
    if (isWorkingCopy(dir) || dir === path.dirname(dir))
      throw new InputError(`there is no ${PROJECT_FILE} here; \`bitten init\` writes one, or ${otherwise}`);
  }
}

export const isWorkingCopy = (dir: string): boolean =>
  ['.git', '.hg', '.svn'].some((name) => existsSync(path.join(dir, name)));

/** Whether a path is a directory, or lies under it. */
export function isInside(place: string, dir: string): boolean {
  const way = path.relative(dir, place);
  return way.split(path.sep, 1)[0] !== '..' && !path.isAbsolute(way);
}
