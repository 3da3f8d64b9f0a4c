import { mkdirSync, readdirSync, realpathSync } from 'node:fs';
import path from 'node:path';
import { messageOf } from '../../formats/errors.js';
import { interpolate } from '../../recipe/interpolate.js';
import { Exit, ExitError } from '../exit.js';
import { DEFAULT_BUILD_DIR, isMasterUrl } from '../options.js';
import { Notes } from './notes.js';
import { noteOfReport, removeOldReports } from './old-reports.js';
import { removeTree } from './remove-tree.js';
import type { SlaveContext } from './setup.js';
import { claimDirectory, STABLE_BUILD_DIR } from './stable-name.js';
import { isPod } from './store.js';

export interface BuildDirectory {
  path: string;
  /** It holds nothing of an earlier build. */
  isNew: boolean;
  /** It goes when the build ends. */
  isTemporary: boolean;
  /** The files that have been read as reports. */
  reports: ReadonlySet<string>;
  /** To be called for each report that is read. */
  noteReport(file: string): void;
  /** Removes it, unless it is to be kept. */
  close(): Promise<void>;
}

/** Makes a build's directory, or readies the one that is there. */
export async function openBuildDirectory(
  slave: SlaveContext,
  variables: ReadonlyMap<string, string>,
  slot: number,
  { untrusted, hasCaches }: { untrusted?: boolean; hasCaches?: boolean } = {},
): Promise<BuildDirectory> {
  const { keepFiles, targets } = slave.options;
  const local = !targets.some(isMasterUrl);
  // An untrusted build finds nothing of another build, and leaves nothing where another will run.
  const buildDir = untrusted ? DEFAULT_BUILD_DIR : slave.options.buildDir;
  const stable = pathOf(slave, STABLE_BUILD_DIR, variables, slot, local);
  const wantsStable = hasCaches && !local && buildDir === DEFAULT_BUILD_DIR && (!keepFiles || isPod(slave));
  const release = wantsStable ? claimDirectory(stable) : undefined;
  const wanted = release ? stable : pathOf(slave, buildDir, variables, slot, local);
  try {
    const created = mkdirSync(wanted, { recursive: true }) !== undefined;
    const real = realpathSync(wanted);
    const notes = new Notes(real);
    const earlier = local || created ? [] : notes.read();
    const inWorkDir = !local && real.startsWith(slave.workDir + path.sep);
    // Only what a slave has made is ever emptied or removed.
    const ours = created || inWorkDir || earlier.some((note) => note.forOneBuild);
    const forOneBuild = ours && (!keepFiles || buildDir.includes('${build}'));
    if (forOneBuild && !created) await empty(real, slave);
    else await removeOldReports(real, earlier);
    if (!local) notes.clear();
    if (!local && forOneBuild && !inWorkDir) notes.add({ forOneBuild });
    const reports = new Set<string>();
    return {
      path: real,
      reports,
      isNew: created || forOneBuild || readdirSync(real).length === 0,
      isTemporary: forOneBuild && !keepFiles,
      noteReport(file) {
        if (hasCaches) reports.add(file);
        const note = local || forOneBuild ? undefined : noteOfReport(real, file);
        if (note && !notes.add(note))
          slave.logger.warning(`Cannot note that ${file} has been read, so a later build may read it too`);
      },
      async close() {
        if (forOneBuild && !keepFiles) await removeTree(real, slave.logger);
        if (forOneBuild && !keepFiles && !local) notes.clear();
        release?.();
      },
    };
  } catch (error) {
    release?.();
    throw new ExitError(Exit.io, `Cannot create the build directory: ${messageOf(error)}`);
  }
}

async function empty(directory: string, { logger }: SlaveContext): Promise<void> {
  await removeTree(directory, logger);
  mkdirSync(directory, { recursive: true });
  if (readdirSync(directory).length > 0)
    throw new Error(`${directory} holds files of an earlier attempt that cannot be removed`);
}

/** A branch may have characters that Windows allows in no name, and a colon would name a drive. */
const legal = (name: string): string => (process.platform === 'win32' ? name.replace(/[<>:"|?*]/g, '_') : name);

function pathOf(
  slave: SlaveContext,
  buildDir: string,
  variables: ReadonlyMap<string, string>,
  slot: number,
  local: boolean,
): string {
  const { slots } = slave.options;
  // The directory is deleted afterwards, so a value from the master must not lead out of the work directory.
  const confined = (value?: string) => value && legal(value.replace(/^[\\/]+/, '').replaceAll('..', '__'));
  const lookup = (name: string) => slave.properties.get(name) ?? confined(variables.get(name));
  // A local recipe has no `config` or `build`, and many tools stumble over a `$` in their path.
  const name =
    local && buildDir === DEFAULT_BUILD_DIR ? 'build_local' : interpolate(buildDir, lookup, slave.environment);
  const own = slots > 1 && !local ? `slot-${slot}` : '';
  return path.isAbsolute(name) ? path.join(name, own) : path.resolve(slave.workDir, own, name);
}
