/** How a build is split, and how a whole and its shards find each other. */
import { isAdmitted, type AdmittedBuild, type Build, type BuildSpec, type BuildStatus } from '../../api/build.js';
import { derivedName } from '../../api/names.js';
import { wholeReferenceOf, type ShardEntry } from '../../api/shards.js';
import type { Cache } from '../../store/cache.js';
import { sameJson } from '../../store/change.js';
import type { Store } from '../../store/store.js';

interface Parts {
  store: Store;
  cache: Cache;
}

export function entriesFor({ metadata }: Build, count: number): ShardEntry[] {
  return Array.from({ length: count }, (_, index) => ({
    build: derivedName(`${metadata.name.slice(0, 42)}-shard-${index + 1}`, [metadata.uid, index]),
    phase: 'Pending',
  }));
}

export function shardSpecOf({ spec: { cancelled, ...spec }, status }: AdmittedBuild, index: number): BuildSpec {
  return { ...spec, shard: { index, count: status.shards?.length ?? 0 } };
}

/** The whole that has asked for this very shard. A Build that only claims to be one has none. */
export function wholeOf(cache: Cache, shard: Build): AdmittedBuild | undefined {
  const owner = wholeReferenceOf(shard);
  const whole = owner && cache.get('Build', `${shard.metadata.namespace}/${owner.name}`);
  if (!isAdmitted(whole) || whole.metadata.uid !== owner?.uid) return undefined;
  return whole.status.shards?.[shard.spec.shard?.index ?? -1]?.build === shard.metadata.name ? whole : undefined;
}

/** The same on any replica, whose watch may not have brought the whole's list of shards yet. */
export async function fetchWholeOf({ store, cache }: Parts, shard: Build): Promise<AdmittedBuild | undefined> {
  const owner = wholeOf(cache, shard) ? undefined : wholeReferenceOf(shard);
  const stored = owner && (await store.get('Build', shard.metadata.namespace, owner.name));
  if (stored) cache.put(stored);
  return wholeOf(cache, shard);
}

/** What a shard's recipe gets besides the variables of any build. */
export function shardVariablesOf(cache: Cache, build: Build): [string, string][] {
  const { shard } = build.spec;
  if (!shard) return [];
  const whole = wholeOf(cache, build)?.status.number ?? '';
  return Object.entries({ shard: shard.index, shards: shard.count, whole }).map(([name, value]) => [
    name,
    String(value),
  ]);
}

/** By index; nothing where a shard has yet to be created. */
export function shardsOf(cache: Cache, { metadata, status }: AdmittedBuild): (Build | undefined)[] {
  return (status.shards ?? []).map(({ build }) => cache.get('Build', `${metadata.namespace}/${build}`));
}

/** All that admission found out about the whole; nothing if the shard would build anything else. */
export function inheritanceOf(whole: AdmittedBuild, shard: Build): Partial<BuildStatus> | undefined {
  const { cancelled, ...spec } = shard.spec;
  if (!sameJson(spec, shardSpecOf(whole, spec.shard?.index ?? -1))) return undefined;
  const { queuedAt, shortRevision, commit, merge, approved, tip, offBranch, otherVariables } = whole.status;
  const { recipe, expectedFailuresDigest, dependencies } = whole.status;
  return {
    ...{ queuedAt, shortRevision, commit, merge, approved, tip, offBranch, otherVariables },
    ...{ recipe, expectedFailuresDigest, dependencies },
  };
}
