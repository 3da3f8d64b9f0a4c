import { randomUUID } from 'node:crypto';
import type { FastifyInstance } from 'fastify';
import type { BuildConfiguration } from '../api/configuration.js';
import { Annotation, secretValue } from '../api/meta.js';
import { bodyOf, HttpError, sendText } from '../master/http.js';
import { limited, LimitError } from '../master/limits.js';
import type { Settings } from '../master/settings.js';
import type { Cache } from '../store/cache.js';
import { changeResource } from '../store/change.js';
import type { Store } from '../store/store.js';
import { claimsSignature, isSigned } from './hook-signatures.js';

interface Parts {
  settings: Settings;
  store: Store;
  cache: Cache;
}

async function hookSecretOf({ store }: Pick<Parts, 'store'>, { metadata, spec }: BuildConfiguration): Promise<string> {
  const name = spec.source?.hookSecretRef?.name;
  if (!name) throw new HttpError(403, 'The configuration takes no push notices; set source.hookSecretRef');
  const secret = await store.get('Secret', metadata.namespace, name);
  // A Secret made from a file often ends in a line break that the forge's form does not have.
  const value = secret && secretValue(secret, 'secret')?.replace(/\r?\n$/, '');
  if (!value)
    throw new HttpError(403, 'The Secret of source.hookSecretRef is missing, or has nothing under the key secret');
  return value;
}

/** A notice only makes the leader look at the repository. What it says is never read, so repeating one is harmless. */
export function hookRoutes(server: FastifyInstance, parts: Parts): void {
  const { cache, settings } = parts;
  server.post<{ Params: { namespace: string; name: string } }>('/hooks/:namespace/:name', async (request, reply) => {
    const { headers, params } = request;
    const configuration = cache.get('BuildConfiguration', `${params.namespace}/${params.name}`);
    if (!configuration) throw new HttpError(404, 'There is no such configuration');
    if (!claimsSignature(headers)) throw new HttpError(403, 'The notice is not signed; give the hook a secret');
    const secret = await hookSecretOf(parts, configuration);
    const body = limited(
      bodyOf(request),
      settings.limits.hookSize,
      () => new LimitError('The notice', 'hookSize', settings.limits),
    );
    if (!(await isSigned(headers, body, secret))) throw new HttpError(403, 'The signature does not match the secret');
    // Through the store, because this replica may not be the leader.
    await changeResource(parts, configuration, (current) => {
      const annotations = { ...current.metadata.annotations, [Annotation.refresh]: randomUUID() };
      return { ...current, metadata: { ...current.metadata, annotations } };
    });
    return sendText(reply, 202, 'The source will be looked at now');
  });
}
