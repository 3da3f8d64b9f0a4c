import type { FastifyRequest } from 'fastify';
import type { Auth, Caller, Pass } from '../master/auth/auth.js';
import { assertOwnHost, callerOf, isCrossSite } from '../master/auth/callers.js';
import { isAtLeast } from '../master/auth/roles.js';
import { HttpError, OUT_OF_REACH } from '../master/http.js';
import type { Settings } from '../master/settings.js';

interface Parts {
  settings: Settings;
  auth: Auth;
}

/** To `develop` is to force, repeat, cancel, approve or try builds. To `act` is to change anything else. */
const NEEDS = {
  read: { role: 'viewer', who: 'a viewer, a developer or an admin' },
  develop: { role: 'developer', who: 'a developer or an admin' },
  act: { role: 'admin', who: 'an admin' },
} as const;
export type Need = keyof typeof NEEDS;

export const may = (caller: Caller | undefined, to: Need): boolean => isAtLeast(caller?.role, NEEDS[to].role);

/** The checks that hold whoever the caller is, and so also for logging in. */
export function assertWelcome(parts: Parts, request: FastifyRequest, namespace: string, to: Need): void {
  assertOwnHost(parts, request);
  if (!/^[a-z0-9-]{1,63}$/.test(namespace) || !parts.settings.serves(namespace))
    throw new HttpError(404, 'This master does not serve that namespace');
  if (parts.settings.outages?.whyOut(namespace)) throw new HttpError(503, OUT_OF_REACH);
  const fetchedFrom = request.headers['sec-fetch-site'] ?? 'none';
  if (to !== 'read' && (isCrossSite(request, parts) || (fetchedFrom !== 'none' && fetchedFrom !== 'same-origin'))) {
    throw new HttpError(403, 'Requests from pages of other sites are refused');
  }
}

function refusalOf({ auth }: Parts, pass: Pass | 'expired' | undefined, namespace: string, to: Need): HttpError {
  if (pass === 'expired') return new HttpError(401, 'Your sign-in has expired');
  if (!pass) return new HttpError(401, `Log in as ${NEEDS[to].who}`);
  const others = 'groups' in pass ? auth.groupRoles.namespacesOf(pass.groups) : [pass.namespace];
  const elsewhere = others.length > 0 ? `, only in ${others.join(', ')}` : '';
  return new HttpError(403, `${pass.user} has no role in the namespace ${namespace}${elsewhere}`);
}

/** Gives the caller, or nothing for an anonymous reader. */
export async function authorize(
  parts: Parts,
  request: FastifyRequest,
  namespace: string,
  to: Need,
): Promise<Caller | undefined> {
  assertWelcome(parts, request, namespace, to);
  const caller = await callerOf(parts, request, namespace);
  const pass = caller ? undefined : parts.auth.passOf(request.headers);
  const isMistaken = !caller && typeof pass !== 'object' && request.headers.authorization;
  if (to === 'read' && parts.settings.anonymousRead && !isMistaken) return caller;
  if (!caller) throw refusalOf(parts, pass, namespace, to);
  if (may(caller, to)) return caller;
  const what = to === 'read' ? 'read this' : `do this; it takes ${NEEDS[to].who}`;
  throw new HttpError(403, `A ${caller.role} cannot ${what}`);
}

/** For a token in the caller's name. One that is made from a pass ends when that does. */
export function passFor({ namespace, user, role, pass }: Caller): Pass {
  if (role === 'slave') throw new HttpError(403, "That is a slave's login, which the command line cannot use");
  if (user === undefined) throw new HttpError(409, 'This master is open, and needs no login');
  return pass ?? { namespace, user, role, since: Date.now() };
}
