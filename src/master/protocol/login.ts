import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Auth } from '../auth/auth.js';
import { assertOwnHost, callerOf, isCrossSite, setLoginCookie } from '../auth/callers.js';
import { HttpError, readMessage, sendText } from '../http.js';
import type { Settings } from '../settings.js';
import { baseOf, namespaceOf } from './slave-request.js';

interface Parts {
  settings: Settings;
  auth: Auth;
}

/** `bitten-slave --form-auth` looks for the token in exactly this form, and needs it to be the line's last attribute. */
const FORM = `<!doctype html>
<title>Log in</title>
<form method="post">
<input type="hidden" name="__FORM_TOKEN" value="bitten">
<input name="user"> <input name="password" type="password"> <button>Log in</button>
</form>
`;

/** Trades a password, by Basic or by form, for a cookie. An open master lets anyone pass, and sets none. */
export async function logIn(parts: Parts, request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
  assertOwnHost(parts, request);
  const namespace = namespaceOf(parts, request);
  if (isCrossSite(request, parts)) throw new HttpError(403, 'Requests from pages of other sites are refused');
  const form = new URLSearchParams((await readMessage(request, parts.settings)).toString());
  const user = form.get('user');
  if (request.method === 'POST' && user === null && !request.headers.authorization) {
    return reply
      .type('text/html; charset=utf-8')
      .header('content-security-policy', "default-src 'none'; frame-ancestors 'none'")
      .send(FORM);
  }
  if (parts.auth.isOpen) return sendText(reply, 200, 'This master is open, and needs no login');
  const caller =
    user === null
      ? await callerOf(parts, request, namespace)
      : await parts.auth.checkPassword(namespace, user, form.get('password') ?? '', request.ip);
  if (typeof caller !== 'object')
    throw new HttpError(caller ? 429 : user === null ? 401 : 403, 'The user name or password is missing or wrong');
  if (caller.user !== undefined) setLoginCookie(reply, parts, caller, baseOf(parts, request));
  return sendText(reply, 200, 'Logged in');
}
