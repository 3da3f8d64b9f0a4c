import type { Static } from '@sinclair/typebox';
import { count, group, list, map, optional, text, time } from './fields.js';

const CacheEntrySchema = group('One saved state of a cache.', {
  id: text('Tells it from all others.'),
  configuration: text('The configuration whose builds use it.'),
  paths: text('What it holds.'),
  scope: text('The branch or pull request that it belongs to, in words.'),
  platform: text('The platform.'),
  matrix: optional(map('The combination of the matrix.', text('The value.'))),
  system: text("The slave's system and architecture."),
  key: text("A digest of the key files' contents."),
  size: count('The bytes of its archive.'),
  build: count('The number of the build that saved it.'),
  savedAt: time('When it was saved.'),
  usedAt: time('When a build was last given it.'),
});

export const CachesSchema = group('Entries of caches.', {
  items: list('The most recently used first.', CacheEntrySchema),
  limit: count('How many bytes the caches of all namespaces may take together.'),
});

export const ClearCachesSchema = group('Which entries to remove; default: all of the namespace.', {
  configuration: optional(text('Only those of this configuration.', { minLength: 1 })),
  id: optional(text('Only the one with this id.', { minLength: 1 })),
});

export type CacheEntry = Static<typeof CacheEntrySchema>;
export type Caches = Static<typeof CachesSchema>;
export type CacheFilter = Static<typeof ClearCachesSchema>;
