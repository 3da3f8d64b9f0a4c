import type { FastifyInstance } from 'fastify';
import { ClearCachesSchema, type Caches } from '../../api/caches.js';
import type { Auth } from '../../master/auth/auth.js';
import { clearCaches, listCaches } from '../../master/caches/caches.js';
import { readMessage } from '../../master/http.js';
import type { Settings } from '../../master/settings.js';
import type { Blobs } from '../../store/blobs.js';
import { authorize } from '../access.js';
import { queryOf } from '../query.js';
import { parseBody } from './actions.js';
import { paramsOf, ROOT } from './lookup.js';

interface Parts {
  settings: Settings;
  blobs: Blobs;
  auth: Auth;
}

export function cacheRoutes(server: FastifyInstance, parts: Parts): void {
  const limit = parts.settings.limits.cacheSize;
  server.get(`${ROOT}/caches`, async (request): Promise<Caches> => {
    const { namespace } = paramsOf(request);
    await authorize(parts, request, namespace, 'read');
    const configuration = queryOf(request, 'configuration') || undefined;
    return { items: await listCaches(parts.blobs, namespace, { configuration }), limit };
  });
  server.post(`${ROOT}/caches/clear`, async (request): Promise<Caches> => {
    const { namespace } = paramsOf(request);
    await authorize(parts, request, namespace, 'act');
    const filter = parseBody(await readMessage(request, parts.settings), ClearCachesSchema);
    return { items: await clearCaches(parts.blobs, namespace, filter), limit };
  });
}
