import { randomBytes } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { parse as parseCookies } from 'cookie';
import type { Logger } from 'pino';
import { keyOf } from '../../api/meta.js';
import type { Cache } from '../../store/cache.js';
import { HttpError } from '../http.js';
import { Memo } from '../memo.js';
import type { Settings } from '../settings.js';
import { LoginThrottle } from './login-throttle.js';
import { loginOf, loginProblemOf, type Login } from './logins.js';
import type { Attempt, Provider } from './provider.js';
import { GroupRoles, ROLES, type Role } from './roles.js';
import { sameSecret, type Signer } from './signer.js';
import type { IssuedToken } from './token-requests.js';

interface Parts {
  settings: Settings;
  log: Logger;
  cache: Cache;
}

/** Bitten's name for it. */
export const LOGIN_COOKIE = 'trac_auth';

export interface PodGrant {
  name: string;
  platform: string;
  /** The build that it was started for, and that build's `status.attempt` (or 0) at the time. A warm pod has none. */
  build?: { name: string; uid: string; attempt: number };
}

/** Whether a pod may still ask for a build, so that its token dies with it. */
export type IsLivePod = (namespace: string, pod: PodGrant) => Promise<boolean>;

/** What a token allows: to be a pod's slave or, without `pod`, one of the master's own local slaves. */
export interface Grant {
  namespace: string;
  pod?: PodGrant;
}

/**
 * Says who a person is, for `--sign-in-lifetime` from `since` on: in the cookie of a sign-in through the provider, or as a
 * token of `bitten login`. It has the keys of their groups, or else stands for a password login.
 */
export type Pass = { user: string; since: number } & ({ groups: string[] } | { namespace: string; role: Role });

/** With the path to go on to, from the master's root. */
type SealedAttempt = Attempt & { next: string; expires: number };

export interface Caller extends Grant {
  role: Role;
  /** The login, if there is one. */
  user?: string;
  pass?: Pass;
}

interface Session {
  user: string;
  nonce: string;
  expires?: number;
}

const SESSION_LIFETIME = 30 * 86_400_000;
const REMEMBERED = 50_000;

export const isLoopback = (host: string): boolean => /^(localhost|127(\.\d+){3}|\[?::1\]?)$/i.test(host);

/** Says who a request is from. A login counts only in the namespace of its Secret. */
export class Auth {
  /** Grows whenever a login comes, goes or changes. */
  edition = 0;
  readonly groupRoles: GroupRoles;
  private loadedProvider?: Promise<Provider>;
  private readonly logins = new Map<string, Login[]>();
  /** Credentials that have been checked since the logins last changed. */
  private readonly known = new Memo<{ caller: Caller; expires?: number }>(REMEMBERED);
  /** By namespace, as many may be behind one address. Those without logins share one. */
  private readonly throttles = new Map<string, LoginThrottle>();

  constructor(
    private readonly parts: Parts,
    private readonly signer: Signer,
  ) {
    this.groupRoles = new GroupRoles(parts.settings.oidc?.roles ?? []);
    parts.cache.on('Secret', (secret, before) => {
      const namespace = (secret ?? before)?.metadata.namespace ?? '';
      this.edition++;
      this.logins.delete(namespace);
      this.known.forget(namespace);
      const problem = secret && loginProblemOf(secret);
      if (problem) parts.log.warn({ secret: keyOf(secret), detail: problem }, 'A login is ignored');
    });
  }

  /** With no login, no provider and only loopback to listen on, everyone is an admin. A mistaken login still closes it. */
  get isOpen(): boolean {
    const { cache, settings } = this.parts;
    return !settings.oidc && cache.count('Secret') === 0 && isLoopback(settings.host);
  }

  /** By token, by password or by cookie. `busy` means that the address has failed too often to be heard now. */
  async identify(
    namespace: string,
    headers: IncomingHttpHeaders,
    address: string,
  ): Promise<Caller | undefined | 'busy'> {
    const { scheme, credentials } = authorizationOf(headers);
    const token = scheme === 'bearer' ? this.checkToken(namespace, credentials) : undefined;
    if (token) return token;
    if (this.isOpen) return { namespace, role: 'admin' };
    if (scheme !== 'basic')
      return this.checkCookie(namespace, headers.cookie ?? '') ?? this.checkPass(namespace, headers);
    const [user = '', ...password] = Buffer.from(credentials, 'base64').toString().split(':');
    // Keyed by address too, so that a client that has proved itself is not slowed by its neighbour's failures.
    const key = `${address} ${credentials}`;
    const caller =
      this.known.get(namespace, key)?.caller ??
      (await this.checkPassword(namespace, user, password.join(':'), address));
    return typeof caller === 'object' ? this.remember(key, caller) : caller;
  }

  checkPassword(
    namespace: string,
    user: string,
    password: string,
    address: string,
  ): Promise<Caller | undefined | 'busy'> {
    const place = this.parts.cache.count('Secret', namespace) > 0 ? namespace : '';
    const throttle = this.throttles.get(place) ?? new LoginThrottle();
    this.throttles.set(place, throttle);
    return throttle.attempt(address, () => {
      const login = this.loginsOf(namespace, user).find((candidate) => sameSecret(candidate.password, password));
      if (!login) this.parts.log.warn({ namespace, address }, 'A login failed');
      return login && { namespace, user, role: login.role };
    });
  }

  /** The value of the login cookie. It is void once the password or role changes. */
  issueCookie({ namespace, user = '', role }: Caller): string {
    const login = this.loginsOf(namespace, user).find((candidate) => candidate.role === role);
    // The original slave never logs in twice, so its cookie must last.
    const expires = role === 'slave' ? undefined : Date.now() + SESSION_LIFETIME;
    const session: Session = { user, nonce: randomBytes(12).toString('base64url'), expires };
    return this.signer.sign(session, bindingOf(namespace, login));
  }

  /** The value of BITTEN_TOKEN. */
  issueToken(grant: Grant): string {
    return this.signer.sign(grant, 'token');
  }

  issuePass(pass: Pass): IssuedToken {
    const [binding] = this.bindingsOfPass(pass);
    if (binding === undefined) throw new HttpError(401, 'The login has changed; log in again');
    const expiresAt = new Date(pass.since + this.parts.settings.signInLifetime).toISOString();
    return { token: this.signer.sign(pass, binding), user: pass.user, expiresAt };
  }

  /** The request's pass, whatever namespaces it is good for. A proxy in front may have added a token of its own. */
  passOf(headers: IncomingHttpHeaders): Pass | 'expired' | undefined {
    const { scheme, credentials } = authorizationOf(headers);
    if (scheme === 'basic') return undefined;
    // A void cookie of a password login, kept to its namespace's paths, comes before that of the provider.
    const cookies = (headers.cookie ?? '').split(';').flatMap((pair) => parseCookies(pair)[LOGIN_COOKIE] || []);
    const [pass] = [credentials, ...cookies.slice(0, 4)]
      .filter(Boolean)
      .flatMap((signed) => this.signer.verify<Pass>(signed, (claimed) => this.bindingsOfPass(claimed)) ?? []);
    return pass && pass.since + this.parts.settings.signInLifetime <= Date.now() ? 'expired' : pass;
  }

  /** Its library takes memory, which a master that nobody signs in to does not spend. */
  provider(): Promise<Provider> {
    const { oidc } = this.parts.settings;
    if (!oidc) throw new HttpError(404, 'This master has no OpenID Connect provider');
    return (this.loadedProvider ??= import('./provider.js').then(({ Provider }) => new Provider(oidc)));
  }

  sealAttempt(attempt: SealedAttempt): string {
    return this.signer.sign(attempt, 'attempt');
  }

  openAttempt(sealed: string): SealedAttempt | undefined {
    const attempt = this.signer.verify<SealedAttempt>(sealed, () => ['attempt']);
    return attempt && attempt.expires > Date.now() ? attempt : undefined;
  }

  /** A pass is void with another provider, or once its login's password or role changes. */
  private bindingsOfPass(claimed: Partial<Pass>): string[] {
    const { oidc } = this.parts.settings;
    if ('groups' in claimed) return oidc ? [JSON.stringify(['provider', oidc.issuer, oidc.clientId])] : [];
    if (!('namespace' in claimed) || typeof claimed.namespace !== 'string') return [];
    const { namespace, user = '', role } = claimed;
    return this.loginsOf(namespace, user)
      .filter((login) => login.role === role)
      .map((login) => `pass ${bindingOf(namespace, login)}`);
  }

  private checkPass(namespace: string, headers: IncomingHttpHeaders): Caller | undefined {
    const pass = this.passOf(headers);
    if (typeof pass !== 'object') return undefined;
    const role =
      'groups' in pass ? this.groupRoles.roleIn(namespace, pass.groups) : pass.namespace === namespace && pass.role;
    return role ? { namespace, user: pass.user, role, pass } : undefined;
  }

  private checkToken(namespace: string, token: string): Caller | undefined {
    const grant = this.signer.verify<Grant>(token, () => ['token']);
    return grant?.namespace === namespace ? { namespace, pod: grant.pod, role: 'slave' } : undefined;
  }

  private checkCookie(namespace: string, header: string): Caller | undefined {
    const value = parseCookies(header)[LOGIN_COOKIE];
    if (!value) return undefined;
    const key = `cookie ${value}`;
    const known = this.known.get(namespace, key);
    if (known) return (known.expires ?? Infinity) > Date.now() ? known.caller : undefined;
    for (const role of ROLES) {
      const bindingsOf = ({ user }: Partial<Session>): string[] =>
        this.loginsOf(namespace, typeof user === 'string' ? user : '')
          .filter((login) => login.role === role)
          .map((login) => bindingOf(namespace, login));
      const session = this.signer.verify<Session>(value, bindingsOf);
      if (session && (session.expires ?? Infinity) > Date.now()) {
        return this.remember(key, { namespace, user: session.user, role }, session.expires);
      }
    }
    return undefined;
  }

  private remember(key: string, caller: Caller, expires?: number): Caller {
    this.known.set(caller.namespace, key, { caller, expires });
    return caller;
  }

  private loginsOf(namespace: string, user: string): Login[] {
    const logins = this.logins.get(namespace) ?? this.parts.cache.all('Secret', namespace).flatMap(loginOf);
    if (logins.length > 0) this.logins.set(namespace, logins);
    return logins.filter((login) => login.user === user);
  }
}

function authorizationOf({ authorization = '' }: IncomingHttpHeaders): { scheme: string; credentials: string } {
  const [, scheme = '', credentials = ''] = /^(\w+) +(\S+)/.exec(authorization) ?? [];
  return { scheme: scheme.toLowerCase(), credentials };
}

const bindingOf = (namespace: string, login: Login | undefined): string =>
  JSON.stringify(['session', namespace, login?.role, login?.password]);
