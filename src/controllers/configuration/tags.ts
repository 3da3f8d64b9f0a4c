/** Builds each new tag once. A repository can have thousands, so those that have been seen are noted in a blob. */
import type { AdmittedBuild } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { keyOf } from '../../api/meta.js';
import { digest } from '../../api/names.js';
import { anyGlobMatcher } from '../../formats/glob.js';
import type { Builds } from '../../master/builds/builds.js';
import type { OpenSource } from '../../master/builds/repositories.js';
import { end, ifStill } from '../../master/builds/transitions.js';
import { createBuild, specsFor } from '../../master/dispatch/actions.js';
import type { Blobs } from '../../store/blobs.js';
import { tagsKey } from '../../store/layout.js';
import { readNote, writeNote } from '../../store/notes.js';

interface Parts {
  blobs: Blobs;
  builds: Builds;
}

interface SeenTags {
  /** Grows with each change, so that a tag which comes back to a commit gives a Build with a new name. */
  serial: number;
  /** All of the repository's, so that a wider glob builds no old ones. */
  tags: [name: string, revision: string][];
}

/** What one leader remembers, so that a look that finds nothing new reads no blob. */
export interface TagMemory {
  tagsServed?: string;
}

/** Gives the value for `status.queued.tags`, by which the next look knows that the note is of this watch. */
export async function queueTags(
  parts: Parts,
  configuration: BuildConfiguration,
  { source, repository }: OpenSource,
  memory: TagMemory,
  signal: AbortSignal,
): Promise<string | undefined> {
  if (!source.tags?.length) return (memory.tagsServed = undefined);
  const { metadata, status } = configuration;
  const scope = digest(source.url);
  const tags = (await repository.tags()).map(({ name, head }): [string, string] => [name, head]);
  const state = digest([metadata.uid, scope, tags]);
  if (memory.tagsServed === state) return scope;

  const key = tagsKey(metadata.namespace, metadata.name);
  const stored = await readNote<SeenTags>(parts.blobs, key);
  const { serial = 0 } = stored ?? {};
  const seen = stored && status?.queued?.tags === scope ? new Map(stored.tags) : undefined;
  const matches = anyGlobMatcher(source.tags);
  for (const [tag, revision] of tags) {
    // A tag can also name a tree or a file.
    if (!seen || seen.get(tag) === revision || !matches(tag) || !(await repository.resolve(revision))) continue;
    signal.throwIfAborted();
    for (const spec of specsFor(configuration, { tag, revision, trigger: 'tag' }))
      await createBuild(parts, configuration, spec, [tag, serial]);
  }
  const current = new Map(tags);
  const isStale = ({ spec }: AdmittedBuild): boolean =>
    spec.trigger === 'tag' && current.get(spec.tag ?? '') !== spec.revision;
  for (const build of parts.builds.index.of(keyOf(configuration), 'pending').filter(isStale)) {
    const message = `The tag ${build.spec.tag} has been ${current.has(build.spec.tag ?? '') ? 'moved' : 'deleted'}`;
    await parts.builds.change(build, ifStill(build, end({ phase: 'Cancelled', reason: 'Superseded', message })));
  }
  if (!seen || digest(stored?.tags) !== digest(tags))
    await writeNote<SeenTags>(parts.blobs, key, { serial: serial + 1, tags });
  memory.tagsServed = state;
  return scope;
}
