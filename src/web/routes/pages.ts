import type { FastifyInstance } from 'fastify';
import type { PageRequest } from '../page-request.js';
import type * as handlers from './handlers.js';

/** A GET takes a reader and a POST an admin, except where respond.ts lets others in. */
const ROUTES: [method: 'GET' | 'POST', path: string, handler: keyof typeof handlers][] = [
  ['GET', '/', 'overviewPage'],
  ['GET', '/waterfall', 'waterfallPage'],
  ['GET', '/history', 'historyPage'],
  ['GET', '/configuration/:name', 'configurationPage'],
  ['GET', '/configuration/:name/tests', 'testMatrixPage'],
  ['GET', '/configuration/:name/statistics', 'testStatisticsPage'],
  ['GET', '/configuration/:name/test', 'testHistoryPage'],
  ['GET', '/configuration/:name/pulls', 'pullRequestsPage'],
  ['GET', '/configuration/:name/tags', 'tagsPage'],
  ['GET', '/configuration/:name/tries', 'triesPage'],
  ['GET', '/configuration/:name/badge.svg', 'badge'],
  ['GET', '/configuration/:name/feed.atom', 'atomFeed'],
  ['POST', '/configuration/:name/force', 'force'],
  ['GET', '/build/:name', 'buildPage'],
  ['GET', '/build/:name/log/:step', 'logPage'],
  ['GET', '/build/:name/search', 'logSearchPage'],
  ['GET', '/build/:name/tests', 'testsPage'],
  ['GET', '/build/:name/test', 'testPage'],
  ['GET', '/build/:name/coverage', 'coveragePage'],
  ['GET', '/build/:name/source', 'sourcePage'],
  ['GET', '/build/:name/lint', 'lintPage'],
  ['GET', '/build/:name/diff', 'diffPage'],
  ['POST', '/build/:name/approve', 'approve'],
  ['POST', '/build/:name/cancel', 'cancel'],
  ['POST', '/build/:name/rebuild', 'repeat'],
  ['GET', '/slaves', 'slavesPage'],
  ['GET', '/slave/:name', 'slavePage'],
  ['POST', '/slave/:name/pause', 'pause'],
  ['POST', '/slave/:name/resume', 'resume'],
  ['GET', '/caches', 'cachesPage'],
  ['POST', '/caches/clear', 'clearCachesForm'],
  ['GET', '/feed.atom', 'atomFeed'],
  ['GET', '/cctray.xml', 'cctray'],
  ['GET', '/signin', 'signInPage'],
  ['POST', '/signin', 'signIn'],
  ['POST', '/signout', 'signOut'],
  ['GET', '/oidc/login', 'oidcLogin'],
  ['GET', '/oidc/callback', 'oidcCallback'],
  ['GET', '/cli/login', 'cliLoginPage'],
  ['POST', '/cli/login', 'cliLogin'],
];

/** The code of the pages is loaded at the first visit, so a master that nobody looks at does not pay for it. */
export function pageRoutes(server: FastifyInstance, parts: PageRequest['parts']): void {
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
