import { messageOf } from '../../formats/errors.js';
import { removeTree } from '../runtime/remove-tree.js';
import { Exit, ExitError } from '../exit.js';
import { type Logger, createLogger } from '../logger.js';
import { runLocalRecipe } from './local.js';
import { isMasterUrl, type SlaveOptions } from '../options.js';
import { serveMasters } from '../remote/slots.js';
import { setUp, type SlaveContext } from '../runtime/setup.js';

/** Runs a slave until its work is done or the signal is aborted, and gives its exit status. */
export async function runSlave(options: SlaveOptions, signal: AbortSignal): Promise<number> {
  let logger = createLogger(options.verbosity);
  let slave: SlaveContext | undefined;
  try {
    if (options.logFile) logger = openLogFile(options);
    slave = await setUp(options, logger);
    const [target = ''] = options.targets;
    return await (isMasterUrl(target) ? serveMasters(slave, signal) : runLocalRecipe(slave, target, signal));
  } catch (error) {
    logger.error(messageOf(error));
    return error instanceof ExitError ? error.status : Exit.failed;
  } finally {
    if (slave && !options.workDir) {
      if (options.keepFiles) logger.info(`The files are kept in ${slave.workDir}`);
      else await removeTree(slave.workDir, logger);
    }
  }
}

function openLogFile({ verbosity, logFile }: SlaveOptions): Logger {
  try {
    return createLogger(verbosity, logFile);
  } catch (error) {
    throw new ExitError(Exit.io, `Cannot open the log file: ${messageOf(error)}`);
  }
}
