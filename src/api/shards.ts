/** A build that is split is a *whole*, which people see, and its *shards*, which slaves run. */
import type { Build, BuildSpec, BuildStatus } from './build.js';
import type { OwnerReference } from './meta.js';

export type ShardEntry = NonNullable<BuildStatus['shards']>[number];

export const isWhole = (build: Pick<Build, 'status'> | undefined): boolean => build?.status?.shards !== undefined;

/** The Build that a shard says it is part of. Whether that is so, only the whole can tell. */
export function wholeReferenceOf({ metadata, spec }: Pick<Build, 'metadata' | 'spec'>): OwnerReference | undefined {
  return spec.shard && metadata.ownerReferences?.find(({ kind }) => kind === 'Build');
}

/** The same for all shards of a whole, so that they can be counted as one build. */
export const wholeUidOf = (build: Pick<Build, 'metadata' | 'spec'>): string =>
  wholeReferenceOf(build)?.uid ?? build.metadata.uid;

/** Such as `2 of 8`. Indexes count from 0, and people from 1. */
export const placeOf = ({ index, count }: NonNullable<BuildSpec['shard']>): string => `${index + 1} of ${count}`;
