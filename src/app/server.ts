import { fastify, type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import { hookRoutes } from '../forges/hooks.js';
import { messageOf } from '../formats/errors.js';
import type { IsLivePod } from '../master/auth/auth.js';
import { discardBody, HttpError, isUnder, sendText, statusOf } from '../master/http.js';
import { downloadRoutes } from '../master/protocol/download.js';
import { protocolRoutes } from '../master/protocol/routes.js';
import { apiRoutes } from '../web/routes/api.js';
import { pageRoutes } from '../web/routes/pages.js';
import type { Master } from './master.js';

async function answerError(
  { log }: Master,
  error: unknown,
  request: FastifyRequest,
  reply: FastifyReply,
): Promise<FastifyReply> {
  const status = statusOf(error);
  // A client that hangs up in the middle of its request is no fault either.
  if (!status && !request.socket.destroyed) log.error({ err: error, url: request.url }, 'A request failed');
  if (status === 401) void reply.header('www-authenticate', 'Basic realm="Bitten"');
  if (status !== 413) await discardBody(request.raw);
  else request.raw.resume();
  const message = status ? messageOf(error) : 'The master failed; its log says why';
  if (!request.url.startsWith('/api/')) return sendText(reply, status ?? 500, message);
  return reply
    .code(status ?? 500)
    .type('application/json')
    .send({ code: status ?? 500, message });
}

export async function createServer(master: Master, isLivePod: IsLivePod | undefined): Promise<FastifyInstance> {
  const { basePath, trustProxy } = master.settings;
  const server = fastify({
    trustProxy,
    // The original slave exits on any error status, a 503 during shutdown included.
    return503OnClosing: false,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: 2000 },
    // Routes also answer without the prefix, for probes, pods and proxies that strip it.
    rewriteUrl: ({ url = '/' }) => (isUnder(url, basePath) ? url.slice(basePath.length).replace(/^(?!\/)/, '/') : url),
  });
  // Each route reads its own body, as a stream or whole, and whatever type it is said to have.
  server.removeAllContentTypeParsers();
  server.addContentTypeParser('*', (_request, _body, done) => done(null));
  server.setErrorHandler((error, request, reply) => answerError(master, error, request, reply));
  server.setNotFoundHandler((request, reply) =>
    answerError(master, new HttpError(404, 'There is nothing here'), request, reply),
  );
  server.addHook('onRequest', (_request, reply, done) => {
    void reply.header('x-content-type-options', 'nosniff');
    done();
  });

  server.get('/healthz', (_request, reply) => sendText(reply, 200, 'ok'));
  server.get('/readyz', (_request, reply) =>
    master.stopping.aborted ? sendText(reply, 503, 'stopping') : sendText(reply, 200, 'ok'),
  );
  server.get('/metrics', async (_request, reply) => {
    const { registry } = master.metrics;
    return reply.type(registry.contentType).send(await registry.metrics());
  });
  protocolRoutes(server, master, isLivePod);
  downloadRoutes(server);
  hookRoutes(server, master);
  apiRoutes(server, master);
  pageRoutes(server, master);
  await server.ready();
  return server;
}
