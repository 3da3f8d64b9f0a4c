/** How people log in and out. `/login` is the slaves'. */
import { serialize } from 'cookie';
import { LOGIN_COOKIE } from '../../master/auth/auth.js';
import { setLoginCookie } from '../../master/auth/callers.js';
import { html } from '../html.js';
import { formOf, optionOf, type Page, type PageAnswer, type PageRequest } from '../page-request.js';

/** A login is for one namespace, so that of another is kept to its own paths, and a person can hold several. */
function cookiePathsOf({ parts, namespace, links }: PageRequest): string[] {
  return namespace === parts.settings.namespace ? [links.root.prefix] : [links.base, links.apiBase];
}

/** Where to go afterwards: a path of ours, never `//host` or the like. */
export const nextOf = (given: string | null | undefined): `/${string}` =>
  given && /^\/(?![/\\])[!-~]*$/.test(given) ? (given as `/${string}`) : '/';

/** A browser would hide the form behind its own dialog if it were offered Basic. Other clients wait for that offer. */
export function challenge({ request, reply }: PageRequest): void {
  const scheme = request.headers.accept?.includes('text/html') ? 'Cookie' : 'Basic';
  void reply.header('www-authenticate', `${scheme} realm="Bitten"`);
}

/** The provider sends the browser back to the public address, so the sign-in has to begin there too. */
export function providerLink({ parts, links }: PageRequest, next: string): string {
  const [{ publicUrl }, link] = [parts.settings, links.page('/oidc/login', { next })];
  return publicUrl === undefined ? link : publicUrl + link.slice(links.root.prefix.length);
}

export function signInForm(visit: PageRequest, next: string, note?: string): Page {
  const { parts, links } = visit;
  const { oidc } = parts.settings;
  const body = html`<section class="narrow">
    <h1>Log in</h1>
    ${note && html`<p role="alert">${note}.</p>`}
    ${oidc && html`<p><a href="${providerLink(visit, next)}">Sign in with ${new URL(oidc.issuer).hostname}</a>, or use a password:</p>`}
    <form class="fields" method="post" action="${links.page('/signin')}">
      <input type="hidden" name="next" value="${next}">
      <label>User name <input name="user" autocomplete="username" autocapitalize="none" required autofocus></label>
      <label>Password <input name="password" type="password" autocomplete="current-password" required></label>
      <button class="primary">Log in</button>
    </form>
  </section>`;
  return { title: 'Log in', body };
}

export function signInPage(visit: PageRequest): PageAnswer {
  const next = nextOf(optionOf(visit, 'next'));
  return visit.parts.auth.isOpen ? { location: visit.links.page(next) } : signInForm(visit, next);
}

export async function signIn(visit: PageRequest): Promise<PageAnswer> {
  const { parts, request, reply, namespace, links } = visit;
  const form = await formOf(visit);
  const next = nextOf(form.get('next'));
  const refuse = (status: number, why: string): Page => {
    void reply.code(status);
    return signInForm(visit, next, why);
  };
  const caller = await parts.auth.checkPassword(
    namespace,
    form.get('user') ?? '',
    form.get('password') ?? '',
    request.ip,
  );
  if (caller === 'busy') return refuse(429, 'Too many failed logins from this address; try again in a minute');
  if (!caller) return refuse(403, 'The user name or password is wrong');
  if (caller.role === 'slave') return refuse(403, "That is a slave's login, which cannot read the pages");
  for (const prefix of cookiePathsOf(visit)) setLoginCookie(reply, parts, caller, { ...links.root, prefix });
  return { location: links.page(next) };
}

export function signOut(visit: PageRequest): PageAnswer {
  // A sign-in through the provider is for all namespaces.
  const shared = visit.parts.settings.oidc ? [visit.links.root.prefix] : [];
  for (const path of new Set([...cookiePathsOf(visit), ...shared]))
    void visit.reply.header('set-cookie', serialize(LOGIN_COOKIE, '', { path: path || '/', maxAge: 0 }));
  return { location: visit.links.page('/') };
}
