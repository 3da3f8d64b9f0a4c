import type { FastifyInstance } from 'fastify';
import type { Logger } from 'pino';
import type { Activity } from '../../master/activity.js';
import type { Auth } from '../../master/auth.js';
import type { Builds } from '../../master/builds.js';
import { rootOf } from '../../master/http.js';
import type { Matcher } from '../../master/matching.js';
import type { BuildQueue } from '../../master/queue.js';
import type { Recipes } from '../../master/recipes.js';
import type { Roster } from '../../master/roster.js';
import type { Settings } from '../../master/settings.js';
import type { Sources } from '../../sources/sources.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import type { Store } from '../../store/store.js';
import { VERSION } from '../../version.js';
import { authorize } from '../access.js';
import { actionRoutes } from './actions.js';
import { explainBuild } from './explain/build.js';
import { explainSlave } from './explain/slave.js';
import { resourceOf, ROOT } from './lookup.js';
import { openApiDocument } from './openapi/document.js';
import { progressRoutes } from './progress.js';
import { resourceRoutes } from './resources.js';
import { resultRoutes } from './results.js';
import type { Explanation, MasterInfo } from './schemas.js';

interface Parts {
  settings: Settings;
  log: Logger;
  store: Store;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  recipes: Recipes;
  matcher: Matcher;
  roster: Roster;
  queue: BuildQueue;
  activity: Activity;
  auth: Auth;
  sources: Sources;
}

export function apiRoutes(server: FastifyInstance, parts: Parts): void {
  const { settings } = parts;
  server.get('/api/v1', async (request): Promise<MasterInfo> => {
    await authorize(parts, request, settings.namespace, 'read');
    return { version: VERSION, namespace: settings.namespace };
  });
  // It is the same for every installation, so it needs no login.
  for (const path of ['/api/v1/openapi.json', '/openapi.json'])
    server.get(path, (request) => openApiDocument(rootOf(request, settings).prefix));

  server.get(`${ROOT}/builds/:name/explain`, async (request): Promise<Explanation> => {
    const build = await resourceOf(parts, request, 'Build', 'read');
    return { kind: 'Build', name: build.metadata.name, ...explainBuild(parts, build) };
  });
  server.get(`${ROOT}/slaves/:name/explain`, async (request): Promise<Explanation> => {
    const slave = await resourceOf(parts, request, 'Slave', 'read');
    return { kind: 'Slave', name: slave.metadata.name, ...explainSlave(parts, slave) };
  });
  resourceRoutes(server, parts);
  resultRoutes(server, parts);
  progressRoutes(server, parts);
  actionRoutes(server, parts);
}
