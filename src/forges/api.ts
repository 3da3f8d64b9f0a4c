/** A forge's REST API, as one account sees it. */
import type { Static, TSchema } from '@sinclair/typebox';
import { Value } from '@sinclair/typebox/value';
import { clip } from '../formats/clip.js';
import { causeOf } from '../sources/connect.js';
import type { UrlPolicy } from '../sources/url-policy.js';
import { ForgeError } from './forge.js';
import { send, type Answer, type Request } from './http.js';
import { waitAskedBy } from './rate-limit.js';

interface Page<T = unknown> {
  value: T;
  hasNext: boolean;
}

/** What is kept of an account between calls. Configurations that share a token share its budget, and so this. */
export interface Account {
  /** By `performance.now()`. */
  waitUntil: number;
  /** By URL; the one used longest ago comes first. */
  pages: Map<string, Page & { etag: string }>;
  /** A GitHub App's tokens, by repository. */
  tokens: Map<string, { token: string; renewAt: number }>;
}

export interface Connection {
  root: string;
  account: Account;
  policy: UrlPolicy;
  ca?: string;
}

export interface Login {
  /** The last word of each value is kept out of errors. */
  headers(signal: AbortSignal): Promise<Record<string, string>> | Record<string, string>;
  /** Called when the forge has not taken them. */
  refused?(): void;
}

const TIMEOUT_MS = 30_000;
const KEPT_PAGES = 2000;
const MAX_PAGES = 200;

/** Gives only what the schema names, which is little of what a forge sends. */
function parse<T extends TSchema>(schema: T, text: string, path: string): Static<T> {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw new ForgeError(`The forge's answer to ${path} is not JSON; is url the root of its API?`);
  }
  if (Value.Check(schema, value)) return Value.Clean(schema, value);
  const error = Value.Errors(schema, value).First();
  throw new ForgeError(`The forge's answer to ${path} cannot be read: at ${error?.path || '/'}: ${error?.message}`);
}

export class Api {
  constructor(
    private readonly connection: Connection,
    private readonly login: Login,
    private readonly headers: Record<string, string> = { accept: 'application/json' },
  ) {}

  /** A path is always read with the same schema, as what was read is kept for the next time. */
  async get<T extends TSchema>(path: string, schema: T, signal: AbortSignal): Promise<Static<T>> {
    return (await this.#page(path, schema, signal)).value;
  }

  /** All pages of a list. `path` has a query, which asks for pages of `size`. */
  async list<T extends TSchema & { static: unknown[] }>(
    path: string,
    size: number,
    schema: T,
    signal: AbortSignal,
  ): Promise<Static<T>[number][]> {
    const items: Static<T>[number][] = [];
    for (let number = 1; number <= MAX_PAGES; number++) {
      const { value, hasNext } = await this.#page(`${path}&page=${number}`, schema, signal);
      items.push(...value);
      // A full page that has not changed may have got a successor. GitLab thins pages out, and may leave one empty.
      if (!hasNext && value.length < size) return items;
    }
    throw new ForgeError(`The forge's list ${path} has more than ${MAX_PAGES} pages`);
  }

  async write(method: Request['method'], path: string, body: object, signal: AbortSignal): Promise<void> {
    await this.#send(path, { method, body, headers: {}, signal });
  }

  async create<T extends TSchema>(path: string, body: object, schema: T, signal: AbortSignal): Promise<Static<T>> {
    const { text } = await this.#send(path, { method: 'POST', body, headers: {}, wantsBody: true, signal });
    return parse(schema, text, path);
  }

  async #page<T extends TSchema>(path: string, schema: T, signal: AbortSignal): Promise<Page<Static<T>>> {
    const { pages } = this.connection.account;
    const kept = pages.get(path);
    const headers: Request['headers'] = kept ? { 'if-none-match': kept.etag } : {};
    const answer = await this.#send(path, { method: 'GET', headers, wantsBody: true, signal });
    const { etag = '', link = '' } = answer.headers;
    const hasNext = String(link).includes('rel="next"');
    const page =
      kept && answer.status === 304
        ? { ...kept, hasNext: link ? hasNext : kept.hasNext }
        : { value: parse(schema, answer.text, path), hasNext, etag };
    pages.delete(path);
    if (page.etag) pages.set(path, page);
    for (const oldest of pages.keys()) if (pages.size <= KEPT_PAGES || !pages.delete(oldest)) break;
    return page;
  }

  async #send(path: string, request: Omit<Request, 'url' | 'policy'>): Promise<Answer> {
    const { account } = this.connection;
    const left = Math.ceil(account.waitUntil - performance.now());
    if (left > 0) throw new ForgeError('The forge has asked us to wait', left);
    const login = await this.login.headers(request.signal);
    const answer = await this.#exchange(path, {
      ...request,
      headers: { ...this.headers, ...login, ...request.headers },
    });
    const wait = waitAskedBy(answer);
    if (wait) account.waitUntil = Math.max(account.waitUntil, performance.now() + wait);
    if (answer.status < 300 || answer.status === 304) return answer;
    if (answer.status === 401) this.login.refused?.();
    // A server may repeat what it was sent.
    const text = Object.values(login).reduce(
      (all, value) => all.replaceAll(value.replace(/^\S+ /, ''), '***'),
      answer.text,
    );
    const message = `The server answered ${answer.status}${text && `: ${clip(text.replace(/\s+/g, ' ').trim(), 300)}`}`;
    throw new ForgeError(message, wait, wait ? undefined : answer.status);
  }

  async #exchange(path: string, request: Omit<Request, 'url' | 'policy'>): Promise<Answer> {
    const { root, policy, ca } = this.connection;
    const ending = new AbortController();
    const end = (): void => ending.abort(request.signal.reason);
    const timer = setTimeout(() => ending.abort(new Error(`No answer within ${TIMEOUT_MS / 1000} s`)), TIMEOUT_MS);
    request.signal.addEventListener('abort', end);
    try {
      request.signal.throwIfAborted();
      return await send({ ...request, url: root + path, policy, ca, signal: ending.signal });
    } catch (cause) {
      throw Object.assign(new ForgeError(causeOf(cause)), { cause });
    } finally {
      clearTimeout(timer);
      request.signal.removeEventListener('abort', end);
    }
  }
}
