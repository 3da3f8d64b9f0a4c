/** `bitten try`: builds a patch on top of a commit that the repository has. */
import { hash, randomUUID } from 'node:crypto';
import type { Build } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { InputError } from '../../formats/errors.js';
import { SourceError } from '../../sources/repository.js';
import type { Sources } from '../../sources/sources.js';
import type { Blobs } from '../../store/blobs.js';
import type { Cache } from '../../store/cache.js';
import { textKey } from '../../store/layout.js';
import type { Store } from '../../store/store.js';
import type { Builds } from '../builds/builds.js';
import { openSource, type OpenSource } from '../builds/repositories.js';
import { untrustedPlatformsOf } from '../builds/trust.js';
import type { Announce } from '../events.js';
import { HttpError } from '../http.js';
import { LimitError } from '../limits.js';
import type { Settings } from '../settings.js';
import { admitted, assertCanBuild, createBuild, specsFor } from './actions.js';
import { announceAction, recordOf } from './actors.js';

interface Parts {
  settings: Settings;
  store: Store;
  cache: Cache;
  blobs: Blobs;
  builds: Builds;
  sources: Sources;
  announce: Announce;
}

export interface Try {
  revision: string;
  patch: Buffer;
  platform?: string;
  user?: string;
}

function platformsFor({ cache }: Pick<Parts, 'cache'>, configuration: BuildConfiguration, wanted?: string): string[] {
  const { metadata, spec } = configuration;
  if (wanted !== undefined && !spec.platforms?.includes(wanted))
    throw new InputError(`${wanted} is not a platform of ${metadata.name} (it has ${spec.platforms?.join(', ')})`);
  const open = untrustedPlatformsOf(cache, configuration).filter((name) => name === (wanted ?? name));
  if (open.length > 0) return open;
  const which = wanted === undefined ? `no platform of ${metadata.name} has` : `the platform ${wanted} lacks`;
  throw new HttpError(409, `A try is not trusted, and ${which} allowUntrusted: true`);
}

async function inRepository<T>(
  parts: Pick<Parts, 'store' | 'sources'>,
  configuration: BuildConfiguration,
  work: (open: OpenSource) => Promise<T>,
): Promise<T> {
  try {
    const open = await openSource(parts, configuration);
    if (open && (open.source.type ?? 'git') === 'git') return await work(open);
  } catch (error) {
    throw error instanceof SourceError ? new HttpError(409, `The repository cannot be read: ${error.message}`) : error;
  }
  throw new HttpError(409, `The configuration ${configuration.metadata.name} has no git repository to try changes on`);
}

/** The first of a working tree's commits that a watched branch has, as tests have results there; or else any branch. */
export function baseFor(
  parts: Pick<Parts, 'settings' | 'store' | 'cache' | 'sources'>,
  configuration: BuildConfiguration,
  candidates: readonly string[],
): Promise<string> {
  assertCanBuild(parts, configuration);
  platformsFor(parts, configuration);
  return inRepository(parts, configuration, async ({ source, repository }) => {
    await repository.refresh(Date.now());
    for (const globs of [source.branches, ['**']]) {
      const heads = (await repository.branches(globs)).map(({ head }) => head);
      const found = heads.length > 0 && (await repository.withProposals((git) => git.firstKnown(candidates, heads)));
      if (found) return found;
    }
    throw new InputError(
      `The working tree has no commit in common with the repository of ${configuration.metadata.name}`,
    );
  });
}

export async function tryChanges(parts: Parts, configuration: BuildConfiguration, given: Try): Promise<Build[]> {
  const { limits } = parts.settings;
  const { namespace } = configuration.metadata;
  assertCanBuild(parts, configuration);
  const platforms = platformsFor(parts, configuration, given.platform);
  if (given.patch.length > limits.trySize) throw new LimitError('The patch', 'trySize', limits);
  await inRepository(parts, configuration, async ({ repository }) => {
    if (!(await repository.resolve(given.revision))) await repository.refresh(Date.now());
    if (!(await repository.resolve(given.revision)))
      throw new InputError(`The repository has no revision ${given.revision}`);
  });
  const patch = hash('sha256', given.patch).slice(0, 32);
  await parts.blobs.put(textKey(namespace, patch), given.patch);
  const base = { revision: given.revision, trigger: 'try', try: { patch, user: given.user } } as const;
  const occasion = randomUUID();
  const names: string[] = [];
  for (const spec of specsFor(configuration, base, platforms))
    names.push(await createBuild(parts, configuration, spec, occasion, recordOf('Tried', given.user)));
  return announceAction(parts, await admitted(parts, namespace, names), 'Tried', given.user);
}
