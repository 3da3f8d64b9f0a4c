import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Logger } from 'pino';
import { formatViolation, violationsOf } from '../../api/validate.js';
import { InputError, messageOf } from '../../formats/errors.js';
import type { Auth } from '../../master/auth/auth.js';
import type { Builds } from '../../master/builds/builds.js';
import { cancelBuild, forceBuilds, rebuild, type ForceRequest } from '../../master/dispatch/actions.js';
import type { History } from '../../master/history/history.js';
import { readMessage } from '../../master/http.js';
import type { Settings } from '../../master/settings.js';
import type { Sources } from '../../sources/sources.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { changeResource } from '../../store/change.js';
import type { Store } from '../../store/store.js';
import { resourceOf, ROOT } from './lookup.js';
import { ForceRequestSchema } from './schemas.js';

interface Parts {
  settings: Settings;
  log: Logger;
  store: Store;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  auth: Auth;
  sources: Sources;
  history: History;
}

async function forceRequestOf(parts: Pick<Parts, 'settings'>, request: FastifyRequest): Promise<ForceRequest> {
  const text = (await readMessage(request, parts.settings)).toString().trim();
  let body: unknown;
  try {
    body = JSON.parse(text || '{}');
  } catch (error) {
    throw new InputError(`The body is not JSON: ${messageOf(error)}`);
  }
  const violations = violationsOf(ForceRequestSchema, body);
  if (violations.length > 0) throw new InputError(`In the body, ${violations.map(formatViolation).join('; ')}`);
  return body as ForceRequest;
}

export function actionRoutes(server: FastifyInstance, parts: Parts): void {
  server.post(`${ROOT}/buildconfigurations/:name/builds`, async (request, reply) => {
    const configuration = await resourceOf(parts, request, 'BuildConfiguration', 'act');
    return reply
      .code(201)
      .send({ items: await forceBuilds(parts, configuration, await forceRequestOf(parts, request)) });
  });
  server.post(`${ROOT}/builds/:name/rebuild`, async (request, reply) =>
    reply.code(201).send({ items: await rebuild(parts, await resourceOf(parts, request, 'Build', 'act')) }),
  );
  server.post(`${ROOT}/builds/:name/cancel`, async (request) => {
    const build = await resourceOf(parts, request, 'Build', 'act');
    return (await cancelBuild(parts, build)) ?? build;
  });
  for (const [action, paused] of Object.entries({ pause: true, resume: false })) {
    server.post(`${ROOT}/slaves/:name/${action}`, async (request) => {
      const slave = await resourceOf(parts, request, 'Slave', 'act');
      const changed = await changeResource(parts, slave, (now) => ({ ...now, spec: { ...now.spec, paused } }));
      return changed ?? slave;
    });
  }
}
