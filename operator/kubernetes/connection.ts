import http, { type Agent, type IncomingMessage } from 'node:http';
import https, { type RequestOptions } from 'node:https';
import { digest } from '../../src/api/names.js';
import { InputError, messageOf } from '../../src/formats/errors.js';
import { VERSION } from '../../src/version.js';
import { KubeConfig } from './kubeconfig.js';

/** Tokens and certificates are replaced while we run, long before the old ones expire. */
const CREDENTIALS_LIFETIME = 30_000;

export interface Call {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  path: string;
  body?: unknown;
  signal: AbortSignal;
}

/**
 * The way to the API server. The client library finds the server and the credentials; the requests are ours, as the
 * library's each make a new agent, and so pay for a TLS handshake.
 */
export class ClusterConnection {
  readonly server: URL;
  /** That of the pod or of the current context. */
  readonly namespace: string;
  private readonly config = new KubeConfig();
  private credentials?: { options: Promise<RequestOptions>; until: number };
  private pool?: { agent: Agent; certificates: string };

  /** Without a file it looks where kubectl does, and then for the pod's service account. */
  constructor(kubeconfig?: string) {
    try {
      if (kubeconfig) this.config.loadFromFile(kubeconfig);
      else this.config.loadFromDefault();
    } catch (error) {
      const problem = `cannot read the kubeconfig: ${messageOf(error).split('\n')[0]}`;
      throw new InputError(problem, { file: kubeconfig ?? process.env.KUBECONFIG });
    }
    const server = this.config.getCurrentCluster()?.server;
    // The library makes up this context, for localhost:8080, when it finds nothing.
    if (!server || !URL.canParse(server) || this.config.getCurrentContext() === 'loaded-context') {
      throw new InputError('found no cluster: set KUBECONFIG to a file with a current context, or run in a pod');
    }
    this.server = new URL(server);
    this.namespace = this.config.getContextObject(this.config.getCurrentContext())?.namespace?.trim() || 'default';
  }

  async send({ method, path, body, signal }: Call): Promise<IncomingMessage> {
    const options = await this.options();
    const headers = {
      ...options.headers,
      accept: 'application/json',
      'user-agent': `bitten/${VERSION}`,
      'content-type': method === 'PATCH' ? 'application/merge-patch+json' : 'application/json',
    };
    const content = body === undefined ? '' : JSON.stringify(body);
    const prefix = this.server.pathname.replace(/\/$/, '');
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      (this.server.protocol === 'http:' ? http : https)
        .request(this.server, { ...options, method, path: prefix + path, headers, signal }, resolve)
        .on('error', reject)
        .setHeader('content-length', Buffer.byteLength(content))
        .end(content);
    });
    if (response.statusCode === 401) this.credentials = undefined;
    return response;
  }

  /** When one connection has gone silent, those that have been idle beside it are likely to be dead too. */
  dropIdleSockets(): void {
    for (const socket of Object.values(this.pool?.agent.freeSockets ?? {}).flat()) socket?.destroy();
  }

  private options(): Promise<RequestOptions> {
    if (!this.credentials || this.credentials.until < performance.now()) {
      this.credentials = { options: this.authenticate(), until: performance.now() + CREDENTIALS_LIFETIME };
      this.credentials.options.catch(() => (this.credentials = undefined));
    }
    return this.credentials.options;
  }

  private async authenticate(): Promise<RequestOptions> {
    const options: RequestOptions = {};
    await this.config.applyToHTTPSOptions(options);
    const certificates = digest([options.ca, options.cert]);
    if (this.pool?.certificates !== certificates) {
      this.dropIdleSockets();
      // Node would name its sockets by all their certificates, several times a request. Ours are all alike.
      this.pool = {
        agent: Object.assign(options.agent as Agent, { keepAlive: true, getName: () => 'api' }),
        certificates,
      };
    }
    return { headers: options.headers, auth: options.auth, agent: this.pool.agent };
  }
}
