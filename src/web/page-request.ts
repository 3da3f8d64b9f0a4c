import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Logger } from 'pino';
import { withStatus, type AdmittedBuild, type Build } from '../api/build.js';
import type { BuildConfiguration } from '../api/configuration.js';
import type { CustomKind, Resources } from '../api/kinds.js';
import { clip } from '../formats/clip.js';
import type { Auth, Caller } from '../master/auth/auth.js';
import type { Builds } from '../master/builds/builds.js';
import type { Recipes } from '../master/builds/recipes.js';
import type { Matcher } from '../master/dispatch/matching.js';
import type { Roster } from '../master/dispatch/roster.js';
import type { Announce } from '../master/events.js';
import type { History } from '../master/history/history.js';
import { HttpError, readMessage } from '../master/http.js';
import type { Settings } from '../master/settings.js';
import type { Sources } from '../sources/sources.js';
import type { Blobs } from '../store/blobs.js';
import type { Cache } from '../store/cache.js';
import type { Store } from '../store/store.js';
import type { Content } from './html.js';
import { withQuery, type Links, type Query } from './links.js';
import { queryOf, wholeNumberOf } from './query.js';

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
  auth: Auth;
  sources: Sources;
  history: History;
  announce: Announce;
}

/** One request of a person or a feed reader. */
export interface PageRequest {
  parts: Parts;
  request: FastifyRequest;
  reply: FastifyReply;
  namespace: string;
  links: Links;
  /** Absent for a reader who has not logged in. */
  caller?: Caller;
}

export interface Page {
  title: string;
  body: Content;
  /** Seconds between the times that a browser with scripts looks for changes; by default it never does. */
  refresh?: number;
}

export type PageAnswer = Page | { type: string; text: string } | { location: string };

export const mayAct = ({ caller }: PageRequest): boolean => caller?.role === 'admin';

export const paramOf = ({ request }: PageRequest, name: string): string | undefined =>
  (request.params as Record<string, string | undefined>)[name];

/** A query parameter. A form sends its blank fields too, and those count as absent. */
export const optionOf = ({ request }: PageRequest, name: string): string | undefined =>
  queryOf(request, name) || undefined;

export const numberOf = (visit: PageRequest, name: string): number | undefined =>
  optionOf(visit, name) === undefined ? undefined : wholeNumberOf(visit.request, name);

export async function formOf({ parts, request }: PageRequest): Promise<URLSearchParams> {
  return new URLSearchParams((await readMessage(request, parts.settings)).toString());
}

/** The path and query of this request, from the namespace's base on. */
export function placeOf(visit: PageRequest): `/${string}` {
  const { url } = visit.request;
  return `/${(paramOf(visit, 'namespace') === undefined ? url : url.replace(/^\/ns\/[^/?]*/, '')).replace(/^\/+/, '')}`;
}

/** This page, with some query parameters changed. */
export function hereWith(visit: PageRequest, changes: Query): string {
  const [path = '', ...query] = placeOf(visit).split('?');
  const kept = Object.fromEntries(new URLSearchParams(query.join('?')));
  return withQuery(visit.links.base + path, { ...kept, ...changes });
}

/** The resource that the path names. Another replica may have made it a moment ago, so the store has the last word. */
export async function namedIn<K extends CustomKind>(visit: PageRequest, kind: K): Promise<Resources[K]> {
  const { parts, namespace } = visit;
  const name = paramOf(visit, 'name') ?? '';
  const numbered =
    kind === 'Build' && /^\d+$/.test(name) ? parts.builds.index.byNumber(namespace, Number(name)) : undefined;
  const resource =
    parts.cache.get(kind, `${namespace}/${name}`) ??
    (numbered as Resources[K] | undefined) ??
    (/^[a-z0-9][a-z0-9.-]{0,252}$/.test(name) ? await parts.store.get(kind, namespace, name) : undefined);
  if (resource) return resource;
  const hint = kind === 'Build' ? '. Retention may have removed it, or a newer commit taken its place' : '';
  throw new HttpError(404, `There is no ${kind} ${clip(name, 300)}${hint}`);
}

export const buildOf = async (visit: PageRequest): Promise<AdmittedBuild> => withStatus(await namedIn(visit, 'Build'));

export const byName = (a: { metadata: { name: string } }, b: { metadata: { name: string } }): number =>
  a.metadata.name < b.metadata.name ? -1 : 1;

export const configurationsOf = ({ parts, namespace }: PageRequest): BuildConfiguration[] =>
  parts.cache.all('BuildConfiguration', namespace).sort(byName);

/** That of a build, or the one of this name. */
export const configurationOf = (
  { parts, namespace }: PageRequest,
  of: Build | string,
): BuildConfiguration | undefined =>
  parts.cache.get('BuildConfiguration', `${namespace}/${typeof of === 'string' ? of : of.spec.configuration}`);
