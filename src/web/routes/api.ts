import type { FastifyInstance } from 'fastify';
import type { Logger } from 'pino';
import type { Auth } from '../../master/auth/auth.js';
import type { Builds } from '../../master/builds/builds.js';
import type { Recipes } from '../../master/builds/recipes.js';
import type { Activity } from '../../master/dispatch/activity.js';
import type { Matcher } from '../../master/dispatch/matching.js';
import type { BuildQueue } from '../../master/dispatch/queue.js';
import type { Roster } from '../../master/dispatch/roster.js';
import type { Announce } from '../../master/events.js';
import type { History } from '../../master/history/history.js';
import { rootOf } from '../../master/http.js';
import type { Settings } from '../../master/settings.js';
import type { Sources } from '../../sources/sources.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import type { Store } from '../../store/store.js';
import { VERSION } from '../../version.js';
import { authorize } from '../access.js';
import { actionRoutes } from '../api/actions.js';
import { backupRoutes } from '../api/backups.js';
import { cacheRoutes } from '../api/caches.js';
import { withActors } from '../api/explain/actors.js';
import { explainBuild } from '../api/explain/build.js';
import { explainSlave } from '../api/explain/slave.js';
import { resourceOf, ROOT } from '../api/lookup.js';
import { openApiDocument } from '../api/openapi/document.js';
import { logSearchRoutes } from '../api/log-search.js';
import { progressRoutes } from '../api/progress.js';
import { resourceRoutes } from '../api/resources.js';
import { resultRoutes } from '../api/results.js';
import type { Explanation, MasterInfo } from '../api/schemas.js';
import { testRoutes } from '../api/tests.js';
import { tokenRoutes } from '../api/tokens.js';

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
  history: History;
  announce: Announce;
  stopping: AbortSignal;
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
    return withActors(build, { kind: 'Build', name: build.metadata.name, ...(await explainBuild(parts, build)) });
  });
  server.get(`${ROOT}/slaves/:name/explain`, async (request): Promise<Explanation> => {
    const slave = await resourceOf(parts, request, 'Slave', 'read');
    return withActors(slave, { kind: 'Slave', name: slave.metadata.name, ...(await explainSlave(parts, slave)) });
  });
  tokenRoutes(server, parts);
  resourceRoutes(server, parts);
  resultRoutes(server, parts);
  testRoutes(server, parts);
  cacheRoutes(server, parts);
  backupRoutes(server, parts);
  progressRoutes(server, parts);
  logSearchRoutes(server, parts);
  actionRoutes(server, parts);
}
