import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { clip } from '../../formats/clip.js';
import type { IsLivePod } from '../auth/auth.js';
import { HttpError, sendText } from '../http.js';
import { keepAlive, sendDependency, sendEnvironment, sendRecipe, takeBack } from './build.js';
import { sendCache, takeCache } from './caches.js';
import { logIn } from './login.js';
import { buildRequestOf, type BuildRequest } from './ownership.js';
import { poll } from './poll.js';
import { takeLog, takeResult } from './results.js';
import { authenticate, paramsOf, type SlaveRequest } from './slave-request.js';
import { sendSource } from './source.js';
import { sendTests, takeTimings } from './tests.js';
import { takeAttachment } from './uploads.js';

const COLLECTIONS = new Map<string, [method: string, handle: (call: BuildRequest) => Promise<FastifyReply>]>([
  ['steps', ['POST', takeResult]],
  ['attach', ['POST', takeAttachment]],
  ['keepalive', ['POST', keepAlive]],
  ['log', ['POST', takeLog]],
  ['env', ['GET', sendEnvironment]],
  ['source', ['POST', sendSource]],
  ['cache', ['GET', sendCache]],
  ['save-cache', ['POST', takeCache]],
  ['tests', ['POST', sendTests]],
  ['timings', ['POST', takeTimings]],
  ['dependencies', ['GET', sendDependency]],
]);

/** Bitten's protocol, for the master's own namespace and under `/ns/NAMESPACE` for any that it serves. */
export function protocolRoutes(
  server: FastifyInstance,
  parts: SlaveRequest['parts'],
  isLivePod: IsLivePod | undefined,
): void {
  async function builds(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const call = await authenticate(parts, request, reply);
    return request.method === 'POST'
      ? poll(call, isLivePod)
      : sendText(reply, 200, 'Slaves ask for builds here, with POST.');
  }

  async function build(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const call = await buildRequestOf(await authenticate(parts, request, reply));
    const { collection } = paramsOf(request);
    if (!collection) return request.method === 'DELETE' ? takeBack(call) : sendRecipe(call);
    const [method = 'POST', handle] = COLLECTIONS.get(collection) ?? [];
    if (request.method !== method) throw new HttpError(405, `Method ${request.method} not allowed`);
    if (!handle) throw new HttpError(404, `No such collection '${clip(collection, 50)}'`);
    return handle(call);
  }

  for (const root of ['', '/ns/:namespace']) {
    server.route({
      method: ['GET', 'POST'],
      url: `${root}/login`,
      handler: (request, reply) => logIn(parts, request, reply),
    });
    server.all(`${root}/builds`, builds);
    for (const rest of ['', '/:collection', '/:collection/*']) server.all(`${root}/builds/:id${rest}`, build);
  }
}
