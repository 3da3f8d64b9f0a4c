/** Requests to servers that a configuration names. They keep to the URL policy, at every redirect too. */
import type { IncomingHttpHeaders } from 'node:http';
import { Agent, ProxyAgent, request } from 'undici';
import { InputError } from '../formats/errors.js';
import { pinnedLookup, proxyFor } from '../sources/connect.js';
import { parseLocation } from '../sources/location.js';
import type { UrlPolicy } from '../sources/url-policy.js';
import { VERSION } from '../version.js';

export interface Request {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH';
  url: string;
  /** They stay with the first server. */
  headers: Record<string, string>;
  /** Sent as JSON. */
  body?: unknown;
  /** Whether the body of a success is read. */
  wantsBody?: boolean;
  ca?: string;
  policy: UrlPolicy;
  signal: AbortSignal;
}

export interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  /** Of a failure, only the start. */
  text: string;
}

const MAX_REDIRECTS = 3;
const MAX_FAILURE_BYTES = 2000;
/** A hundred pull requests with the longest descriptions fit. */
const MAX_BYTES = 32 * 2 ** 20;

async function read(body: AsyncIterable<Buffer>, limit: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body) {
    chunks.push(chunk);
    if ((size += chunk.length) > limit) break;
  }
  return Buffer.concat(chunks);
}

async function sendOnce({ method, url, headers, body, wantsBody, ca, policy, signal }: Request): Promise<Answer> {
  const { scheme, username, password, url: bare } = parseLocation(url);
  if (scheme !== 'http' && scheme !== 'https') throw new InputError('The URL must start with http:// or https://');
  const addresses = await policy.check(url);
  const proxy = proxyFor(bare);
  const dispatcher = proxy
    ? new ProxyAgent({ uri: proxy.url.href, headers: proxy.headers, requestTls: { ca }, proxyTunnel: false })
    : new Agent({ connect: { lookup: pinnedLookup(addresses), ca } });
  const all = {
    'user-agent': `Bitten/${VERSION}`,
    ...(body !== undefined && { 'content-type': 'application/json' }),
    ...(username && { authorization: `Basic ${Buffer.from(`${username}:${password ?? ''}`).toString('base64')}` }),
    ...headers,
  };
  try {
    const response = await request(bare, { method, body: JSON.stringify(body), headers: all, dispatcher, signal });
    const { statusCode: status } = response;
    const limit = status >= 300 ? MAX_FAILURE_BYTES : wantsBody ? MAX_BYTES : 0;
    // The status is the receipt. A body that breaks off must not make us send again.
    const bytes = limit ? await read(response.body, limit) : Buffer.alloc(0);
    response.body.on('error', () => {}).destroy();
    if (bytes.length > MAX_BYTES) throw new Error(`The answer is larger than ${MAX_BYTES / 2 ** 20} MiB`);
    return { status, headers: response.headers, text: bytes.toString() };
  } finally {
    await dispatcher.destroy();
  }
}

/** Follows the redirects that keep the method. */
export async function send(first: Request): Promise<Answer> {
  const followed = first.method === 'GET' ? [301, 302, 307, 308] : [307, 308];
  let answer = await sendOnce(first);
  for (let hops = 0, at = first.url; hops < MAX_REDIRECTS && followed.includes(answer.status); hops++) {
    if (typeof answer.headers.location !== 'string') break;
    const next = new URL(answer.headers.location, at);
    at = next.href;
    answer = await sendOnce({
      ...first,
      url: at,
      headers: next.origin === new URL(first.url).origin ? first.headers : {},
    });
  }
  return answer;
}
