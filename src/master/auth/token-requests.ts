/**
 * Hands a token from a browser to the `bitten login` that waits for it. The command makes up a secret, and the browser sees
 * only its digest, the request's id. Nothing is stored until someone has agreed; then any replica finds it in the blobs.
 */
import { hash } from 'node:crypto';
import { putJson, readJson, type Blobs } from '../../store/blobs.js';
import { TOKEN_REQUESTS } from '../../store/layout.js';

export interface IssuedToken {
  token: string;
  user: string;
  expiresAt: string;
}

/** What `POST /cli/token` answers. An open master has no use for tokens. */
export type TokenAnswer = { state: 'open' | 'waiting' } | ({ state: 'issued' } & IssuedToken);

interface Granted {
  version: 1;
  until: number;
  issued: IssuedToken;
}

/** For how long the command waits, and a token waits for the command. */
export const REQUEST_LIFETIME = 10 * 60_000;

export const requestIdOf = (secret: string): string => hash('sha256', secret).slice(0, 32);
export const isRequestId = (text: string): boolean => /^[0-9a-f]{32}$/.test(text);
/** Both the terminal and the page show it, for a person to compare. */
export const codeOfRequest = (id: string): string => `${id.slice(0, 4)}-${id.slice(4, 8)}`.toUpperCase();

const keyOf = (id: string): string => `${TOKEN_REQUESTS}/${id}`;

export async function grantRequest(blobs: Blobs, id: string, issued: IssuedToken): Promise<void> {
  for (const other of await blobs.list(TOKEN_REQUESTS)) {
    const granted = await readJson<Granted>(blobs, keyOf(other));
    if (granted && granted.until < Date.now()) await blobs.remove(keyOf(other));
  }
  await putJson(blobs, keyOf(id), { version: 1, until: Date.now() + REQUEST_LIFETIME, issued } satisfies Granted);
}

export async function collectToken(blobs: Blobs, secret: string): Promise<IssuedToken | undefined> {
  const key = keyOf(requestIdOf(secret));
  const granted = await readJson<Granted>(blobs, key);
  if (granted) await blobs.remove(key);
  return granted && granted.until >= Date.now() ? granted.issued : undefined;
}
