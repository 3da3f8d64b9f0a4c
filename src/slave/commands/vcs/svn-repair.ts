import { existsSync } from 'node:fs';
import path from 'node:path';
import type { StepContext } from '../../plugin.js';
import { isMachineTrouble } from './blame.js';
import { discard } from './discard.js';
import type { Outcome, Tool } from './tool.js';

/** The errors of a working copy, its database and its checksums, and a missing file of its own. */
const DAMAGE = /\bE(155(?!000)\d{3}|20003\d|200014)\b|\.svn[\\/]/;

/** Runs a command on `dir`. If the working copy there is locked it is cleaned up, and if damaged, made anew by `anew`. */
export async function withRepair(
  context: StepContext,
  svn: Tool,
  dir: string,
  { usual, anew }: { usual: () => Promise<Outcome>; anew?: () => Promise<Outcome> },
): Promise<Outcome> {
  const metadata = path.join(dir, '.svn');
  const isReused = existsSync(metadata);
  const isDamage = ({ status, said }: Outcome) => isReused && status && DAMAGE.test(said) && !isMachineTrouble(said);
  const first = await usual();
  if (!isDamage(first)) return first;
  await svn.attempt(['cleanup', '--include-externals', `${dir}@`], { script: true });
  const second = await usual();
  if (!isDamage(second) || !anew) return second;
  await discard(context, metadata);
  return anew();
}

/** A checkout over files that are already there takes them for local changes. */
export const revert = (svn: Tool, dir: string): Promise<Outcome> =>
  svn.attempt(['revert', '--quiet', '--recursive', `${dir}@`], { script: true });
