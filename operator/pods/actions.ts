/** The writes of pods. */
import { randomUUID } from 'node:crypto';
import { isConclusive, isFinished, type AdmittedBuild } from '../../src/api/build.js';
import { derivedName } from '../../src/api/names.js';
import type { Auth } from '../../src/master/auth/auth.js';
import type { Cache } from '../../src/store/cache.js';
import { isStoreError, type Store } from '../../src/store/store.js';
import type { KubernetesClient } from '../kubernetes/client.js';
import { pathOf } from '../kubernetes/paths.js';
import { belongingTo, podManifest, type Blueprint } from './manifest.js';
import { markOf, podNameFor, slaveStatusOf, type Pod } from './pod.js';
import type { PodRegistry } from './registry.js';

interface Parts {
  store: Store;
  cache: Cache;
  auth: Auth;
}

export interface PodContext {
  parts: Parts;
  client: KubernetesClient;
  registry: PodRegistry;
}

/** Without a build, the pod is a warm one. */
export async function startPod(context: PodContext, blueprint: Blueprint, build?: AdmittedBuild): Promise<void> {
  const { parts, client, registry } = context;
  const { namespace, name: platform } = blueprint.platform.metadata;
  // A cache that lags may show a build as pending whose pod has come and gone.
  if (build && !(await isFresh(parts, namespace, build.metadata.name))) return;
  const name = build ? podNameFor(build) : derivedName(`${platform}-warm`, randomUUID());
  const bound = build && { name: build.metadata.name, uid: build.metadata.uid, attempt: build.status.attempt ?? 0 };
  const token = parts.auth.issueToken({ namespace, pod: { name, platform, build: bound } });
  try {
    registry.put(await client.create<Pod>('Pod', namespace, podManifest(blueprint, { name, token, build })));
  } catch (error) {
    if (!isStoreError(error, 'AlreadyExists')) throw error;
    await lookUpPod(context, namespace, name);
  }
}

/** Asks the API server for a pod that the watch may not have brought yet. */
export async function lookUpPod({ client, registry }: PodContext, namespace: string, name: string): Promise<void> {
  const pod = await client.get<Pod>('Pod', namespace, name);
  if (pod) registry.put(pod);
}

/** A warm pod that has taken a build belongs to it from then on. */
export async function adoptPod(
  { client, registry }: PodContext,
  { metadata }: Pod,
  build: AdmittedBuild,
): Promise<void> {
  const path = pathOf('Pod', metadata.namespace, metadata.name);
  registry.put(await client.request<Pod>({ method: 'PATCH', path, body: { metadata: belongingTo(build) } }));
}

export async function removePod({ parts, client }: PodContext, pod: Pod): Promise<void> {
  const { namespace, uid } = pod.metadata;
  const name = markOf(pod, 'build');
  const build = name === undefined ? undefined : parts.cache.get('Build', `${namespace}/${name}`);
  // A cache that lags may not know the try that this pod was started for.
  if (name && !(build && isFinished(build)) && !(await isFresh(parts, namespace, name))) return;
  // With no step left to stop, a sidecar that ignores SIGTERM need not hold up the next pod.
  const idle = (build && isConclusive(build)) || slaveStatusOf(pod)?.state?.terminated;
  await client.delete('Pod', pod, { preconditions: { uid }, ...(idle && { gracePeriodSeconds: 1 }) });
}

/** Whether the cache had a build as it is stored. It has afterwards. */
async function isFresh(
  { cache, store }: Pick<Parts, 'store' | 'cache'>,
  namespace: string,
  name: string,
): Promise<boolean> {
  const cached = cache.get('Build', `${namespace}/${name}`);
  const stored = await store.get('Build', namespace, name);
  if (stored) cache.put(stored);
  else if (cached) cache.remove(cached);
  return stored?.metadata.resourceVersion === cached?.metadata.resourceVersion;
}
