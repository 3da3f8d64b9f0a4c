/** How the senders of push notices prove that they know the secret. */
import { createHmac } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { sameSecret } from '../master/auth/signer.js';

/** Each holds the HMAC-SHA256 of the body in hexadecimal, Gitea's without `sha256=` before it. */
const HEX_HEADERS = ['x-hub-signature-256', 'x-gitea-signature', 'x-forgejo-signature', 'x-bitten-signature'];
const TOLERANCE_SECONDS = 300;
const MAX_FORM_BYTES = 2 ** 20;

export function claimsSignature(headers: IncomingHttpHeaders): boolean {
  return [...HEX_HEADERS, 'x-gitlab-token', 'webhook-signature'].some((name) => headers[name]);
}

/** The body is hashed as it arrives, since anybody can send a large one. */
export async function isSigned(
  headers: IncomingHttpHeaders,
  body: AsyncIterable<Uint8Array>,
  secret: string,
): Promise<boolean> {
  const header = (name: string): string => String(headers[name] ?? '');
  const plain = createHmac('sha256', secret);
  // GitLab's signing token follows Standard Webhooks.
  const key = secret.startsWith('whsec_') ? Buffer.from(secret.slice('whsec_'.length), 'base64') : secret;
  const standard = createHmac('sha256', key).update(`${header('webhook-id')}.${header('webhook-timestamp')}.`);
  const isGiteaForm =
    header('x-gitea-signature') && header('content-type').startsWith('application/x-www-form-urlencoded');
  const form: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body) {
    plain.update(chunk);
    standard.update(chunk);
    if (isGiteaForm && (size += chunk.length) <= MAX_FORM_BYTES) form.push(chunk);
  }

  const digests = [plain.digest('hex')];
  // Gitea signs the JSON also when it sends that as a field of a form.
  const payload = new URLSearchParams(Buffer.concat(form).toString()).get('payload');
  if (payload !== null) digests.push(createHmac('sha256', secret).update(payload).digest('hex'));
  const claimed = HEX_HEADERS.map((name) =>
    header(name)
      .toLowerCase()
      .replace(/^sha256=/, ''),
  );
  const isFresh = Math.abs(Date.now() / 1000 - Number(header('webhook-timestamp'))) <= TOLERANCE_SECONDS;
  const versioned = `v1,${standard.digest('base64')}`;
  return (
    claimed.some((signature) => digests.some((digest) => sameSecret(signature, digest))) ||
    // Node reads a header's bytes as Latin-1.
    sameSecret(Buffer.from(header('x-gitlab-token'), 'latin1').toString(), secret) ||
    (isFresh &&
      header('webhook-signature')
        .split(' ')
        .some((signature) => sameSecret(signature, versioned)))
  );
}
