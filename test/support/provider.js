/** A real OpenID Connect provider on loopback, and a client that keeps cookies as a browser does. */
import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import Provider from 'oidc-provider';

const CLIENT = { client_id: 'bitten', client_secret: 'the client secret/+' };
const FORM = '<!doctype html><title>Provider</title><form method="post"><label>Account <input name="account"></label>';
const key = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' });

/** Listens on loopback until the test ends, and gives the address. */
export async function listen(t, handler) {
  const server = createServer(handler);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/**
 * `accounts` holds the claims by name, and can be changed. Claims are given by userinfo alone, unless the account has
 * `inIdToken`, and then by the ID token alone. The provider answers 503 until `open`, which takes the masters' roots.
 */
export async function startProvider(t, accounts) {
  const provider = {};
  let handler;
  const address = await listen(t, (request, response) =>
    handler && !provider.down ? handler(request, response) : response.writeHead(503).end(),
  );
  // To a browser this is another site than the masters', as a real provider is.
  const issuer = address.replace('127.0.0.1', 'localhost');

  function open(...roots) {
    const oidc = new Provider(issuer, {
      clients: [{ ...CLIENT, redirect_uris: roots.map((root) => `${root}/oidc/callback`) }],
      claims: { profile: ['preferred_username'], email: ['email'], groups: ['groups'] },
      conformIdTokenClaims: false,
      pkce: { required: () => true },
      jwks: { keys: [key] },
      cookies: { keys: ['key'] },
      ttl: { AccessToken: 600, Grant: 600, IdToken: 86_400, Interaction: 600, Session: 600 },
      features: { devInteractions: { enabled: false } },
      findAccount: (_, sub) => ({
        accountId: sub,
        claims: (use) => ({ ...((use === 'id_token') === !!accounts[sub].inIdToken && accounts[sub]), sub }),
      }),
    });
    const callback = oidc.callback();
    handler = async (request, response) => {
      if (!request.url.startsWith('/interaction/')) return callback(request, response);
      if (request.method === 'GET') return response.setHeader('content-type', 'text/html').end(FORM);
      const accountId = new URLSearchParams(await text(request)).get('account');
      if (!accounts[accountId]) return oidc.interactionFinished(request, response, { error: 'access_denied' });
      const grant = new oidc.Grant({ accountId, clientId: CLIENT.client_id });
      grant.addOIDCScope((await oidc.interactionDetails(request, response)).params.scope);
      const result = { login: { accountId }, consent: { grantId: await grant.save() } };
      return oidc.interactionFinished(request, response, result);
    };
  }
  const flags = ['--oidc-issuer', issuer, '--oidc-client-id', CLIENT.client_id];
  return Object.assign(provider, {
    open,
    flags,
    env: { no_proxy: '127.0.0.1,localhost', BITTEN_OIDC_CLIENT_SECRET: CLIENT.client_secret },
  });
}

export class Visitor {
  /** By host name and the cookie's name. */
  cookies = new Map();

  async fetch(url, { form, headers } = {}) {
    const { hostname, pathname } = new URL(url);
    const cookie = [...this.cookies.values()]
      .filter((it) => it.hostname === hostname && pathname.startsWith(it.path))
      .map(({ pair }) => pair)
      .join('; ');
    const posted = form && { method: 'POST', body: new URLSearchParams(form) };
    const response = await fetch(url, { redirect: 'manual', headers: { cookie, ...headers }, ...posted });
    for (const line of response.headers.getSetCookie()) {
      const [pair, name, value] = /^([^=]*)=([^;]*)/.exec(line);
      if (!value) this.cookies.delete(`${hostname} ${name}`);
      else this.cookies.set(`${hostname} ${name}`, { hostname, pair, path: /path=([^;]*)/i.exec(line)[1] });
    }
    const location = response.headers.get('location');
    return { status: response.status, text: await response.text(), location: location && new URL(location, url).href };
  }

  /** Begins at `url`, passes the provider, and gives the address to which that sends the browser back. */
  async callbackFor(url, account) {
    for (const name of this.cookies.keys()) if (name.startsWith('localhost ')) this.cookies.delete(name);
    let next = url;
    while (!new URL(next).pathname.endsWith('/oidc/callback')) {
      const answer = await this.fetch(next, next.includes('/interaction/') ? { form: { account } } : {});
      if (!answer.location) throw new Error(`${next}: ${answer.status} ${answer.text}`);
      next = answer.location;
    }
    return next;
  }

  async signIn(root, account, next = '/') {
    return this.fetch(await this.callbackFor(`${root}/oidc/login?${new URLSearchParams({ next })}`, account));
  }
}
