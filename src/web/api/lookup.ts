import type { FastifyRequest } from 'fastify';
import type { Build } from '../../api/build.js';
import type { CustomKind, Resources } from '../../api/kinds.js';
import { legalName } from '../../api/names.js';
import { clip } from '../../formats/clip.js';
import type { Auth, Caller } from '../../master/auth/auth.js';
import type { Builds } from '../../master/builds/builds.js';
import { HttpError } from '../../master/http.js';
import type { Settings } from '../../master/settings.js';
import type { Cache } from '../../store/cache.js';
import type { Store } from '../../store/store.js';
import { authorize, type Need } from '../access.js';

interface Parts {
  settings: Settings;
  store: Store;
  cache: Cache;
  builds: Builds;
  auth: Auth;
}

export const ROOT = '/api/v1/namespaces/:namespace';

export const paramsOf = (request: FastifyRequest): Record<'namespace' | 'name' | 'category' | '*', string> =>
  request.params as Record<'namespace' | 'name' | 'category' | '*', string>;

/** A Build can also go by its number, and a Slave by the name that it gave itself. */
function actualName(
  { cache, builds }: Pick<Parts, 'cache' | 'builds'>,
  kind: CustomKind,
  namespace: string,
  name: string,
): string {
  if (cache.get(kind, `${namespace}/${name}`)) return name;
  if (kind === 'Slave') return legalName(name);
  const numbered = kind === 'Build' && /^\d+$/.test(name) ? builds.index.byNumber(namespace, Number(name)) : undefined;
  return numbered?.metadata.name ?? name;
}

/** The resource that the path names, from the store, once the caller has been let in. */
export async function resourceAndCallerOf<K extends CustomKind>(
  parts: Parts,
  request: FastifyRequest,
  kind: K,
  to: Need,
): Promise<[Resources[K], Caller | undefined]> {
  const { namespace, name } = paramsOf(request);
  const caller = await authorize(parts, request, namespace, to);
  const actual = actualName(parts, kind, namespace, name);
  const resource = /^[a-z0-9][a-z0-9.-]{0,252}$/.test(actual)
    ? await parts.store.get(kind, namespace, actual)
    : undefined;
  if (!resource) throw new HttpError(404, `There is no ${kind} ${clip(name, 300)}`);
  return [resource, caller];
}

export async function resourceOf<K extends CustomKind>(
  parts: Parts,
  request: FastifyRequest,
  kind: K,
  to: Need,
): Promise<Resources[K]> {
  return (await resourceAndCallerOf(parts, request, kind, to))[0];
}

/** For a route that clients ask again and again: the store is read only for a build that the cache has not seen. */
export async function cachedBuildOf(parts: Parts, request: FastifyRequest): Promise<Build> {
  const { namespace, name } = paramsOf(request);
  await authorize(parts, request, namespace, 'read');
  const cached = parts.cache.get('Build', `${namespace}/${actualName(parts, 'Build', namespace, name)}`);
  return cached ?? resourceOf(parts, request, 'Build', 'read');
}
