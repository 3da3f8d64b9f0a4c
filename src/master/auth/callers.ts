/** Who an HTTP request is from. */
import type { FastifyReply, FastifyRequest } from 'fastify';
import { HttpError, rootOf, setCookie } from '../http.js';
import type { Settings } from '../settings.js';
import { isLoopback, LOGIN_COOKIE, type Auth, type Caller } from './auth.js';

interface Parts {
  settings: Settings;
  auth: Auth;
}

/** Strangers could otherwise use an open master: through a proxy, or from a page on a name that points at 127.0.0.1. */
export function assertOwnHost({ auth, settings }: Parts, { headers }: FastifyRequest): void {
  if (!auth.isOpen) return;
  const url = `http://${headers.host ?? 'localhost'}`;
  const hostname = URL.canParse(url) ? new URL(url).hostname : '';
  if (isLoopback(hostname) || (settings.publicUrl !== undefined && hostname === new URL(settings.publicUrl).hostname))
    return;
  throw new HttpError(
    403,
    'This master has no logins, so it answers only to localhost. Define a login, or give --public-url.',
  );
}

/** A browser says where a page came from; other clients send no Origin. */
export function isCrossSite(request: FastifyRequest, { settings, auth }: Parts): boolean {
  const { origin } = request.headers;
  if (origin === undefined) return false;
  const sender = URL.canParse(origin) ? new URL(origin) : undefined;
  if (settings.publicUrl !== undefined && sender?.origin === new URL(settings.publicUrl).origin) return false;
  const ours = rootOf(request, settings).origin;
  // A name that an attacker has pointed at 127.0.0.1 agrees with its own Host header.
  return (
    !sender ||
    !URL.canParse(ours) ||
    sender.host !== new URL(ours).host ||
    (auth.isOpen && !isLoopback(sender.hostname))
  );
}

export function setLoginCookie(
  reply: FastifyReply,
  parts: Pick<Parts, 'auth'>,
  caller: Caller,
  root: { origin: string; prefix: string },
): void {
  // A pass must not be traded for a cookie that outlasts it, least of all that of a login with the same name.
  if (!caller.pass) setCookie(reply, LOGIN_COOKIE, parts.auth.issueCookie(caller), root);
}

/** Slaves get Secrets. An admin's pass will not do, as its name could be that of a login which a platform's rule asks for. */
export function assertMayBeSlave({ role, user, pass }: Caller): void {
  if (role !== 'slave' && role !== 'admin') throw new HttpError(403, `${user} is a ${role}, and cannot build`);
  if (pass) throw new HttpError(403, `A slave needs a password, and cannot use the sign-in or token of ${user}`);
}

/** Who the request is from, if it has valid credentials for the namespace. */
export async function callerOf(
  parts: Pick<Parts, 'auth'>,
  request: FastifyRequest,
  namespace: string,
): Promise<Caller | undefined> {
  const caller = await parts.auth.identify(namespace, request.headers, request.ip);
  if (caller === 'busy') throw new HttpError(429, 'Too many failed logins from this address; try again in a minute');
  return caller;
}
