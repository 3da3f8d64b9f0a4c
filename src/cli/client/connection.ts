/** Talks to a master's API. It uses node:http, as fetch takes longer to load than a whole request takes. */
import http, { type IncomingMessage } from 'node:http';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { codeOf, InputError, messageOf } from '../../formats/errors.js';
import type { TokenAnswer } from '../../master/auth/token-requests.js';
import type { MasterInfo } from '../../web/api/schemas.js';
import { isToken, storedToken } from './tokens.js';

export interface Address {
  url: string;
  namespace?: string;
  user?: string;
  password?: string;
  /** Used if there is no user; by default, that which `bitten login` has kept. */
  token?: string;
}

type Query = Record<string, string | number | boolean | undefined>;

/** A request that came to nothing. Without a status, no master answered. */
export class RequestError extends InputError {
  constructor(
    message: string,
    readonly status?: number,
  ) {
    super(message);
  }

  /** Whether the same request may succeed later. */
  get isPassing(): boolean {
    return this.status === undefined || this.status === 429 || this.status >= 500;
  }
}

/** In milliseconds. A forced build may have to wait for a clone of its repository. */
const PATIENCE = { GET: 30_000, POST: 600_000 };
const CAUSES: Record<string, string> = {
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was closed',
  ENOTFOUND: 'there is no such host',
  EPROTO: 'it does not speak TLS',
};

const ARCHIVE = 'application/gzip';
const isArchive = ({ headers }: IncomingMessage): boolean => headers['content-type'] === ARCHIVE;

function parseUrl(given: string): URL {
  const whole = given.includes('://') ? given : `http://${given}`;
  // The text is not repeated, as it may hold a password.
  if (!/^https?:/i.test(whole) || !URL.canParse(whole))
    throw new InputError("The master's address must be an http or https URL, such as http://127.0.0.1:8080");
  return new URL(whole);
}

function unescaped(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

function searchOf(query: Query): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined);
  return new URLSearchParams(given.map(([name, value]): [string, string] => [name, String(value)])).toString();
}

function parseObject(body: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(body);
    return typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : undefined;
  } catch {
    return undefined;
  }
}

export class Connection {
  /** The master's root, without credentials and without a slash at its end. */
  readonly url: string;
  private readonly user: string;
  private readonly password: string;
  private readonly token?: string;
  /** Where the namespace's pages are. */
  readonly pages: string;
  private namespace?: string;
  private agent?: http.Agent;

  constructor({ url, namespace, user, password, token }: Address) {
    const parsed = parseUrl(url);
    // A slave's URL ends in /builds, and people paste it.
    this.url = parsed.origin + parsed.pathname.replace(/\/(builds\/?)?$/, '');
    this.user = user || unescaped(parsed.username);
    this.password = password || unescaped(parsed.password);
    this.token = token || undefined;
    this.namespace = namespace || undefined;
    this.pages = namespace ? `${this.url}/ns/${encodeURIComponent(namespace)}` : this.url;
  }

  get hasPassword(): boolean {
    return this.user !== '';
  }

  /** Trades the password, or the secret of a request that someone has allowed in a browser, for a token. */
  async askForToken(secret = ''): Promise<TokenAnswer> {
    const path = `${this.pages.slice(this.url.length)}/cli/token`;
    const { response, content } = await this.reach('POST', path, secret, secret ? undefined : this.authorization());
    const { statusCode = 0, headers } = response;
    const answer = parseObject(content);
    if (statusCode === 200 && typeof answer?.state === 'string') return answer as TokenAnswer;
    if (statusCode === 401 || statusCode < 400 || !headers['content-type']?.startsWith('text/plain'))
      throw this.refusalOf(response);
    const hint = statusCode === 404 ? '. Are --url and -n right, and is the master as new as this command?' : '';
    throw new RequestError(`${this.url} gives no token: ${content.slice(0, 300)}${hint}`, statusCode);
  }

  /** `route` holds the segments of a path within the namespace. */
  async get<T>(route: string[], query: Query = {}): Promise<T> {
    return this.send('GET', `${await this.pathOf(route)}?${searchOf(query)}`);
  }

  async post<T>(route: string[], body: object = {}): Promise<T> {
    return this.send('POST', await this.pathOf(route), JSON.stringify(body));
  }

  /** Gives the answer as it comes. */
  async download(route: string[]): Promise<IncomingMessage> {
    const { response, content } = await this.reach('POST', await this.pathOf(route), undefined, this.authorization());
    if (isArchive(response)) return response;
    throw this.refusalOf(response, parseObject(content));
  }

  /** The answer can be slow, and then has the status 200 also if it tells of a failure. */
  async upload<T extends object>(route: string[], query: Query, archive: Readable): Promise<T> {
    const path = `${await this.pathOf(route)}?${searchOf(query)}`;
    const answer = await this.send<T | { code: number; message: string }>('POST', path, archive);
    if ('code' in answer) throw new RequestError(answer.message, answer.code);
    return answer;
  }

  private async pathOf(route: string[]): Promise<string> {
    // A URL would drop such a segment, and so name something else.
    if (route.some((segment) => /^\.{0,2}$/.test(segment))) throw new InputError('A name cannot be empty, "." or ".."');
    this.namespace ??= (await this.send<Partial<MasterInfo>>('GET', '/api/v1')).namespace;
    if (typeof this.namespace !== 'string') throw new RequestError(`${this.url} is not a Bitten master`);
    return `/api/v1/namespaces/${[this.namespace, ...route].map(encodeURIComponent).join('/')}`;
  }

  private authorization(): string | undefined {
    if (this.user) return `Basic ${Buffer.from(`${this.user}:${this.password}`).toString('base64')}`;
    if (this.token !== undefined && !isToken(this.token))
      throw new InputError('BITTEN_TOKEN does not hold a token; bitten login --print gives one');
    const token = this.token ?? storedToken(this.url);
    return token && `Bearer ${token}`;
  }

  private reach(...request: Parameters<Connection['exchange']>): ReturnType<Connection['exchange']> {
    return this.exchange(...request).catch((error: unknown) => {
      const cause = CAUSES[codeOf(error) ?? ''] ?? messageOf(error);
      throw new RequestError(`No master answers at ${this.url}: ${cause}. Is it running, and is --url right?`);
    });
  }

  private async send<T>(method: 'GET' | 'POST', path: string, body?: string | Readable): Promise<T> {
    const { response, content } = await this.reach(method, path, body, this.authorization());
    const answer = parseObject(content);
    if (answer && (response.statusCode ?? 0) < 300) return answer as T;
    throw this.refusalOf(response, answer);
  }

  private loginAdvice(said: string): string {
    if (this.user) return `${this.url} refused the login of ${this.user}: the user name or password is wrong`;
    if (!this.authorization())
      return `${this.url} needs a login: give -u and -p, or set BITTEN_USER and BITTEN_PASSWORD, or run bitten login`;
    const state = said.includes('expired') ? 'has expired' : 'is no longer valid';
    return this.token === undefined
      ? `Your token for ${this.url} ${state}: run bitten login --url ${this.url}`
      : `The token in BITTEN_TOKEN ${state} at ${this.url}: bitten login --print gives a new one`;
  }

  private refusalOf({ statusCode, statusMessage, headers }: IncomingMessage, answer?: Record<string, unknown>): Error {
    if (statusCode === 401) return new RequestError(this.loginAdvice(String(answer?.message)), statusCode);
    if (answer?.code === statusCode && typeof answer?.message === 'string')
      return new RequestError(answer.message, statusCode);
    // Such as a proxy, while the master behind it restarts.
    const said = `${statusCode} ${statusMessage}${headers.location ? `, to ${headers.location}` : ''}`;
    return new RequestError(`${this.url} does not answer as a Bitten master does (${said}). Is --url right?`);
  }

  private async exchange(
    method: 'GET' | 'POST',
    path: string,
    body: string | Readable | undefined,
    authorization: string | undefined,
  ): Promise<{ response: IncomingMessage; content: string }> {
    const { request, Agent } = this.url.startsWith('https:') ? await import('node:https') : http;
    this.agent ??= new Agent({ keepAlive: true, maxSockets: 8 });
    const options = {
      method,
      agent: this.agent,
      timeout: PATIENCE[method],
      headers: {
        accept: 'application/json',
        ...(authorization && { authorization }),
        ...(body && { 'content-type': body instanceof Readable ? ARCHIVE : 'application/json' }),
      },
    };
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const outgoing = request(this.url + path, options, resolve).on('error', reject);
      outgoing.on('timeout', () => outgoing.destroy(new Error(`it was silent for ${options.timeout / 1000} seconds`)));
      if (body instanceof Readable) body.on('error', (error) => outgoing.destroy(error)).pipe(outgoing);
      else outgoing.end(body);
    });
    return { response, content: isArchive(response) ? '' : await text(response) };
  }
}
