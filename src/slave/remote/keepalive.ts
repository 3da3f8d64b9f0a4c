import { messageOf } from '../../formats/errors.js';
import { parseWait } from '../../protocol/extensions.js';
import { ExitError } from '../exit.js';
import { backoff, pause } from '../waiting.js';
import type { BuildLink } from './link.js';

/** The milliseconds before the first held keepalive, and the least between the starts of two. */
const MIN_HELD_PERIOD = 250;
/** In seconds: below the idle timeout of common proxies. */
export const MAX_WAIT = 30;

/** Tells the master that the build is alive until it ends. A held keepalive also brings word of a cancellation. */
export async function keepAlive(link: BuildLink): Promise<void> {
  const { options, logger } = link.slave;
  const interval = Math.max(options.keepaliveInterval * 1000, 100);
  const wait = link.has('cancel') ? Math.min(Math.ceil(interval / 1000), MAX_WAIT) : 0;
  const call = wait ? { wait, headers: { prefer: `wait=${wait}` } } : {};
  let failures = 0;
  await pause(wait ? MIN_HELD_PERIOD : interval, link.signal);
  while (!link.signal.aborted) {
    const started = performance.now();
    let period = interval;
    try {
      const { headers } = await link.attempt('POST', '/keepalive/', call);
      failures = 0;
      if (wait) period = parseWait(headers['preference-applied']) ? MIN_HELD_PERIOD : 1000;
    } catch (error) {
      if (link.signal.aborted) return;
      if (error instanceof ExitError) return link.abort(error);
      logger[++failures === 1 ? 'warning' : 'debug'](`A keepalive failed: ${messageOf(error)}`);
      period = Math.min(backoff(failures), interval);
    }
    await pause(Math.max(started + period - performance.now(), 0), link.signal);
  }
}
