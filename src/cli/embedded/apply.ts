import type { AnyResource, Draft, Kind } from '../../api/kinds.js';
import { EMBEDDED_NAMESPACE } from '../../api/manifests.js';
import { Annotation } from '../../api/meta.js';
import { sameJson } from '../../store/change.js';
import { isStoreError, type Store } from '../../store/store.js';

/** What others refer to comes first. */
const ORDER: Kind[] = ['Secret', 'Recipe', 'TargetPlatform', 'Slave', 'BuildConfiguration', 'Build'];

function updated(stored: AnyResource, draft: Draft): AnyResource {
  // The master fills in a Build's spec, and only `cancelled` can change after that.
  if (stored.kind === 'Build' && draft.kind === 'Build') {
    return { ...stored, spec: { ...stored.spec, cancelled: stored.spec.cancelled || draft.spec.cancelled } };
  }
  const own: string[] = [Annotation.refresh, Annotation.restoring];
  const kept = Object.entries(stored.metadata.annotations ?? {}).filter(([name]) => own.includes(name));
  const annotations = { ...Object.fromEntries(kept), ...draft.metadata.annotations };
  const status = 'status' in stored ? stored.status : undefined;
  return {
    ...draft,
    status,
    metadata: { ...stored.metadata, labels: draft.metadata.labels, annotations },
  } as AnyResource;
}

/** Makes one resource as `draft` says, or removes it, although controllers write to it meanwhile. */
async function settle(store: Store, kind: Kind, name: string, draft?: Draft): Promise<void> {
  for (;;) {
    try {
      const stored = await store.get(kind, EMBEDDED_NAMESPACE, name);
      const next = stored && draft && updated(stored, draft);
      if (next && !sameJson(next, stored)) await store.update(next);
      else if (draft && !stored) await store.create(draft);
      else if (stored && !draft) await store.delete(stored);
      return;
    } catch (error) {
      if (!isStoreError(error, 'Conflict', 'AlreadyExists', 'NotFound')) throw error;
    }
  }
}

/** Makes the store hold these resources, and no others from manifests. Builds stay, so that no edit loses history. */
export async function applyManifests(store: Store, resources: readonly Draft[]): Promise<void> {
  for (const kind of ORDER) {
    const drafts = resources.filter((resource) => resource.kind === kind);
    await Promise.all(drafts.map((draft) => settle(store, kind, draft.metadata.name, draft)));
  }
  const wanted = new Set(resources.map(({ kind, metadata }) => `${kind} ${metadata.name}`));
  for (const kind of ORDER.filter((candidate) => candidate !== 'Build').reverse()) {
    const { items } = await store.list(kind, EMBEDDED_NAMESPACE);
    const gone = items.filter(
      ({ metadata }) => metadata.annotations?.[Annotation.manifest] && !wanted.has(`${kind} ${metadata.name}`),
    );
    await Promise.all(gone.map(({ metadata }) => settle(store, kind, metadata.name)));
  }
}
