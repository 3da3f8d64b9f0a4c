import type { Static, TSchema } from '@sinclair/typebox';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Logger } from 'pino';
import { formatViolation, violationsOf } from '../../api/validate.js';
import { InputError, messageOf } from '../../formats/errors.js';
import type { Auth } from '../../master/auth/auth.js';
import type { Builds } from '../../master/builds/builds.js';
import { cancelBuild, forceBuilds, rebuild } from '../../master/dispatch/actions.js';
import { approveBuild } from '../../master/dispatch/approval.js';
import { pauseSlave } from '../../master/dispatch/pausing.js';
import { baseFor, tryChanges } from '../../master/dispatch/tries.js';
import type { Announce } from '../../master/events.js';
import type { History } from '../../master/history/history.js';
import { readBody, readMessage } from '../../master/http.js';
import { LimitError } from '../../master/limits.js';
import type { Settings } from '../../master/settings.js';
import type { Sources } from '../../sources/sources.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import type { Store } from '../../store/store.js';
import { resourceAndCallerOf, resourceOf, ROOT } from './lookup.js';
import { ForceRequestSchema, TryBaseRequestSchema, TryRequestSchema, type TryBase } from './schemas.js';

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
  announce: Announce;
}

export function parseBody<T extends TSchema>(bytes: Buffer, schema: T): Static<T> {
  const text = bytes.toString().trim();
  let body: unknown;
  try {
    body = JSON.parse(text || '{}');
  } catch (error) {
    throw new InputError(`The body is not JSON: ${messageOf(error)}`);
  }
  const violations = violationsOf(schema, body);
  if (violations.length > 0) throw new InputError(`In the body, ${violations.map(formatViolation).join('; ')}`);
  return body;
}

/** In base64 a patch is a third longer. */
function readTry(request: FastifyRequest, { limits }: Settings): Promise<Buffer> {
  const most = Math.ceil(limits.trySize / 3) * 4 + 4096;
  return readBody(request, most, () => new LimitError('The patch', 'trySize', limits));
}

function tryRoutes(server: FastifyInstance, parts: Parts): void {
  const { settings } = parts;
  server.post(`${ROOT}/buildconfigurations/:name/try/base`, async (request): Promise<TryBase> => {
    const configuration = await resourceOf(parts, request, 'BuildConfiguration', 'develop');
    const { revisions } = parseBody(await readMessage(request, settings), TryBaseRequestSchema);
    return { revision: await baseFor(parts, configuration, revisions), limit: settings.limits.trySize };
  });
  server.post(`${ROOT}/buildconfigurations/:name/try`, async (request, reply) => {
    const [configuration, caller] = await resourceAndCallerOf(parts, request, 'BuildConfiguration', 'develop');
    const { patch, ...given } = parseBody(await readTry(request, settings), TryRequestSchema);
    const wanted = { ...given, patch: Buffer.from(patch, 'base64'), user: caller?.user };
    return reply.code(201).send({ items: await tryChanges(parts, configuration, wanted) });
  });
}

export function actionRoutes(server: FastifyInstance, parts: Parts): void {
  server.post(`${ROOT}/buildconfigurations/:name/builds`, async (request, reply) => {
    const [configuration, caller] = await resourceAndCallerOf(parts, request, 'BuildConfiguration', 'develop');
    const wanted = parseBody(await readMessage(request, parts.settings), ForceRequestSchema);
    return reply.code(201).send({ items: await forceBuilds(parts, configuration, wanted, caller) });
  });
  server.post(`${ROOT}/builds/:name/rebuild`, async (request, reply) => {
    const [build, caller] = await resourceAndCallerOf(parts, request, 'Build', 'develop');
    return reply.code(201).send({ items: await rebuild(parts, build, caller) });
  });
  server.post(`${ROOT}/builds/:name/cancel`, async (request) => {
    const [build, caller] = await resourceAndCallerOf(parts, request, 'Build', 'develop');
    return (await cancelBuild(parts, build, caller?.user)) ?? build;
  });
  server.post(`${ROOT}/builds/:name/approve`, async (request) => {
    const [build, caller] = await resourceAndCallerOf(parts, request, 'Build', 'develop');
    return approveBuild(parts, build, caller?.user);
  });
  tryRoutes(server, parts);
  for (const [action, paused] of Object.entries({ pause: true, resume: false })) {
    server.post(`${ROOT}/slaves/:name/${action}`, async (request) => {
      const [slave, caller] = await resourceAndCallerOf(parts, request, 'Slave', 'act');
      return pauseSlave(parts, slave, paused, caller?.user);
    });
  }
}
