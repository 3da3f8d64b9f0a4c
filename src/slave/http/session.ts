import { Exit, ExitError } from '../exit.js';
import type { Logger } from '../logger.js';
import { loginOf, type SlaveOptions } from '../options.js';
import { answerChallenge, type Authorizer } from './challenge.js';
import { CookieJar } from './cookies.js';
import { describeAnswer, type HttpRequest, type HttpResponse, Unavailable } from './exchange.js';
import type { Transport } from './transport.js';

const MAX_REDIRECTS = 10;
const MAX_RETRY_AFTER = 60;
const FORM_TYPE = 'application/x-www-form-urlencoded';

/**
 * A conversation with one master: cookies, login and redirects. Each slot has its own, because Bitten's master knows
 * the owner of a build by its cookie.
 */
export class Session {
  /** The master's `/builds`. */
  readonly url: URL;
  readonly #user: string | undefined;
  readonly #password: string;
  readonly #cookies = new CookieJar();
  #loggedIn = false;
  #authorizer?: Authorizer;
  /** The master wants credentials with every request, not only at the login. */
  #challengesAll = false;

  constructor(
    target: string,
    private readonly slave: { options: SlaveOptions; logger: Logger },
    private readonly transport: Transport,
  ) {
    const given = new URL(target);
    const login = loginOf(given);
    this.#user = login.user || slave.options.user;
    this.#password = login.password || (slave.options.password ?? '');
    const segments = given.pathname.split('/').filter(Boolean);
    if (segments.at(-1) !== 'builds') segments.push('builds');
    this.url = new URL(`/${segments.join('/')}`, given.origin);
  }

  /** Sends a request, logging in first or again as needed. Throws `Unavailable` if it is worth sending again. */
  async send(request: HttpRequest): Promise<HttpResponse> {
    const hadLogin = this.#loggedIn;
    if (this.#user && !hadLogin) await this.#logIn(this.#user, request.signal);
    let response = await this.#follow(request, this.#challengesAll);
    // Trac answers 403, not 401, to a cookie that it has forgotten.
    if (this.#user && hadLogin && [401, 403].includes(response.status)) {
      await this.#logIn(this.#user, request.signal);
      response = await this.#follow(request, this.#challengesAll);
    }
    if (this.#user && response.status === 401 && !this.#challengesAll) {
      this.#challengesAll = true;
      response = await this.#follow(request, true);
    }
    if (response.status === 401) throw this.#refusal(response);
    return response;
  }

  async #logIn(user: string, signal: AbortSignal): Promise<void> {
    this.#loggedIn = false;
    const url = new URL(`login?referer=${encodeURIComponent(this.url.href)}`, this.url);
    const { formAuth } = this.slave.options;
    let response = await this.#follow({ method: formAuth ? 'POST' : 'HEAD', url, signal }, true, 'GET');
    if (formAuth && response.status < 400) {
      const token = /__FORM_TOKEN["']\s+value=["']([^"']*)/.exec(response.body.toString())?.[1];
      if (token) {
        const body = new URLSearchParams({ user, password: this.#password, referer: '', __FORM_TOKEN: token });
        const headers = { 'content-type': FORM_TYPE };
        response = await this.#follow({ method: 'POST', url, headers, body: String(body), signal }, true, 'GET');
      } else if (response.url.pathname !== this.url.pathname) {
        // Being sent on to /builds means that the master takes us as logged in.
        throw new ExitError(Exit.noPermission, `There is no login form at ${url.origin}${url.pathname}`);
      }
    }
    if (response.status >= 400) throw this.#refusal(response);
    this.#loggedIn = true;
  }

  /** `afterRedirect` is the method that follows a 301 or 302. Without it the request stays what it was. */
  async #follow(first: HttpRequest, authorize: boolean, afterRedirect?: 'GET'): Promise<HttpResponse> {
    let request = first;
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const response = await this.#authorized(request, authorize);
      const { status, headers } = response;
      if (status >= 500 || status === 429 || status === 408) {
        const seconds = Math.min(Number(headers['retry-after']) || 0, MAX_RETRY_AFTER);
        const message = `${request.url.origin} answered ${describeAnswer(response)}`;
        throw new Unavailable(message, String(status), seconds * 1000);
      }
      if (![301, 302, 303, 307, 308].includes(status) || !headers.location) return response;
      const url = URL.canParse(headers.location, request.url.href) ? new URL(headers.location, request.url) : undefined;
      if (!url || !/^https?:$/.test(url.protocol)) break;
      const asGet = status === 303 || (afterRedirect && status < 307);
      // A 307 would carry the login form, with its password, to another site.
      if (afterRedirect && !asGet && !this.#trusts(url)) break;
      request = asGet ? { method: 'GET', url, signal: request.signal } : { ...request, url };
    }
    throw new ExitError(Exit.protocol, `${first.url.origin}${first.url.pathname} redirects to nowhere`);
  }

  async #authorized(request: HttpRequest, authorize: boolean): Promise<HttpResponse> {
    const response = await this.#once(request, authorize && this.#challengesAll);
    if (response.status !== 401 || !authorize || !this.#user || !this.#trusts(request.url)) return response;
    this.#authorizer = answerChallenge(response.headers['www-authenticate'] ?? '', this.#user, this.#password);
    return this.#authorizer ? this.#once(request, true) : response;
  }

  async #once(request: HttpRequest, authorize: boolean): Promise<HttpResponse> {
    const { method, url } = request;
    const headers = { ...request.headers };
    const trusted = this.#trusts(url);
    if (trusted) {
      const { token } = this.slave.options;
      const authorization = (authorize && this.#authorizer?.(method, url)) || (token && `Bearer ${token}`);
      const cookie = this.#cookies.header();
      Object.assign(headers, authorization && { authorization }, cookie && { cookie });
    }
    const response = await this.transport.send({ ...request, headers });
    this.slave.logger.debug(`${method} ${url.origin}${url.pathname}${url.search}: ${response.status}`);
    if (trusted) this.#cookies.store(response.headers['set-cookie']);
    return response;
  }

  /** Credentials go only to the master's own address, or to its host once that has moved from http to https. */
  #trusts(url: URL): boolean {
    const upgraded = this.url.protocol === 'http:' && url.protocol === 'https:' && url.hostname === this.url.hostname;
    return url.origin === this.url.origin || upgraded;
  }

  #refusal(response: HttpResponse): ExitError {
    const what = this.#user
      ? `refused the login of "${this.#user}"`
      : this.slave.options.token
        ? 'refused the token'
        : 'wants a login; give --user and --password';
    return new ExitError(Exit.unavailable, `${this.url.href} ${what} (${describeAnswer(response)})`);
  }
}
