/** What backups add to resources and to the API. */
import type { Static } from '@sinclair/typebox';
import { count, group, list, text, time } from './fields.js';
import { Annotation, type ObjectMeta } from './meta.js';

export const RestoredSchema = group('Present once its namespace has been restored from a backup.', {
  at: time('When that was.'),
  uid: text('The uid that it first had, from which the names of its builds are still derived.'),
});

export const RestoreResultSchema = group('What a restore has done.', {
  namespace: text('The namespace that the backup was made of.'),
  madeAt: time('When the backup was begun.'),
  builds: count('How many builds were restored.'),
  requeued: count('How many of those had not ended, and are queued again.'),
  removed: count('How many builds the namespace had before.'),
  nextBuildNumber: count('Where the numbers go on.'),
  created: list('The definitions that were missing, and were created.', text('KIND/NAME.')),
  leftOut: list('Those that are still missing.', text('KIND/NAME.')),
});
export type RestoreResult = Static<typeof RestoreResultSchema>;

interface Restorable {
  metadata: ObjectMeta;
  status?: object;
}

const restoredOf = ({ status }: Restorable): Static<typeof RestoredSchema> | undefined =>
  (status as { restored?: Static<typeof RestoredSchema> } | undefined)?.restored;

/** The master takes no notice of such a resource. */
export const isBeingRestored = ({ metadata }: Restorable): boolean =>
  metadata.annotations?.[Annotation.restoring] !== undefined;

/** A store gives each resource a new uid, and what was derived from the old one must still be found. */
export const firstUidOf = (resource: Restorable): string => restoredOf(resource)?.uid ?? resource.metadata.uid;

/** Whether a restore has begun since `seen` was read, so that what was decided from that no longer holds. */
export const isRestoredSince = (current: Restorable, seen: Restorable): boolean =>
  isBeingRestored(current) || restoredOf(current)?.at !== restoredOf(seen)?.at;
