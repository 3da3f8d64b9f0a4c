/** The OpenID Connect provider: the code flow, with PKCE. This file is loaded only when someone signs in. */
import * as client from 'openid-client';
import { fetch, ProxyAgent, type RequestInit } from 'undici';
import { clip } from '../../formats/clip.js';
import { messageOf } from '../../formats/errors.js';
import { proxyFor } from '../../sources/connect.js';
import { HttpError } from '../http.js';
import type { OidcSettings } from '../settings.js';
import { groupsIn } from './roles.js';

/** What the end of a sign-in must know of its beginning. The browser keeps it, as another replica may see the end. */
export interface Attempt {
  state: string;
  nonce: string;
  verifier: string;
  redirectUri: string;
}

type Claims = Record<string, unknown>;

const TIMEOUT_SECONDS = 10;
const REDISCOVER_AFTER = 60_000;
/** Some providers refuse a scope that they do not know, so these are asked for only if they are announced. */
const USEFUL_SCOPES = ['profile', 'email', 'groups'];
const USER_CLAIMS = ['preferred_username', 'email'];

/** A claim's own name may have dots, as a URL does. Otherwise they lead into objects, as in `realm_access.roles`. */
export function claimOf(claims: Claims, name: string): unknown {
  if (Object.hasOwn(claims, name)) return claims[name];
  const step = (value: unknown, key: string): unknown =>
    typeof value === 'object' && value !== null && Object.hasOwn(value, key) ? (value as Claims)[key] : undefined;
  return name.split('.').reduce(step, claims);
}

function causeOf(error: unknown): string {
  if (error instanceof client.AuthorizationResponseError || error instanceof client.ResponseBodyError)
    return [error.error, error.error_description].filter(Boolean).join(': ');
  if (error instanceof client.WWWAuthenticateChallengeError) {
    const { error: code, error_description: description } = error.cause[0]?.parameters ?? {};
    return [code ?? `status ${error.status}`, description].filter(Boolean).join(': ');
  }
  const inner = error instanceof Error && error.cause instanceof Error ? `: ${causeOf(error.cause)}` : '';
  return messageOf(error) + inner;
}

/** Node's own fetch ignores `https_proxy`. */
const fetchThroughProxy: client.CustomFetch = async (url, options) => {
  const proxy = proxyFor(url);
  const dispatcher = proxy && new ProxyAgent({ uri: proxy.url.href, headers: proxy.headers, proxyTunnel: false });
  try {
    const answer = await fetch(url, { ...(options as RequestInit), dispatcher });
    const body = await answer.arrayBuffer();
    return new Response(body.byteLength > 0 ? body : null, { status: answer.status, headers: [...answer.headers] });
  } finally {
    await dispatcher?.destroy();
  }
};

export class Provider {
  private discovered?: { at: number; configuration: Promise<client.Configuration> };

  constructor(private readonly settings: OidcSettings) {}

  /** Gives the provider's page, to send the browser to. */
  async begin(redirectUri: string): Promise<{ location: string; attempt: Attempt }> {
    const configuration = await this.configuration();
    const [state, nonce, verifier] = [client.randomState(), client.randomNonce(), client.randomPKCECodeVerifier()];
    const announced = configuration.serverMetadata().scopes_supported ?? ['profile', 'email'];
    const scopes = this.settings.scopes ?? USEFUL_SCOPES.filter((scope) => announced.includes(scope));
    const location = client.buildAuthorizationUrl(configuration, {
      ...{ state, nonce, redirect_uri: redirectUri, scope: [...new Set(['openid', ...scopes])].join(' ') },
      code_challenge: await client.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
    });
    return { location: location.href, attempt: { state, nonce, verifier, redirectUri } };
  }

  /** `query` is that of the request with which the browser came back. */
  async finish(attempt: Attempt, query: string): Promise<{ user: string; groups: string[] }> {
    const configuration = await this.configuration();
    try {
      const tokens = await client.authorizationCodeGrant(configuration, new URL(`${attempt.redirectUri}?${query}`), {
        expectedState: attempt.state,
        expectedNonce: attempt.nonce,
        pkceCodeVerifier: attempt.verifier,
      });
      // With a nonce expected, an answer without an ID token has been refused.
      const claims = await this.completed(configuration, tokens.claims() as client.IDToken, tokens.access_token);
      const user = clip((this.userIn(claims) ?? claims.sub).replace(/\p{C}/gu, ' '), 200);
      return { user, groups: groupsIn(claimOf(claims, this.settings.groupsClaim)) };
    } catch (error) {
      const isRefusal =
        error instanceof client.AuthorizationResponseError ||
        (error instanceof client.ResponseBodyError && error.error === 'invalid_grant');
      throw new HttpError(isRefusal ? 403 : 502, `The provider did not sign you in: ${clip(causeOf(error), 300)}`);
    }
  }

  private userIn(claims: Claims): string | undefined {
    const names = this.settings.userClaim === undefined ? USER_CLAIMS : [this.settings.userClaim];
    return names
      .map((name) => claimOf(claims, name))
      .find((value): value is string => typeof value === 'string' && !!value);
  }

  /** Asks the userinfo endpoint for what the ID token lacks. A name alone is not worth failing for. */
  private async completed(
    configuration: client.Configuration,
    claims: client.IDToken,
    accessToken: string,
  ): Promise<Claims & { sub: string }> {
    const hasGroups = claimOf(claims, this.settings.groupsClaim) !== undefined;
    if ((hasGroups && this.userIn(claims)) || !configuration.serverMetadata().userinfo_endpoint) return claims;
    try {
      return { ...(await client.fetchUserInfo(configuration, accessToken, claims.sub)), ...claims };
    } catch (error) {
      if (hasGroups) return claims;
      throw error;
    }
  }

  /** A failure is not remembered, so signing in works again as soon as the provider does. */
  private async configuration(): Promise<client.Configuration> {
    if (!this.discovered || performance.now() - this.discovered.at > REDISCOVER_AFTER)
      this.discovered = { at: performance.now(), configuration: this.discover() };
    try {
      return await this.discovered.configuration;
    } catch (error) {
      this.discovered = undefined;
      throw new HttpError(502, `The provider at ${this.settings.issuer} cannot be used: ${clip(causeOf(error), 300)}`);
    }
  }

  private discover(): Promise<client.Configuration> {
    const { issuer, clientId, clientSecret } = this.settings;
    const authenticate: client.ClientAuth = (server, ...rest) => {
      const takesBasic = server.token_endpoint_auth_methods_supported?.includes('client_secret_basic') ?? true;
      return (takesBasic ? client.ClientSecretBasic : client.ClientSecretPost)(clientSecret)(server, ...rest);
    };
    const url = new URL(issuer);
    const execute = url.protocol === 'http:' ? [client.allowInsecureRequests] : [];
    const options = { execute, timeout: TIMEOUT_SECONDS, [client.customFetch]: fetchThroughProxy };
    return client.discovery(url, clientId, undefined, authenticate, options);
  }
}
