/** From what a step says of a cache to its paths on this machine, and to what the master is asked. */
import { createHash } from 'node:crypto';
import { createReadStream, existsSync, realpathSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { digest } from '../../api/names.js';
import { SHORT_DIGEST, type CacheQuery } from '../../protocol/caches.js';
import { isInHome } from '../../recipe/caches.js';
import { findFiles } from '../commands/results/patterns.js';
import type { StepContext } from '../plugin.js';
import type { Root } from './tree.js';

export interface CacheRequest {
  paths: string[];
  key: string[];
  dir: string;
}

/** It grows when an older slave could not read an archive. */
const FORMAT = 1;

export const isUnder = (file: string, top: string): boolean => (file + path.sep).startsWith(top + path.sep);

/** With the links resolved in as much of it as exists. */
export const realPathOf = (file: string): string =>
  existsSync(file) ? realpathSync(file) : path.join(realPathOf(path.dirname(file)), path.basename(file));

/** Steps that say the same share a cache. */
export const nameOf = ({ paths, key, dir }: CacheRequest): string => digest([FORMAT, paths, key, dir], SHORT_DIGEST);

export function rootsOf({ paths, dir }: CacheRequest, context: StepContext): Root[] {
  const { environment, baseDir } = context;
  return paths.map((written, index) => {
    if (isInHome(written)) {
      // On Windows, Git's shell sets a HOME that few other programs heed.
      const home = (process.platform === 'win32' ? environment.USERPROFILE : environment.HOME) || os.homedir();
      const real = realPathOf(path.resolve(baseDir, home, `.${written.slice(1)}`));
      if (isUnder(baseDir, real)) throw new Error(`${written} holds the build directory`);
      return { index, path: real, inHome: true };
    }
    const named = context.resolve(dir, written);
    const real = path.join(realPathOf(path.dirname(named)), path.basename(named));
    if (!isUnder(real, baseDir)) throw new Error(`${written} leads out of the build directory`);
    return { index, path: real, inHome: false };
  });
}

/** The key is that of the files before the step, which may well rewrite them: the next build has them as they are now. */
export async function queryOf(request: CacheRequest, roots: Root[], context: StepContext): Promise<CacheQuery> {
  const { baseDir, properties } = context;
  const contents: string[][] = [];
  for (const glob of request.key) {
    const matches = await findFiles(glob, { baseDir: context.resolve(request.dir) });
    const files = matches.filter((file) => !roots.some((root) => isUnder(file, root.path)));
    if (files.length === 0) context.log('warning', `No file matches ${glob}, of the key of a cache`);
    for (const file of files) {
      const hash = createHash('sha256');
      for await (const piece of createReadStream(file)) hash.update(piece as Buffer);
      contents.push([path.relative(baseDir, file), hash.digest('hex')]);
    }
  }
  // The properties can be overridden, to say more or less than is so.
  const system = new Set([properties.get('os'), properties.get('machine'), os.type(), os.machine()]);
  return {
    name: nameOf(request),
    system: [...system].join(' '),
    key: digest(contents, SHORT_DIGEST),
    place: digest(baseDir, SHORT_DIGEST),
  };
}
