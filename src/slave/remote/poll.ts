import { messageOf } from '../../formats/errors.js';
import type { Recipe } from '../../recipe/parse.js';
import { Exit, ExitError } from '../exit.js';
import { unfitnessOf } from '../runtime/fitness.js';
import type { SlaveContext } from '../runtime/setup.js';
import { fetchRecipe, runRemoteBuild } from './build.js';
import { BuildLink, BuildOver } from './link.js';
import type { MasterClient } from './master-client.js';

/** How many unwanted builds are held at once while looking for a wanted one behind them. */
const MAX_HELD = 100;

export interface Slot {
  slave: SlaveContext;
  number: number;
  stop: AbortSignal;
}

/** What became of a build. `status` is the exit status if the slave ends here. */
export interface PollResult {
  status: number;
  /** The build could not be run here, and asking again at once would only bring it back. */
  backOff: boolean;
  /** The master holds that build back itself, so others can be asked for soon. */
  paced?: boolean;
}

/** Polls a master and runs the build that it gives, if any. Throws if the poll fails. */
export async function pollAndBuild(slot: Slot, parts: MasterClient, wait: number): Promise<PollResult | undefined> {
  // Bitten's master knows nothing of --only and offers the same build until it is taken, so those that we do not
  // want are held while we ask for the next.
  const held: BuildLink[] = [];
  const release = () => Promise.all(held.splice(0).map(releaseBuild));
  try {
    while (held.length < MAX_HELD) {
      const assignment = await parts.poll(held.length > 0 ? 0 : wait, slot.stop);
      if (!assignment || held.some((link) => link.assignment.url.href === assignment.url.href)) break;
      const link = new BuildLink(assignment, slot.slave, slot.stop);
      try {
        const recipe = await fetchRecipe(link);
        if (await isWanted(link, recipe)) return await release().then(() => build(link, recipe, slot.number));
        held.push(link);
      } catch (error) {
        return await abandon(link, error, slot);
      }
    }
    if (held.length > 0) parts.holdsPolls = false;
    return undefined;
  } finally {
    await release();
  }
}

async function isWanted({ assignment, slave }: BuildLink, recipe: Recipe): Promise<boolean> {
  const { only } = slave.options;
  if (only.length === 0 || assignment.features.size > 0) return true;
  const { default: picomatch } = await import('picomatch');
  const config = recipe.attributes.get('config') ?? '';
  if (picomatch.isMatch(config, only, { dot: true })) return true;
  slave.logger.info(`Passing over ${assignment.url.href}: --only does not match "${config}"`);
  return false;
}

async function build(link: BuildLink, recipe: Recipe, slot: number): Promise<PollResult> {
  const { logger, options } = link.slave;
  const { href } = link.assignment.url;
  const { config = '?', revision } = Object.fromEntries(recipe.attributes);
  // The poll may have been held for a while.
  const unfit = unfitnessOf(link.slave);
  if (unfit) throw new ExitError(Exit.io, unfit);
  logger.info(`Building ${href}: ${config}${revision ? ` at ${revision}` : ''}`);
  const passed = await runRemoteBuild(link, recipe, slot);
  logger.info(`Finished ${href}: ${passed ? 'no step failed it' : 'a step failed'}`);
  if (options.dryRun) await releaseBuild(link);
  link.abort(FINISHED);
  return { status: Exit.ok, backOff: false };
}

const FINISHED = new BuildOver('it is finished');

async function releaseBuild(link: BuildLink): Promise<void> {
  link.abort(FINISHED);
  await link.handBack({ why: 'harmless' });
}

async function abandon(link: BuildLink, error: unknown, { slave, stop }: Slot): Promise<PollResult> {
  const { href } = link.assignment.url;
  link.abort(error);
  const reason: unknown = link.signal.reason;
  if (reason instanceof BuildOver) {
    slave.logger[reason.status === Exit.ok ? 'info' : 'warning'](`Leaving ${href}: ${reason.message}`);
    return { status: reason.status, backOff: false };
  }
  if (stop.aborted) slave.logger.info(`Handing back ${href}`);
  else slave.logger.error(`Handing back ${href}: ${messageOf(reason)}`);
  const harmless = stop.aborted || slave.options.dryRun;
  const paced = await link.handBack(harmless ? { why: 'harmless' } : { why: 'trouble', cause: messageOf(reason) });
  return {
    paced,
    status: stop.aborted ? Exit.ok : reason instanceof ExitError ? reason.status : Exit.failed,
    backOff: true,
  };
}
