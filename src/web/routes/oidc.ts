/** Signing in through the OpenID Connect provider. */
import { parse as parseCookies, serialize } from 'cookie';
import { messageOf } from '../../formats/errors.js';
import { LOGIN_COOKIE } from '../../master/auth/auth.js';
import { HttpError, setCookie, statusOf } from '../../master/http.js';
import { optionOf, type PageAnswer, type PageRequest } from '../page-request.js';
import { nextOf, signInForm } from './session.js';

const ATTEMPT_SECONDS = 15 * 60;
/** It has to fit in a cookie. */
const LONGEST_NEXT = 1500;

/** Each attempt has a cookie of its own, as several tabs may be signing in. */
const cookieNameOf = (state: string): string => `bitten_oidc_${state.replace(/\W/g, '').slice(0, 12)}`;

/** A failure leads back to the form, where one can try again or use a password. */
async function orForm(visit: PageRequest, next: string, work: () => Promise<PageAnswer>): Promise<PageAnswer> {
  if (!visit.parts.settings.oidc) throw new HttpError(404, 'This master has no OpenID Connect provider');
  void visit.reply.header('cache-control', 'no-store');
  try {
    return await work();
  } catch (error) {
    const status = statusOf(error);
    if (!status) throw error;
    visit.parts.log.warn({ detail: messageOf(error), address: visit.request.ip }, 'A sign-in failed');
    void visit.reply.code(status);
    return signInForm(visit, next, messageOf(error));
  }
}

export function oidcLogin(visit: PageRequest): Promise<PageAnswer> {
  const { parts, reply, links } = visit;
  const wanted = nextOf(optionOf(visit, 'next'));
  const next = wanted.length > LONGEST_NEXT ? '/' : wanted;
  return orForm(visit, next, async () => {
    const callback = `${parts.settings.publicUrl ?? links.absolute(links.root.prefix)}/oidc/callback`;
    if (!URL.canParse(callback)) throw new HttpError(400, 'The Host header names no host');
    const { location, attempt } = await (await parts.auth.provider()).begin(callback);
    const value = parts.auth.sealAttempt({
      ...attempt,
      next: nextOf(links.page(next).slice(links.root.prefix.length)),
      expires: Date.now() + ATTEMPT_SECONDS * 1000,
    });
    const options = { path: new URL(callback).pathname, secure: callback.startsWith('https:'), httpOnly: true };
    const cookie = serialize(cookieNameOf(attempt.state), value, {
      ...options,
      sameSite: 'lax',
      maxAge: ATTEMPT_SECONDS,
    });
    void reply.header('set-cookie', cookie);
    return { location };
  });
}

export function oidcCallback(visit: PageRequest): Promise<PageAnswer> {
  const { parts, request, reply, links } = visit;
  const { auth, log, settings } = parts;
  const name = cookieNameOf(new URLSearchParams(queryOf(visit)).get('state') ?? '');
  const attempt = auth.openAttempt(parseCookies(request.headers.cookie ?? '')[name] ?? '');
  return orForm(visit, attempt?.next ?? '/', async () => {
    if (!attempt) throw new HttpError(400, 'This sign-in took too long, or did not begin in this browser');
    const forget = (cookie: string, path: string): void =>
      void reply.header('set-cookie', serialize(cookie, '', { path, maxAge: 0 }));
    forget(name, new URL(attempt.redirectUri).pathname);
    const { user, groups } = await (await auth.provider()).finish(attempt, queryOf(visit));
    const keys = auth.groupRoles.keysOf(groups);
    const namespaces = auth.groupRoles.namespacesOf(keys);
    if (namespaces.length === 0) {
      // An earlier sign-in may still hold groups that are gone.
      forget(LOGIN_COOKIE, links.root.prefix || '/');
      const why = groups.length > 0 ? 'none of your groups has a role here' : 'it named no group of yours';
      throw new HttpError(403, `The provider knows you as ${user}, but ${why}`);
    }
    log.info({ user, namespaces: namespaces.join() }, 'Signed in');
    setCookie(reply, LOGIN_COOKIE, auth.issuePass({ user, groups: keys, since: Date.now() }).token, links.root);
    const isElsewhere = attempt.next === '/' && !namespaces.includes(settings.namespace);
    return { location: links.root.prefix + (isElsewhere ? `/ns/${namespaces[0]}/` : attempt.next) };
  });
}

const queryOf = ({ request }: PageRequest): string => /\?(.*)/.exec(request.url)?.[1] ?? '';
