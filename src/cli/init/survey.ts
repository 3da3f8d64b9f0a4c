/** Looks at the directory and the machine. Nothing else in `bitten init` does. */
import { spawnSync } from 'node:child_process';
import { accessSync, constants, existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { InputError, messageOf } from '../../formats/errors.js';
import { decodeText } from '../../formats/text.js';
import { askGit } from '../embedded/git.js';
import { Folder } from './kinds/folder.js';
import type { Machine } from './kinds/project.js';

export interface Repository {
  /** Unless it is git. */
  type?: 'hg';
  /** The way from its root to the directory; empty at the root. */
  prefix: string;
  hasCommit: boolean;
  hasChanges: boolean;
  hasSubmodules: boolean;
}

/** Somebody may start it in a home directory. */
const MAX_FILES = 100_000;
const NOT_SOURCES = /^(\.(git|hg|svn|bitten|venv|tox)|node_modules|venv|__pycache__|target)$/;

/** Nothing if there is none, or if the directory only happens to lie in one that holds nothing of it. */
export function repositoryOf(dir: string): Repository | undefined {
  if (existsSync(path.join(dir, '.hg')))
    return { type: 'hg', prefix: '', hasCommit: true, hasChanges: false, hasSubmodules: false };
  const prefix = askGit(dir, 'rev-parse', '--show-prefix')?.replace(/\/$/, '');
  if (prefix === undefined) return undefined;
  const hasCommit = askGit(dir, 'rev-parse', '--verify', '--quiet', 'HEAD') !== undefined;
  if (prefix && hasCommit && !askGit(dir, 'ls-files')) return undefined;
  return {
    prefix,
    hasCommit,
    hasChanges: Boolean(askGit(dir, 'status', '--porcelain', '--', '.', ':!bitten.yaml')),
    hasSubmodules: Boolean(askGit(dir, 'ls-files', '--', ':/.gitmodules')),
  };
}

/** In a repository, without what git ignores, as a build will not have that. */
export function folderOf(dir: string, repository?: Repository): Folder {
  const isGit = repository && !repository.type ? true : undefined;
  const listed = isGit && askGit(dir, 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  const deleted = new Set(isGit && askGit(dir, 'ls-files', '-z', '--deleted')?.split('\0'));
  const files = listed?.split('\0').filter((file) => file && !deleted.has(file)) ?? walk(dir);
  const own = files.filter((file) => !/(^|\/)(node_modules|\.bitten|\.?venv)\//.test(file));
  return new Folder([...new Set(own)].sort(), (file) => {
    try {
      return decodeText(readFileSync(path.join(dir, file)));
    } catch (error) {
      throw new InputError(`it cannot be read: ${messageOf(error)}`, { file });
    }
  });
}

function walk(top: string): string[] {
  const files: string[] = [];
  const folders = [''];
  for (const folder of folders) {
    if (files.length > MAX_FILES) break;
    if (!isAllowed(path.join(top, folder), constants.R_OK)) continue;
    for (const entry of readdirSync(path.join(top, folder), { withFileTypes: true })) {
      if (!entry.isDirectory()) files.push(path.posix.join(folder, entry.name));
      else if (!NOT_SOURCES.test(entry.name)) folders.push(path.posix.join(folder, entry.name));
    }
  }
  return files;
}

function isAllowed(file: string, mode: number): boolean {
  try {
    accessSync(file, mode);
    return true;
  } catch {
    return false;
  }
}

export const thisMachine: Machine = {
  has(program) {
    const endings = process.platform === 'win32' ? ['.exe', '.cmd', '.bat'] : [''];
    return (process.env.PATH ?? '')
      .split(path.delimiter)
      .flatMap((dir) => endings.map((ending) => path.join(dir, program + ending)))
      .some((file) => isAllowed(file, constants.X_OK) && statSync(file).isFile());
  },
  hasPythonModule(name) {
    // From elsewhere, so that none of the project's own code is found or run.
    const probe = 'import importlib.util, sys; sys.exit(not importlib.util.find_spec(sys.argv[1]))';
    return spawnSync('python3', ['-c', probe, name], { cwd: path.parse(os.homedir()).root }).status === 0;
  },
};
