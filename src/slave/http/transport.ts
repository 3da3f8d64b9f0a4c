import http from 'node:http';
import type { RequestOptions } from 'node:https';
import type { PeerCertificate } from 'node:tls';
import { getProxyForUrl } from 'proxy-from-env';
import { VERSION } from '../../version.js';
import { loginOf } from '../options.js';
import { basicAuthorization } from './challenge.js';
import { exchange, type HttpRequest, type HttpResponse, Unavailable } from './exchange.js';

const KEEP_ALIVE = { keepAlive: true };

/** How requests for one origin are made. */
interface Route {
  client: Pick<typeof http, 'request'>;
  options: RequestOptions;
  headers: Record<string, string>;
  /** What goes before the path. */
  prefix: string;
}

/** Single HTTP exchanges over kept-alive connections, directly or through the proxy that the environment names. */
export class Transport {
  readonly #agents = new Map<string, http.Agent>();

  constructor(private readonly options: { ca?: string; direct?: boolean }) {}

  async send(request: HttpRequest): Promise<HttpResponse> {
    const { method, url, body, signal } = request;
    const route = await this.#route(url);
    const path = route.prefix + url.pathname + url.search;
    const headers = { ...route.headers, ...request.headers };
    if (method === 'POST') {
      headers['content-length'] = String(typeof body === 'string' ? Buffer.byteLength(body) : (body?.length ?? 0));
    }
    for (;;) {
      signal.throwIfAborted();
      const outgoing = route.client.request({ ...route.options, method, path, headers });
      try {
        return await exchange(outgoing, request);
      } catch (error) {
        outgoing.destroy();
        signal.throwIfAborted();
        // The server closed an idle connection just as we took it up again.
        if (outgoing.reusedSocket && error instanceof Unavailable && error.code === 'ECONNRESET') continue;
        throw error;
      }
    }
  }

  close(): void {
    for (const agent of this.#agents.values()) agent.destroy();
  }

  async #route(url: URL): Promise<Route> {
    const headers: Record<string, string> = { 'user-agent': `bitten-slave/${VERSION}`, host: url.host };
    const proxy = this.#proxyFor(url);
    const tunnel = url.protocol === 'https:' ? proxy : undefined;
    const peer = proxy && !tunnel ? proxy : url;
    if (peer === proxy) {
      const { user, password } = loginOf(proxy);
      if (user) headers['proxy-authorization'] = basicAuthorization(user, password);
    }
    const prefix = peer === url ? '' : url.origin;
    const address = {
      protocol: peer.protocol,
      hostname: peer.hostname.replace(/^\[|\]$/g, ''),
      port: peer.port || undefined,
    };
    if (peer.protocol === 'http:') {
      const agent = this.#agent('http', () => new http.Agent(KEEP_ALIVE));
      return { client: http, options: { ...address, agent }, headers, prefix };
    }
    const [https, tls] = await Promise.all([import('node:https'), import('node:tls')]);
    const ca = this.options.ca === undefined ? undefined : [...tls.rootCertificates, this.options.ca];
    const Tunnel = tunnel && (await import('https-proxy-agent')).HttpsProxyAgent;
    // In a tunnel to an IP address, Node would check the certificate against "localhost".
    const checkServerIdentity = (_host: string, certificate: PeerCertificate) =>
      tls.checkServerIdentity(address.hostname, certificate);
    const agent = this.#agent(peer.origin, () => {
      const created = tunnel && Tunnel ? new Tunnel(tunnel, { ...KEEP_ALIVE, ca }) : new https.Agent(KEEP_ALIVE);
      // Given with each request, that check would keep Node 24 from using a connection again.
      Object.assign(created.options, { ca, checkServerIdentity });
      // All its connections are alike. Node 24 would give a tunnel another name than it looks for.
      return Object.assign(created, { getName: () => peer.origin });
    });
    return { client: https, options: { ...address, agent }, headers, prefix };
  }

  #proxyFor(url: URL): URL | undefined {
    const proxy = this.options.direct ? '' : getProxyForUrl(url.href);
    if (!proxy) return undefined;
    if (/^https?:/i.test(proxy) && URL.canParse(proxy)) return new URL(proxy);
    throw new Error(`The proxy that the environment names for ${url.origin} is not an http:// or https:// URL`);
  }

  #agent(key: string, create: () => http.Agent): http.Agent {
    const agent = this.#agents.get(key) ?? create();
    this.#agents.set(key, agent);
    return agent;
  }
}
