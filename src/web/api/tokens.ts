/** The command's half of `bitten login`. It sends a password, or asks again and again with the secret of its request. */
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Auth } from '../../master/auth/auth.js';
import { callerOf } from '../../master/auth/callers.js';
import { collectToken, type TokenAnswer } from '../../master/auth/token-requests.js';
import { HttpError, readMessage } from '../../master/http.js';
import type { Settings } from '../../master/settings.js';
import type { Blobs } from '../../store/blobs.js';
import { assertWelcome, passFor } from '../access.js';

interface Parts {
  settings: Settings;
  auth: Auth;
  blobs: Blobs;
}

async function answerTo(parts: Parts, request: FastifyRequest): Promise<TokenAnswer> {
  const { settings, auth, blobs } = parts;
  const { namespace = settings.namespace } = request.params as { namespace?: string };
  assertWelcome(parts, request, namespace, 'act');
  const secret = (await readMessage(request, settings)).toString();
  if (auth.isOpen) return { state: 'open' };
  if (secret) {
    const issued = await collectToken(blobs, secret);
    return issued ? { state: 'issued', ...issued } : { state: 'waiting' };
  }
  const caller = request.headers.authorization ? await callerOf(parts, request, namespace) : undefined;
  if (!caller) throw new HttpError(401, 'The user name or password is missing or wrong');
  return { state: 'issued', ...auth.issuePass(passFor(caller)) };
}

export function tokenRoutes(server: FastifyInstance, parts: Parts): void {
  for (const root of ['', '/ns/:namespace'])
    server.post(`${root}/cli/token`, (request, reply) => {
      void reply.header('cache-control', 'no-store');
      return answerTo(parts, request);
    });
}
