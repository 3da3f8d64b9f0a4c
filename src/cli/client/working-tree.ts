/** Reads the changes of the git working tree around the current directory, and leaves the tree and its index alone. */
import { execFile } from 'node:child_process';
import { copyFile, mkdir, mkdtemp, rm, stat, utimes } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { codeOf, InputError } from '../../formats/errors.js';

/** How far back a commit in common with the master is looked for. */
const MAX_ANCESTORS = 3000;

class TooLarge extends Error {}

function git(args: string[], env?: NodeJS.ProcessEnv, maxBuffer = 64 * 2 ** 20): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const options = { encoding: 'buffer', maxBuffer, env: { ...process.env, ...env } } as const;
    execFile('git', args, options, (error, stdout, stderr) => {
      if (!error) return resolve(stdout);
      if (codeOf(error) === 'ERR_CHILD_PROCESS_STDIO_MAXBUFFER') return reject(new TooLarge());
      const cause =
        codeOf(error) === 'ENOENT'
          ? 'it is not installed'
          : stderr
              .toString()
              .trim()
              .replace(/^fatal: /, '');
      reject(new InputError(`git cannot read the working tree: ${cause}`));
    });
  });
}

const line = async (args: string[], env?: NodeJS.ProcessEnv): Promise<string> =>
  (await git(args, env)).toString().trim();

/** HEAD and what came before it, the nearest first. */
export async function ancestors(): Promise<string[]> {
  await git(['rev-parse', '--show-toplevel']);
  const listed = await line([
    'rev-list',
    '--ignore-missing',
    '--topo-order',
    `--max-count=${MAX_ANCESTORS}`,
    'HEAD',
    '--',
  ]);
  if (!listed) throw new InputError('The working tree has no commit yet, so it has none in common with the repository');
  return listed.split('\n');
}

/** From `base` to the files as they are, with untracked ones that are not ignored; nothing if that is over `most` bytes. */
export async function patchFrom(base: string, most: number): Promise<Buffer | undefined> {
  const scratch = await mkdtemp(path.join(tmpdir(), 'bitten-try-'));
  try {
    const pathOf = async (name: string): Promise<string> => path.resolve(await line(['rev-parse', '--git-path', name]));
    const env = {
      GIT_INDEX_FILE: path.join(scratch, 'index'),
      GIT_OBJECT_DIRECTORY: path.join(scratch, 'objects'),
      GIT_ALTERNATE_OBJECT_DIRECTORIES: JSON.stringify(await pathOf('objects')),
    };
    await mkdir(env.GIT_OBJECT_DIRECTORY);
    const index = await pathOf('index');
    const found = await stat(index).catch(() => undefined);
    if (found) {
      await copyFile(index, env.GIT_INDEX_FILE);
      // By the index's own time git knows which files may have changed in the second in which it was written.
      await utimes(env.GIT_INDEX_FILE, found.atime, found.mtime);
    }
    await git(['-c', 'core.splitIndex=false', 'add', '--all', '--', ':/'], env);
    return await git(['diff-tree', '-r', '-p', '--binary', '-M', base, await line(['write-tree'], env)], env, most);
  } catch (error) {
    if (error instanceof TooLarge) return undefined;
    throw error;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
