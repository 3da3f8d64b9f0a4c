/** From a configuration to its repository, and from what a build asks for to a revision. */
import type { BuildSpec, Commit } from '../../api/build.js';
import type { BuildConfiguration, Source } from '../../api/configuration.js';
import { SourceError, type Branch, type HistoryQuery, type Repository } from '../../sources/repository.js';
import type { Sources } from '../../sources/sources.js';
import type { Store } from '../../store/store.js';

interface Parts {
  store: Store;
  sources: Sources;
}

export interface OpenSource {
  source: Source;
  repository: Repository;
}

export interface Located {
  branch: string;
  commit: Commit;
  tip: boolean;
}

/** Nothing for a configuration without a source. */
export async function openSource(
  { store, sources }: Parts,
  { metadata, spec }: BuildConfiguration,
): Promise<OpenSource | undefined> {
  const { source } = spec;
  if (!source) return undefined;
  const name = source.secretRef?.name;
  const secret = name === undefined ? undefined : await store.get('Secret', metadata.namespace, name);
  if (name !== undefined && !secret)
    throw new SourceError('SourceInvalid', `The Secret ${name} of source.secretRef does not exist`);
  return { source, repository: sources.open(metadata.namespace, source, secret) };
}

/** The revisions of a branch that count for a configuration. */
export function historyOf(
  { source, repository }: OpenSource,
  { name, head }: Branch,
  more?: Partial<HistoryQuery>,
): Promise<Commit[]> {
  return repository.history({
    head,
    branch: name,
    path: source.path,
    min: source.minRevision,
    max: source.maxRevision,
    ...more,
  });
}

async function lookUp(
  open: OpenSource,
  { branch: name, revision }: Pick<BuildSpec, 'branch' | 'revision'>,
): Promise<Located | string> {
  const { source, repository } = open;
  const watched = await repository.branches(source.branches);
  const named = (branch: Branch): boolean => branch.name === name;
  const branch =
    name === undefined ? watched[0] : (watched.find(named) ?? (await repository.branches([name])).find(named));
  const [newest] = branch ? await historyOf(open, branch, { limit: 1 }) : [];
  const wanted = revision ?? newest?.revision ?? branch?.head;
  if (wanted === undefined)
    return name === undefined ? 'The repository has no branch to build' : `The repository has no branch ${name}`;
  const commit = wanted === newest?.revision ? newest : await repository.resolve(wanted);
  if (!commit) return `The repository has no revision ${wanted}`;
  return {
    branch: name ?? branch?.name ?? '',
    commit,
    tip: commit.revision === newest?.revision || commit.revision === branch?.head,
  };
}

/** Finds a revision, or the newest of a branch, or says what is missing. It fetches unless the clone is sure to do. */
export async function locate(
  open: OpenSource,
  wanted: Pick<BuildSpec, 'branch' | 'revision'>,
): Promise<Located | string> {
  const now = Date.now();
  if (wanted.revision !== undefined) {
    const found = await lookUp(open, wanted).catch((error: unknown) => {
      if (!(error instanceof SourceError)) throw error;
    });
    // A tag or branch may have moved, but an id means one thing.
    if (typeof found === 'object' && found.commit.revision.startsWith(wanted.revision)) return found;
  }
  await open.repository.refresh(now);
  return lookUp(open, wanted);
}
