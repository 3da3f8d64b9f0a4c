import type { FastifyInstance, FastifyRequest } from 'fastify';
import { formatViolation, violationsOf } from '../../api/validate.js';
import { InputError, messageOf } from '../../formats/errors.js';
import { cancelBuild, forceBuilds, rebuild, type ForceRequest } from '../../master/actions.js';
import { readMessage } from '../../master/http.js';
import type { Master } from '../../master/master.js';
import { changeResource } from '../../store/change.js';
import { resourceOf, ROOT } from './lookup.js';
import { ForceRequestSchema } from './schemas.js';

async function forceRequestOf(master: Master, request: FastifyRequest): Promise<ForceRequest> {
  const text = (await readMessage(request, master.settings)).toString().trim();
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

export function actionRoutes(server: FastifyInstance, master: Master): void {
  server.post(`${ROOT}/buildconfigurations/:name/builds`, async (request, reply) => {
    const configuration = await resourceOf(master, request, 'BuildConfiguration', 'act');
    return reply
      .code(201)
      .send({ items: await forceBuilds(master, configuration, await forceRequestOf(master, request)) });
  });
  server.post(`${ROOT}/builds/:name/rebuild`, async (request, reply) =>
    reply.code(201).send({ items: await rebuild(master, await resourceOf(master, request, 'Build', 'act')) }),
  );
  server.post(`${ROOT}/builds/:name/cancel`, async (request) => {
    const build = await resourceOf(master, request, 'Build', 'act');
    return (await cancelBuild(master, build)) ?? build;
  });
  for (const [action, paused] of Object.entries({ pause: true, resume: false })) {
    server.post(`${ROOT}/slaves/:name/${action}`, async (request) => {
      const slave = await resourceOf(master, request, 'Slave', 'act');
      const changed = await changeResource(master, slave, (now) => ({ ...now, spec: { ...now.spec, paused } }));
      return changed ?? slave;
    });
  }
}
