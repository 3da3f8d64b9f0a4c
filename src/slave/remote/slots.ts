import { setMaxListeners } from 'node:events';
import { messageOf } from '../../formats/errors.js';
import { Exit, ExitError } from '../exit.js';
import { Unavailable } from '../http/exchange.js';
import { Session } from '../http/session.js';
import { Transport } from '../http/transport.js';
import { unfitnessOf } from '../runtime/fitness.js';
import { readInput, type SlaveContext } from '../runtime/setup.js';
import { backoff, childController, pause } from '../waiting.js';
import { CHECK_PERIOD, logHealth, registrationOf, reportHealth } from './health.js';
import { MAX_WAIT } from './keepalive.js';
import { MasterClient } from './master-client.js';
import { pollAndBuild, type Slot } from './poll.js';

/** The seconds for which each of several masters may hold a poll, before the next has its turn. */
const SHARED_WAIT = 1;
/** In milliseconds: keeps `--interval 0`, or a master that only claims to hold polls, from being flooded. */
const MIN_POLL_PERIOD = 100;
const MAX_BACKOFF = 30_000;
const PACED_BACKOFF = 1000;
/** The failures after which Bitten's slave exits with 0 under --no-loop. */
const UNREACHABLE = ['ECONNREFUSED', 'ETIMEDOUT', 'ENETDOWN', 'ENETUNREACH'];
const BAD_TLS = /CERT|SIGNATURE|^EPROTO$|^ERR_(SSL|TLS)/;

/** Builds for the masters until the options or the signal say to stop, and gives the exit status. */
export async function serveMasters(slave: SlaveContext, stop: AbortSignal): Promise<number> {
  const { name, slots, targets, caFile, direct } = slave.options;
  const transport = new Transport({ ca: caFile && readInput(caFile, checkCertificates), direct });
  const registration = registrationOf(slave);
  setMaxListeners(0, stop);
  const watching = childController(stop);
  setMaxListeners(0, watching.signal);
  try {
    if (!endsEarly(slave)) void logHealth(slave, watching.signal);
    const loops = Array.from({ length: slots }, (_, number) => {
      const masters = targets.map((url) => new MasterClient(new Session(url, slave, transport), registration));
      if (number === 0) slave.logger.info(`Slave "${name}" polls ${masters.map((m) => m.session.url.href).join(', ')}`);
      if (number === 0 && !endsEarly(slave))
        for (const master of masters) void reportHealth(slave, master, watching.signal);
      return serveSlot({ slave, number, stop }, masters);
    });
    const statuses = await Promise.all(loops);
    return stop.aborted ? Exit.ok : Math.max(...statuses);
  } finally {
    watching.abort();
    transport.close();
  }
}

/** Such a slave, as in a pod, does not wait until it can work. */
const endsEarly = ({ options }: SlaveContext): boolean => options.single || options.noLoop || options.dryRun;

function checkCertificates(pem: string): string {
  if (!pem.includes('-----BEGIN CERTIFICATE-----')) throw new Error('it holds no PEM certificate');
  return pem;
}

/** A slot has one poll or one build going at any time, so the slave never wins more builds than it can run. */
async function serveSlot(slot: Slot, masters: MasterClient[]): Promise<number> {
  const { options } = slot.slave;
  let status: number = Exit.ok;
  // After a build, the other masters are polled without waiting, so that an idle one does not slow down a busy one.
  let quickPolls = 0;
  while (!slot.stop.aborted) {
    const parts = await takeNext(masters, slot.stop);
    if (!parts) break;
    const unfit = unfitnessOf(slot.slave);
    if (unfit && endsEarly(slot.slave)) {
      slot.slave.logger.error(`This slave cannot work: ${unfit}`);
      return Exit.io;
    }
    if (unfit) {
      parts.due = performance.now() + CHECK_PERIOD;
      masters.push(parts);
      continue;
    }
    const quickPoll = quickPolls-- > 0 && parts.holdsPolls;
    const wait = options.noLoop || quickPoll ? 0 : masters.length > 0 ? SHARED_WAIT : MAX_WAIT;
    const started = performance.now();
    try {
      const outcome = await pollAndBuild(slot, parts, wait);
      if (outcome && (options.single || options.dryRun)) return outcome.status;
      if (outcome?.status === Exit.protocol || (options.noLoop && (!outcome || outcome.backOff))) {
        status ||= outcome?.status ?? Exit.ok;
        continue;
      }
      const interval = Math.max(options.interval * 1000, MIN_POLL_PERIOD);
      if (outcome?.backOff)
        parts.due = performance.now() + Math.min(interval, outcome.paced ? PACED_BACKOFF : MAX_BACKOFF);
      else if (outcome) quickPolls = masters.length;
      else if (!parts.holdsPolls) parts.due = performance.now() + interval;
      else if (!quickPoll) parts.due = started + MIN_POLL_PERIOD;
    } catch (error) {
      const ending = slot.stop.aborted ? Exit.ok : afterFailedPoll(error, parts, slot.slave);
      status ||= ending ?? Exit.ok;
      if (ending !== undefined) continue;
    }
    masters.push(parts);
  }
  return status;
}

/** Takes the first master that is due out of the queue, waiting for one if need be. */
async function takeNext(masters: MasterClient[], stop: AbortSignal): Promise<MasterClient | undefined> {
  while (masters.length > 0 && !stop.aborted) {
    const now = performance.now();
    const index = masters.findIndex(({ due }) => due <= now);
    if (index >= 0) return masters.splice(index, 1)[0];
    await pause(Math.min(...masters.map(({ due }) => due)) - now, stop);
  }
  return undefined;
}

/** Sets the time of the next try, or gives an exit status if this master is to be given up. */
function afterFailedPoll(error: unknown, parts: MasterClient, { logger, options }: SlaveContext): number | undefined {
  if (!(error instanceof Unavailable)) {
    logger.error(messageOf(error));
    return error instanceof ExitError ? error.status : Exit.unavailable;
  }
  const { code = '', message, retryAfter } = error;
  if (BAD_TLS.test(code) && !parts.reached) {
    logger.error(`${message}${/CERT|SIGNATURE/.test(code) ? '; --ca-file names a private authority' : ''}`);
    return Exit.unavailable;
  }
  if (options.noLoop) {
    logger.error(message);
    return UNREACHABLE.includes(code) ? Exit.ok : Exit.unavailable;
  }
  logger[++parts.failures === 1 ? 'warning' : 'debug'](`${message}; trying again`);
  parts.due = performance.now() + Math.max(backoff(parts.failures), retryAfter);
  return undefined;
}
