import { messageOf } from '../../formats/errors.js';
import { writeRegistration, type Registration } from '../../protocol/registration.js';
import { unfitnessOf } from '../runtime/fitness.js';
import type { SlaveContext } from '../runtime/setup.js';
import { pause } from '../waiting.js';
import type { MasterClient } from './master-client.js';

/** In milliseconds. */
export const CHECK_PERIOD = 2000;

export function registrationOf({ options, properties }: SlaveContext, notice?: Registration['notice']): string {
  return writeRegistration({ name: options.name, properties: new Map(properties), only: options.only, notice });
}

/** Says so in the log when the slave cannot work, and when it can again. It ends with the signal. */
export async function logHealth(slave: SlaveContext, signal: AbortSignal): Promise<void> {
  for (let before: string | undefined; !signal.aborted; await pause(CHECK_PERIOD, signal)) {
    const unfit = unfitnessOf(slave);
    if (unfit && unfit !== before) slave.logger.warning(`Taking no builds for now: ${unfit}`);
    if (!unfit && before) slave.logger.info('Taking builds again');
    before = unfit;
  }
}

/** Tells a master the same, so that it shows why, and gives nothing to a poll that it holds. It ends with the signal. */
export async function reportHealth(slave: SlaveContext, master: MasterClient, signal: AbortSignal): Promise<void> {
  for (let told: string | undefined; !signal.aborted; await pause(CHECK_PERIOD, signal)) {
    const unfit = unfitnessOf(slave);
    if (!unfit && !told) continue;
    try {
      await master.describe(registrationOf(slave, { unfit }), signal);
      told = unfit;
    } catch (error) {
      slave.logger.debug(`Could not tell the master whether this slave can work: ${messageOf(error)}`);
    }
  }
}
