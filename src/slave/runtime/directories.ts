import { mkdirSync, realpathSync } from 'node:fs';
import { chmod, readdir, rm } from 'node:fs/promises';
import path from 'node:path';
import { messageOf } from '../../formats/errors.js';
import { interpolate } from '../../recipe/interpolate.js';
import { Exit, ExitError } from '../exit.js';
import type { Logger } from '../logger.js';
import { DEFAULT_BUILD_DIR, isMasterUrl } from '../options.js';
import type { SlaveContext } from './setup.js';

export interface BuildDirectory {
  path: string;
  /** Whether to remove it when the build ends. */
  temporary: boolean;
}

export function makeBuildDirectory(
  slave: SlaveContext,
  variables: ReadonlyMap<string, string>,
  slot: number,
): BuildDirectory {
  const { buildDir, slots, keepFiles, targets } = slave.options;
  const local = !targets.some(isMasterUrl);
  // The directory is deleted afterwards, so a value from the master must not lead out of the work directory.
  const confined = (value?: string) => value?.replace(/^[\\/]+/, '').replaceAll('..', '__');
  const lookup = (name: string) => slave.properties.get(name) ?? confined(variables.get(name));
  // A local recipe has no `config` or `build`, and many tools stumble over a `$` in their path.
  const name =
    local && buildDir === DEFAULT_BUILD_DIR ? 'build_local' : interpolate(buildDir, lookup, slave.environment);
  const own = slots > 1 && !local ? `slot-${slot}` : '';
  const wanted = path.isAbsolute(name) ? path.join(name, own) : path.resolve(slave.workDir, own, name);
  try {
    const created = mkdirSync(wanted, { recursive: true }) !== undefined;
    const real = realpathSync(wanted);
    const leftOver = !local && real.startsWith(slave.workDir + path.sep);
    return { path: real, temporary: !keepFiles && (created || leftOver) };
  } catch (error) {
    throw new ExitError(Exit.io, `Cannot create the build directory: ${messageOf(error)}`);
  }
}

export async function removeTree(directory: string, logger: Logger): Promise<void> {
  const remove = () => rm(directory, { recursive: true, force: true, maxRetries: 2 });
  try {
    // Some tools, such as Go, leave directories that even their owner cannot write.
    await remove().catch(() => makeWritable(directory).then(remove));
  } catch (error) {
    logger.warning(`Cannot remove ${directory}: ${messageOf(error)}`);
  }
}

async function makeWritable(directory: string): Promise<void> {
  await chmod(directory, 0o700);
  for (const entry of await readdir(directory, { withFileTypes: true })) {
    if (entry.isDirectory()) await makeWritable(path.join(directory, entry.name));
  }
}
