import type { FastifyRequest } from 'fastify';
import type { Auth, Caller } from '../master/auth/auth.js';
import { assertOwnHost, callerOf, isCrossSite } from '../master/auth/callers.js';
import { HttpError } from '../master/http.js';
import type { Settings } from '../master/settings.js';

interface Parts {
  settings: Settings;
  auth: Auth;
}

/** The checks that hold whoever the caller is, and so also for logging in. */
export function assertWelcome(parts: Parts, request: FastifyRequest, namespace: string, to: 'read' | 'act'): void {
  assertOwnHost(parts, request);
  if (!/^[a-z0-9-]{1,63}$/.test(namespace) || !parts.settings.serves(namespace))
    throw new HttpError(404, 'This master does not serve that namespace');
  const fetchedFrom = request.headers['sec-fetch-site'] ?? 'none';
  if (to === 'act' && (isCrossSite(request, parts) || (fetchedFrom !== 'none' && fetchedFrom !== 'same-origin'))) {
    throw new HttpError(403, 'Requests from pages of other sites are refused');
  }
}

/** Viewers read, admins act, and slaves do neither. Gives the caller, or nothing for an anonymous reader. */
export async function authorize(
  parts: Parts,
  request: FastifyRequest,
  namespace: string,
  to: 'read' | 'act',
): Promise<Caller | undefined> {
  assertWelcome(parts, request, namespace, to);
  const caller = await callerOf(parts, request, namespace);
  if (to === 'read' && parts.settings.anonymousRead && (caller || !request.headers.authorization)) return caller;
  if (!caller) throw new HttpError(401, `Log in as ${to === 'read' ? 'a viewer or ' : ''}an admin`);
  if (caller.role === 'admin' || (caller.role === 'viewer' && to === 'read')) return caller;
  throw new HttpError(403, `A ${caller.role} cannot ${to === 'read' ? 'read this' : 'do this; it takes an admin'}`);
}
