import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Logger } from 'pino';
import { clip } from '../../formats/clip.js';
import type { Sources } from '../../sources/sources.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import type { Store } from '../../store/store.js';
import type { Auth, IsLivePod } from '../auth/auth.js';
import type { Builds } from '../builds/builds.js';
import type { Recipes } from '../builds/recipes.js';
import type { Activity } from '../dispatch/activity.js';
import type { BuildQueue } from '../dispatch/queue.js';
import type { Roster } from '../dispatch/roster.js';
import type { History } from '../history/history.js';
import { HttpError, sendText } from '../http.js';
import type { Settings } from '../settings.js';
import { keepAlive, sendDependency, sendEnvironment, sendRecipe, takeBack } from './build.js';
import { logIn } from './login.js';
import { buildRequestOf, type BuildRequest } from './ownership.js';
import { poll } from './poll.js';
import { takeLog, takeResult } from './results.js';
import { authenticate, paramsOf } from './slave-request.js';
import { sendSource } from './source.js';
import { takeAttachment } from './uploads.js';

interface Parts {
  settings: Settings;
  log: Logger;
  store: Store;
  cache: Cache;
  blobs: Blobs;
  sources: Sources;
  builds: Builds;
  recipes: Recipes;
  roster: Roster;
  queue: BuildQueue;
  activity: Activity;
  auth: Auth;
  stopping: AbortSignal;
  history: History;
}

const COLLECTIONS = new Map<string, [method: string, handle: (call: BuildRequest) => Promise<FastifyReply>]>([
  ['steps', ['POST', takeResult]],
  ['attach', ['POST', takeAttachment]],
  ['keepalive', ['POST', keepAlive]],
  ['log', ['POST', takeLog]],
  ['env', ['GET', sendEnvironment]],
  ['source', ['POST', sendSource]],
  ['dependencies', ['GET', sendDependency]],
]);

/** Bitten's protocol, for the master's own namespace and under `/ns/NAMESPACE` for any that it serves. */
export function protocolRoutes(server: FastifyInstance, parts: Parts, isLivePod: IsLivePod | undefined): void {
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
