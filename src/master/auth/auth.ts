import { randomBytes } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { parse as parseCookies } from 'cookie';
import type { Logger } from 'pino';
import { keyOf, Label, secretValue, type Secret } from '../../api/meta.js';
import type { Cache } from '../../store/cache.js';
import { Memo } from '../memo.js';
import type { Settings } from '../settings.js';
import { LoginThrottle } from './login-throttle.js';
import { sameSecret, type Signer } from './signer.js';

interface Parts {
  settings: Settings;
  log: Logger;
  cache: Cache;
}

const ROLES = ['slave', 'viewer', 'admin'] as const;
export type Role = (typeof ROLES)[number];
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

export interface Caller extends Grant {
  role: Role;
  /** The login, if there is one. */
  user?: string;
}

interface Login {
  user: string;
  password: string;
  role: Role;
}

interface Session {
  user: string;
  nonce: string;
  expires?: number;
}

const SESSION_LIFETIME = 30 * 86_400_000;
const REMEMBERED = 50_000;

export const isLoopback = (host: string): boolean => /^(localhost|127(\.\d+){3}|\[?::1\]?)$/i.test(host);

/** What is wrong with a Secret that has the role label; nothing if it is a usable login. */
export function loginProblemOf(
  secret: Pick<Secret, 'type' | 'data'> & { metadata: { labels?: Record<string, string> } },
): string | undefined {
  const role = secret.metadata.labels?.[Label.role];
  if (!ROLES.some((known) => known === role)) return `the label ${Label.role} must be one of ${ROLES.join(', ')}`;
  if (secret.type !== 'kubernetes.io/basic-auth') return 'the type of a login must be kubernetes.io/basic-auth';
  return secret.data?.username && secret.data.password ? undefined : 'a login needs a username and a password';
}

function loginOf(secret: Secret): Login[] {
  if (loginProblemOf(secret)) return [];
  const [user = '', password = ''] = ['username', 'password'].map((field) => secretValue(secret, field));
  return [{ user, password, role: secret.metadata.labels?.[Label.role] as Role }];
}

/** Says who a request is from. A login counts only in the namespace of its Secret. */
export class Auth {
  /** Grows whenever a login comes, goes or changes. */
  edition = 0;
  private readonly logins = new Map<string, Login[]>();
  /** Credentials that have been checked since the logins last changed. */
  private readonly known = new Memo<{ caller: Caller; expires?: number }>(REMEMBERED);
  /** By namespace, as many may be behind one address. Those without logins share one. */
  private readonly throttles = new Map<string, LoginThrottle>();

  constructor(
    private readonly parts: Parts,
    private readonly signer: Signer,
  ) {
    parts.cache.on('Secret', (secret, before) => {
      const namespace = (secret ?? before)?.metadata.namespace ?? '';
      this.edition++;
      this.logins.delete(namespace);
      this.known.forget(namespace);
      const problem = secret && loginProblemOf(secret);
      if (problem) parts.log.warn({ secret: keyOf(secret), detail: problem }, 'A login is ignored');
    });
  }

  /** With no login defined and only loopback to listen on, everyone is an admin. A mistaken login still closes it. */
  get isOpen(): boolean {
    return this.parts.cache.count('Secret') === 0 && isLoopback(this.parts.settings.host);
  }

  /** By token, by password or by cookie. `busy` means that the address has failed too often to be heard now. */
  async identify(
    namespace: string,
    headers: IncomingHttpHeaders,
    address: string,
  ): Promise<Caller | undefined | 'busy'> {
    const { authorization = '', cookie = '' } = headers;
    const [, scheme = '', credentials = ''] = /^(\w+) +(\S+)/.exec(authorization) ?? [];
    const token = scheme.toLowerCase() === 'bearer' ? this.checkToken(namespace, credentials) : undefined;
    if (token) return token;
    if (this.isOpen) return { namespace, role: 'admin' };
    if (scheme.toLowerCase() !== 'basic') return this.checkCookie(namespace, cookie);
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

const bindingOf = (namespace: string, login: Login | undefined): string =>
  JSON.stringify(['session', namespace, login?.role, login?.password]);
