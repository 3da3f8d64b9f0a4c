import { createReadStream } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { FastifyInstance } from 'fastify';
import { attachmentHeader } from '../http.js';

/** The slave as one file, which the build puts at the root of dist/. */
export const SLAVE_FILE = fileURLToPath(new URL('../../../bitten-slave.cjs', import.meta.url));

/** It is the same for everyone and holds no secret, so a new machine can fetch it before it has a login. */
export function downloadRoutes(server: FastifyInstance): void {
  for (const name of ['bitten-slave.cjs', 'bitten-slave']) {
    server.get(`/${name}`, (_request, reply) =>
      reply
        .type('application/octet-stream')
        .header('content-disposition', attachmentHeader(name))
        .send(createReadStream(SLAVE_FILE)),
    );
  }
}
