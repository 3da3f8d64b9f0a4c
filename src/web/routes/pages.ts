import type { FastifyInstance } from 'fastify';
import type { Logger } from 'pino';
import type { Auth } from '../../master/auth/auth.js';
import type { Builds } from '../../master/builds/builds.js';
import type { Matcher } from '../../master/dispatch/matching.js';
import type { Roster } from '../../master/dispatch/roster.js';
import type { History } from '../../master/history/history.js';
import type { Settings } from '../../master/settings.js';
import type { Sources } from '../../sources/sources.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import type { Store } from '../../store/store.js';
import type * as handlers from './handlers.js';

interface Parts {
  settings: Settings;
  log: Logger;
  store: Store;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  matcher: Matcher;
  roster: Roster;
  auth: Auth;
  sources: Sources;
  history: History;
}

/** A GET takes a reader and a POST an admin, except where respond.ts lets anyone in. */
const ROUTES: [method: 'GET' | 'POST', path: string, handler: keyof typeof handlers][] = [
  ['GET', '/', 'overviewPage'],
  ['GET', '/waterfall', 'waterfallPage'],
  ['GET', '/history', 'historyPage'],
  ['GET', '/configuration/:name', 'configurationPage'],
  ['GET', '/configuration/:name/tests', 'testMatrixPage'],
  ['GET', '/configuration/:name/statistics', 'testStatisticsPage'],
  ['GET', '/configuration/:name/test', 'testHistoryPage'],
  ['GET', '/configuration/:name/badge.svg', 'badge'],
  ['GET', '/configuration/:name/feed.atom', 'atomFeed'],
  ['POST', '/configuration/:name/force', 'force'],
  ['GET', '/build/:name', 'buildPage'],
  ['GET', '/build/:name/log/:step', 'logPage'],
  ['GET', '/build/:name/tests', 'testsPage'],
  ['GET', '/build/:name/test', 'testPage'],
  ['GET', '/build/:name/coverage', 'coveragePage'],
  ['GET', '/build/:name/source', 'sourcePage'],
  ['GET', '/build/:name/lint', 'lintPage'],
  ['POST', '/build/:name/cancel', 'cancel'],
  ['POST', '/build/:name/rebuild', 'repeat'],
  ['GET', '/slaves', 'slavesPage'],
  ['GET', '/slave/:name', 'slavePage'],
  ['POST', '/slave/:name/pause', 'pause'],
  ['POST', '/slave/:name/resume', 'resume'],
  ['GET', '/feed.atom', 'atomFeed'],
  ['GET', '/cctray.xml', 'cctray'],
  ['GET', '/signin', 'signInPage'],
  ['POST', '/signin', 'signIn'],
  ['POST', '/signout', 'signOut'],
];

/** The code of the pages is loaded at the first visit, so a master that nobody looks at does not pay for it. */
export function pageRoutes(server: FastifyInstance, parts: Parts): void {
  for (const root of ['', '/ns/:namespace']) {
    for (const [method, path, name] of ROUTES) {
      server.route({
        method,
        url: root + path,
        handler: async (request, reply) => (await import('./respond.js')).respond(name, { parts, request, reply }),
      });
    }
  }
  server.get('/assets/:name', async (request, reply) => (await import('../asset-files.js')).sendAsset(request, reply));
}
