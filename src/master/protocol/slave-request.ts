import { randomBytes } from 'node:crypto';
import { parse as parseCookies } from 'cookie';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Logger } from 'pino';
import { digest } from '../../api/names.js';
import { Header } from '../../protocol/extensions.js';
import type { Sources } from '../../sources/sources.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import type { Store } from '../../store/store.js';
import { LOGIN_COOKIE, type Auth, type Caller } from '../auth/auth.js';
import { assertMayBeSlave, assertOwnHost, callerOf, isCrossSite } from '../auth/callers.js';
import type { Builds } from '../builds/builds.js';
import type { Recipes } from '../builds/recipes.js';
import type { Activity } from '../dispatch/activity.js';
import type { BuildQueue } from '../dispatch/queue.js';
import type { Roster } from '../dispatch/roster.js';
import type { History } from '../history/history.js';
import { HttpError, OUT_OF_REACH, rootOf, setCookie } from '../http.js';
import type { Settings } from '../settings.js';

interface Parts {
  settings: Settings;
  log: Logger;
  store: Store;
  cache: Cache;
  blobs: Blobs;
  sources: Sources;
  builds: Builds;
  recipes: Recipes;
  roster: Roster;
  queue: BuildQueue;
  activity: Activity;
  auth: Auth;
  stopping: AbortSignal;
  history: History;
}

const SESSION_COOKIE = 'trac_session';

/** One request of a slave that has been let in. */
export interface SlaveRequest {
  parts: Parts;
  request: FastifyRequest;
  reply: FastifyReply;
  caller: Caller;
}

export const paramsOf = (request: FastifyRequest): Record<string, string | undefined> =>
  request.params as Record<string, string>;

export function namespaceOf({ settings }: Pick<Parts, 'settings'>, request: FastifyRequest): string {
  const { namespace = settings.namespace } = paramsOf(request);
  if (!settings.serves(namespace)) throw new HttpError(404, 'This master does not serve that namespace');
  if (settings.outages?.whyOut(namespace)) throw new HttpError(503, OUT_OF_REACH);
  return namespace;
}

/** The root of the protocol as the slave named it: what `/builds` and `/login` follow. */
export function baseOf(
  { settings }: Pick<Parts, 'settings'>,
  request: FastifyRequest,
): { origin: string; prefix: string } {
  const { origin, prefix } = rootOf(request, settings);
  const { namespace } = paramsOf(request);
  return { origin, prefix: namespace === undefined ? prefix : `${prefix}/ns/${namespace}` };
}

export async function authenticate(parts: Parts, request: FastifyRequest, reply: FastifyReply): Promise<SlaveRequest> {
  if (isCrossSite(request, parts)) throw new HttpError(403, 'Requests from pages of other sites are refused');
  const caller = await callerOf(parts, request, namespaceOf(parts, request));
  if (!caller) throw new HttpError(401, 'Log in as a slave: give bitten-slave --user and --password');
  // On an open master only a token makes a slave, and pods reach it by whatever name they were given.
  if (caller.role !== 'slave') assertOwnHost(parts, request);
  assertMayBeSlave(caller);
  return { parts, request, reply, caller };
}

/** A digest of whatever the caller holds builds by: its pod, its claim key, or a cookie. Nothing if it has none. */
export function ownerOf({ request, caller }: SlaveRequest, session?: string): string | undefined {
  const cookies = parseCookies(request.headers.cookie ?? '');
  const key =
    caller.pod?.name ?? request.headers[Header.claim] ?? cookies[LOGIN_COOKIE] ?? cookies[SESSION_COOKIE] ?? session;
  return key ? digest([caller.namespace, caller.pod ? null : (caller.user ?? ''), key], 32) : undefined;
}

/** The same for a poll. A caller that has nothing to be known by gets a cookie. */
export function newOwnerOf(call: SlaveRequest): string {
  const known = ownerOf(call);
  if (known) return known;
  const session = randomBytes(16).toString('hex');
  setCookie(call.reply, SESSION_COOKIE, session, baseOf(call.parts, call.request));
  return ownerOf(call, session) as string;
}

/** How long a request may be held. It stays well below the time after which a slave counts as silent. */
export function holdTimeOf({ settings }: Pick<Parts, 'settings'>, seconds: number): number {
  return Math.min(seconds * 1000, 120_000, (settings.slaveTimeout || Infinity) / 3);
}
