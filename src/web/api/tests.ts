/** What a configuration's history says of its tests. */
import type { FastifyInstance } from 'fastify';
import type { BuildConfiguration } from '../../api/configuration.js';
import { TEST_ORDERS } from '../../api/test-statistics.js';
import { clip, firstFew } from '../../formats/clip.js';
import type { Auth } from '../../master/auth/auth.js';
import type { Builds } from '../../master/builds/builds.js';
import type { History } from '../../master/history/history.js';
import { testStatistics } from '../../master/history/statistics.js';
import { HttpError } from '../../master/http.js';
import type { Settings } from '../../master/settings.js';
import type { Cache } from '../../store/cache.js';
import type { Store } from '../../store/store.js';
import { choiceOf, queryOf, wholeNumberOf } from '../query.js';
import { resourceOf, ROOT } from './lookup.js';
import { DEFAULT_TESTS, type TestsAnswer } from './schemas.js';

interface Parts {
  settings: Settings;
  store: Store;
  cache: Cache;
  builds: Builds;
  auth: Auth;
  history: History;
}

/** An empty list would hide a mistyped name. */
function checkPlatform(history: History, configuration: BuildConfiguration, platform: string): void {
  const known = [...new Set(history.seriesOf(configuration).map((series) => series.platform))];
  if (known.includes(platform)) return;
  const has = firstFew(known, 10) || 'none';
  throw new HttpError(
    400,
    `${clip(platform, 100)} is not a platform of ${configuration.metadata.name} (it has ${has})`,
  );
}

export function testRoutes(server: FastifyInstance, parts: Parts): void {
  server.get(`${ROOT}/buildconfigurations/:name/tests`, async (request): Promise<TestsAnswer> => {
    const configuration = await resourceOf(parts, request, 'BuildConfiguration', 'read');
    const [platform, text, name] = ['platform', 'q', 'id'].map((field) => queryOf(request, field) || undefined);
    const order = choiceOf(request, 'order', TEST_ORDERS) ?? 'flakiest';
    const limit = wholeNumberOf(request, 'limit') ?? DEFAULT_TESTS;
    if (limit === 0) throw new HttpError(400, 'limit must be above 0');
    if (platform !== undefined) checkPlatform(parts.history, configuration, platform);
    const query = { limit, platform, text, name };
    const { lists, total } = await testStatistics(parts.history, configuration, query, [order]);
    return { items: lists[0] ?? [], total };
  });
}
