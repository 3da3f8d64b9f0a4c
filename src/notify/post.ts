import { Agent, ProxyAgent, request } from 'undici';
import { pinnedLookup, proxyFor } from '../sources/connect.js';
import { parseLocation } from '../sources/location.js';
import { VERSION } from '../version.js';
import { Undeliverable, type Notice } from './channel.js';

export interface Answer {
  status: number;
  /** The start of the body. */
  text: string;
  location?: string;
}

const MAX_REDIRECTS = 3;
const MAX_TEXT = 2000;
/** Not 401, 403 or 404: those can be fixed with a better token or URL while the retries last. */
const HOPELESS = new Set([400, 410, 413, 422]);

async function postOnce(url: string, body: string, headers: Record<string, string>, notice: Notice): Promise<Answer> {
  const { scheme, username, password, url: bare } = parseLocation(url);
  if (scheme !== 'http' && scheme !== 'https') throw new Undeliverable('The URL must start with http:// or https://');
  const addresses = await notice.policy.check(url);
  const [proxy, ca] = [proxyFor(bare), notice.secret('ca.crt')];
  const dispatcher = proxy
    ? new ProxyAgent({ uri: proxy.url.href, headers: proxy.headers, requestTls: { ca }, proxyTunnel: false })
    : new Agent({ connect: { lookup: pinnedLookup(addresses), ca } });
  const login = username && {
    authorization: `Basic ${Buffer.from(`${username}:${password ?? ''}`).toString('base64')}`,
  };
  try {
    const all = { 'content-type': 'application/json', 'user-agent': `Bitten/${VERSION}`, ...login, ...headers };
    const response = await request(bare, { method: 'POST', body, headers: all, dispatcher, signal: notice.signal });
    const {
      statusCode: status,
      headers: { location },
    } = response;
    // The status is the receipt. A body that breaks off must not make us send again.
    const text = status < 300 ? '' : await startOf(response.body);
    response.body.on('error', () => {}).destroy();
    return { status, text, location: typeof location === 'string' ? location : undefined };
  } finally {
    await dispatcher.destroy();
  }
}

async function startOf(body: AsyncIterable<Buffer>): Promise<string> {
  let text = '';
  for await (const chunk of body) if ((text += chunk.toString()).length > MAX_TEXT) break;
  return text;
}

/** Follows the redirects that keep a POST a POST. Each meets the URL policy, and `headers` stay with the first server. */
export async function postJson(
  url: string,
  value: unknown,
  headers: Record<string, string>,
  notice: Notice,
): Promise<Answer> {
  const body = JSON.stringify(value);
  let answer = await postOnce(url, body, headers, notice);
  for (
    let hops = 0, at = new URL(url);
    hops < MAX_REDIRECTS && [307, 308].includes(answer.status) && answer.location;
    hops++
  ) {
    at = new URL(answer.location, at);
    answer = await postOnce(at.href, body, at.origin === new URL(url).origin ? headers : {}, notice);
  }
  return answer;
}

export function requireSuccess({ status, text }: Answer): void {
  if (status < 300) return;
  const message = `The server answered ${status}${text && `: ${text}`}`;
  throw HOPELESS.has(status) ? new Undeliverable(message) : new Error(message);
}
