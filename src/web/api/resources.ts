import { Readable } from 'node:stream';
import type { FastifyInstance } from 'fastify';
import { CUSTOM_KINDS, KINDS, type CustomKind, type Resources } from '../../api/kinds.js';
import { API_VERSION } from '../../api/meta.js';
import type { Auth } from '../../master/auth/auth.js';
import type { Builds } from '../../master/builds/builds.js';
import type { Settings } from '../../master/settings.js';
import type { Cache } from '../../store/cache.js';
import type { Store } from '../../store/store.js';
import { authorize } from '../access.js';
import { queryOf, wholeNumberOf } from '../query.js';
import { paramsOf, resourceOf, ROOT } from './lookup.js';
import { isSelective, select, type Selection } from './selection.js';

interface Parts {
  settings: Settings;
  store: Store;
  cache: Cache;
  builds: Builds;
  auth: Auth;
}

/** A list without a limit is still read in pages, so that it is never all in memory. */
const PAGE = 200;

/** The first page is read before anything is sent, so that a failure still gets its status. */
async function fromStore({ store }: Pick<Parts, 'store'>, scope: Parameters<typeof select>[2]): Promise<Selection> {
  const { kind, namespace, limit, from } = scope;
  const first = await store.list(kind, namespace, { limit: limit ?? PAGE, continue: from });
  async function* pages(): AsyncIterable<Resources[CustomKind][]> {
    let page = first;
    yield page.items;
    while (!limit && page.continue) {
      page = await store.list(kind, namespace, { limit: PAGE, continue: page.continue });
      yield page.items;
    }
  }
  return { pages: pages(), metadata: { continue: limit ? first.continue : undefined } };
}

async function* listJson(kind: CustomKind, { pages, metadata }: Selection): AsyncIterable<string> {
  yield `{"apiVersion":"${API_VERSION}","kind":"${kind}List","items":[`;
  let separator = '';
  for await (const page of pages) {
    if (page.length === 0) continue;
    yield separator + page.map((item) => JSON.stringify(item)).join(',');
    separator = ',';
  }
  yield `],"metadata":${JSON.stringify(metadata)}}`;
}

export function resourceRoutes(server: FastifyInstance, parts: Parts): void {
  for (const kind of CUSTOM_KINDS) {
    const path = `${ROOT}/${KINDS[kind].plural}`;
    server.get(path, async (request, reply) => {
      const { namespace } = paramsOf(request);
      await authorize(parts, request, namespace, 'read');
      const limit = wholeNumberOf(request, 'limit') || undefined;
      const scope = { kind, namespace, limit, from: queryOf(request, 'continue') || undefined };
      const selection = isSelective(request, kind) ? select(parts, request, scope) : await fromStore(parts, scope);
      const json = Readable.from(listJson(kind, selection), { objectMode: false });
      return reply.type('application/json; charset=utf-8').send(json);
    });
    server.get(`${path}/:name`, (request) => resourceOf(parts, request, kind, 'read'));
  }
}
