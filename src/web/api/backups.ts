import { mkdir } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { createGzip } from 'node:zlib';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Logger } from 'pino';
import type { RestoreResult } from '../../api/backup.js';
import { messageOf } from '../../formats/errors.js';
import type { Auth } from '../../master/auth/auth.js';
import type { Builds } from '../../master/builds/builds.js';
import { attachmentHeader, bodyOf, HttpError, statusOf } from '../../master/http.js';
import type { Settings } from '../../master/settings.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { spooled } from '../../store/s3-spool.js';
import type { Store } from '../../store/store.js';
import { authorize } from '../access.js';
import { queryOf } from '../query.js';
import { paramsOf, ROOT } from './lookup.js';
import { answerSlowly } from './slow-answer.js';

interface Parts {
  settings: Settings;
  log: Logger;
  store: Store;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  auth: Auth;
  stopping: AbortSignal;
}

async function backup(parts: Parts, request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
  const { namespace } = paramsOf(request);
  const caller = await authorize(parts, request, namespace, 'act');
  if (parts.cache.isRestoring(namespace))
    throw new HttpError(409, 'The namespace is being restored, or a restore was cut off and must be run again');
  // Few masters ever need tar, and it takes memory.
  const { writeBackup } = await import('../../master/backup/backup.js');
  await mkdir(parts.settings.dataDir, { recursive: true });
  // Much of a backup is attachments that are compressed already, so a higher level gains little.
  const output = createGzip({ level: 3 });
  writeBackup(parts, namespace, output).then(
    () => parts.log.info({ namespace, user: caller?.user }, 'Wrote a backup'),
    (error: unknown) => {
      parts.log.warn({ namespace, error: messageOf(error) }, 'A backup broke off');
      output.destroy(new HttpError(503, `The backup broke off: ${messageOf(error)}`));
    },
  );
  return reply
    .type('application/gzip')
    .header('content-disposition', attachmentHeader(`bitten-${namespace}.tar.gz`))
    .send(output);
}

async function restore(
  parts: Parts,
  request: FastifyRequest,
  user: string | undefined,
  onUploaded: () => void,
): Promise<RestoreResult> {
  const { settings, log } = parts;
  const { namespace } = paramsOf(request);
  const { prepareRestore } = await import('../../master/backup/restore.js');
  await mkdir(settings.dataDir, { recursive: true });
  let result: RestoreResult | undefined;
  await spooled(settings.dataDir, bodyOf(request), async (payload) => {
    onUploaded();
    const archive = (): Readable => Readable.from(payload.content());
    const run = await prepareRestore(parts, namespace, archive, queryOf(request, 'replace') === 'true');
    log.info({ namespace, user }, 'Restoring a backup');
    result = await run().catch((error: unknown) => {
      log.error({ namespace, err: error }, 'A restore broke off');
      const advice = 'The namespace builds nothing until bitten restore is run again.';
      const rest = parts.cache.isRestoring(namespace) ? `. ${advice}` : '';
      throw new HttpError(statusOf(error) ?? 500, `The restore broke off: ${messageOf(error)}${rest}`);
    });
    log.info({ namespace, user, builds: result.builds, removed: result.removed }, 'Restored a backup');
  });
  return result as RestoreResult;
}

export function backupRoutes(server: FastifyInstance, parts: Parts): void {
  const restoring = new Set<string>();
  server.post(`${ROOT}/backup`, (request, reply) => backup(parts, request, reply));
  server.post(`${ROOT}/restore`, async (request, reply) => {
    const { namespace } = paramsOf(request);
    const caller = await authorize(parts, request, namespace, 'act');
    if (restoring.has(namespace)) throw new HttpError(409, 'Another restore of the namespace is under way');
    restoring.add(namespace);
    return answerSlowly(reply, (begin) =>
      restore(parts, request, caller?.user, begin).finally(() => restoring.delete(namespace)),
    );
  });
}
