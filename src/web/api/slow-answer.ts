import { PassThrough } from 'node:stream';
import type { FastifyReply } from 'fastify';
import { messageOf } from '../../formats/errors.js';
import { statusOf } from '../../master/http.js';

/** Proxies end a request that is silent for a minute or so. */
const HEARTBEAT = 20_000;

/**
 * Sends line feeds from when `work` calls `begin` until it gives its JSON. With the first one the status has been sent as
 * 200, and only that JSON can tell of a failure.
 */
export async function answerSlowly(
  reply: FastifyReply,
  work: (begin: () => void) => Promise<object>,
  heartbeat = HEARTBEAT,
): Promise<FastifyReply> {
  let body: PassThrough | undefined;
  let timer: NodeJS.Timeout | undefined;
  const beat = (): void => {
    if (!body) void reply.type('application/json').send((body = new PassThrough()));
    body.write('\n');
  };
  try {
    const result = await work(() => (timer = setInterval(beat, heartbeat)));
    if (!body) return reply.send(result);
    body.end(JSON.stringify(result));
  } catch (error) {
    if (!body) throw error;
    body.end(JSON.stringify({ code: statusOf(error) ?? 500, message: messageOf(error) }));
  } finally {
    clearInterval(timer);
  }
  return reply;
}
