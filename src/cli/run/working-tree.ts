/** What is different when the build directory is somebody's working tree. */
import { existsSync } from 'node:fs';
import { mkdir, stat, symlink } from 'node:fs/promises';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { toolOf } from '../../recipe/namespaces.js';
import type { RecipeCommand, Step } from '../../recipe/parse.js';
import { isTracked } from '../../slave/runtime/old-reports.js';
import { isInside, isWorkingCopy } from '../embedded/project-file.js';

/** File times come from a clock that ticks up to this many milliseconds late. */
const CLOCK_TICK = 20;

function isVersionControl({ namespace, name }: RecipeCommand): boolean {
  const tool = toolOf(namespace);
  return tool === 'svn' || tool === 'hg' || tool === 'git' || (tool === 'bitten' && name === 'checkout');
}

const isCache = ({ namespace, name }: RecipeCommand): boolean => toolOf(namespace) === 'bitten' && name === 'cache';

/** Without the commands that would replace the tree's files. */
export function harmless(step: Step): Step {
  return { ...step, commands: step.commands.filter((command) => !isVersionControl(command) && !isCache(command)) };
}

/** The build directory: the tree, or if the recipe checks out into a directory, one in which that leads to the tree. */
export async function buildDirectoryOf(tree: string, steps: readonly Step[], scratch: string): Promise<string> {
  const checkouts = steps
    .flatMap(({ commands }) => commands)
    .filter((command) => isVersionControl(command) && command.name === 'checkout')
    .filter(({ attributes }) => (attributes.get('url') ?? '${repository_url}').includes('${repository_url}'));
  const dirs = checkouts.map(({ attributes }) => path.resolve(tree, attributes.get('dir') ?? ''));
  const [dir = tree] = dirs;
  if (dirs.includes(tree) || dir === tree || !isInside(dir, tree) || isWorkingCopy(dir)) return tree;
  const above = path.join(scratch, 'build');
  const link = path.join(above, path.relative(tree, dir));
  await mkdir(path.dirname(link), { recursive: true });
  await symlink(tree, link, 'junction');
  return above;
}

/** Gives a function that tells a file which was there before now, and which a checkout would not have brought. */
export async function leftoverFinder(): Promise<(file: string) => Promise<boolean>> {
  const start = Date.now() + 1;
  await sleep(CLOCK_TICK);
  const listings = new Map<string, Set<string>>();
  return async (file) => {
    // Unlike the time of modification, no copy or archive can set this one back.
    const changed = (await stat(file).catch(() => undefined))?.ctimeMs ?? Infinity;
    const keepsOnlySeconds = changed % 1000 === 0;
    return changed < start - (keepsOnlySeconds ? 2000 : 0) && !(await isTracked(file, listings));
  };
}

/** Stands in for `download`: there is no other build, but the file may have been put there by hand. */
export function useLocalCopy(configuration: string, name: string, destination: string): Promise<void> {
  if (existsSync(destination)) return Promise.resolve();
  return Promise.reject(new Error(`without a master, put ${name} of ${configuration} at ${destination} yourself`));
}
