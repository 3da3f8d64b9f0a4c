/** Admits the build of a pull request or a try: pins its base, and merges or patches it. */
import { shortRevision, type AdmittedBuild, type BuildStatus, type Commit } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import { keyOf } from '../../api/meta.js';
import { clip, firstFew } from '../../formats/clip.js';
import { keepMerge } from '../../master/builds/merges.js';
import { fetchPullRequestHead, findRevision, type OpenSource } from '../../master/builds/repositories.js';
import type { Outcome } from '../../master/builds/transitions.js';
import type { History } from '../../master/history/history.js';
import { SourceError, type Merged } from '../../sources/repository.js';
import type { Blobs } from '../../store/blobs.js';
import { textKey } from '../../store/layout.js';

interface Parts {
  blobs: Blobs;
  history: History;
}

export interface Proposal {
  /** The head of a pull request, or the base of a try. */
  commit: Commit;
  changes: Commit[];
  merge: NonNullable<BuildStatus['merge']>;
  /** If it could not be merged. */
  outcome?: Outcome;
}

/** A forge's API can know of a head before its git server gives it. */
const HEAD_GRACE = 2 * 60_000;
const SHOWN_CONFLICTS = 20;

const notFound = (message: string): Outcome => ({ phase: 'Errored', reason: 'RevisionNotFound', message });

async function baseOf({ repository }: OpenSource, { spec }: AdmittedBuild, name: string): Promise<Commit | undefined> {
  const pinned = spec.baseRevision && (await repository.resolve(spec.baseRevision));
  if (pinned) return pinned;
  await repository.refresh(Date.now());
  const branch = (await repository.branches([name])).find((each) => each.name === name);
  const again = spec.baseRevision && (await repository.resolve(spec.baseRevision));
  return again || (branch && repository.resolve(branch.head));
}

async function mergeHead(
  open: OpenSource,
  build: AdmittedBuild,
  configuration: BuildConfiguration,
  { number, base: target, fork }: NonNullable<AdmittedBuild['spec']['pullRequest']>,
): Promise<[base: Commit, head: Commit, changes: Commit[], Merged] | Outcome> {
  const { revision = '' } = build.spec;
  const base = await baseOf(open, build, target);
  if (!base) return notFound(`The repository has no branch ${target}`);
  // Only who may push to the repository can put a commit on its branches, whatever the spec says.
  const head = fork
    ? await fetchPullRequestHead(open, configuration, number, revision)
    : await findRevision(open, revision);
  if (!head && !fork) return notFound(`The head ${revision} is on no branch of the repository, and is not a fork's`);
  if (!head) {
    const message = `The repository does not have the head ${revision} of pull request ${number}`;
    if (Date.now() - Date.parse(build.metadata.creationTimestamp) > HEAD_GRACE) return notFound(message);
    throw new SourceError('SourceUnreachable', `${message} yet`);
  }
  return open.repository.withProposals(async (git) => [
    base,
    head,
    await git.commitsOf(head, base.revision),
    await git.merge(base.revision, head.revision, `Merge pull request ${number} into ${target}`),
  ]);
}

async function applyPatch(
  { blobs }: Pick<Parts, 'blobs'>,
  open: OpenSource,
  { metadata, spec }: AdmittedBuild,
): Promise<[base: Commit, head: Commit, changes: Commit[], Merged] | Outcome> {
  const base = spec.revision === undefined ? undefined : await findRevision(open, spec.revision);
  if (!base) return notFound(`The repository has no revision ${spec.revision ?? 'to apply the patch to'}`);
  const key = textKey(metadata.namespace, spec.try?.patch ?? 'none');
  const size = await blobs.size(key);
  const patch = size ? await blobs.read(key) : undefined;
  if (size !== 0 && !patch)
    return { phase: 'Errored', reason: 'StorageFailed', message: 'The blob store does not have the patch' };
  return [base, base, [], await open.repository.withProposals((git) => git.apply(base.revision, patch, 'Try changes'))];
}

function conflictOf({ spec }: AdmittedBuild, base: Commit, { conflicts = [], problem }: Merged): Outcome {
  const files = firstFew(
    conflicts.map((file) => clip(file, 100)),
    SHOWN_CONFLICTS,
  );
  const onto = `${spec.pullRequest ? `${spec.pullRequest.base} at ` : ''}${shortRevision(base.revision)}`;
  const message = spec.pullRequest
    ? problem
      ? `It cannot be merged into ${onto}: ${problem}`
      : `Conflicts in ${files || 'the directories'}: it cannot be merged into ${onto}`
    : `The patch does not apply to ${onto}: ${problem}`;
  return { phase: 'Failed', reason: 'MergeConflict', message };
}

export async function admitProposal(
  parts: Parts,
  build: AdmittedBuild,
  configuration: BuildConfiguration,
  open: OpenSource,
): Promise<Proposal | Outcome> {
  const { pullRequest } = build.spec;
  const made = pullRequest
    ? await mergeHead(open, build, configuration, pullRequest)
    : await applyPatch(parts, open, build);
  if ('phase' in made) return made;
  const [base, commit, changes, merged] = made;
  const merge = { base: base.revision, revision: merged.revision };
  if (!merged.revision) return { commit, changes, merge, outcome: conflictOf(build, base, merged) };
  await parts.history.learnAncestry(keyOf(configuration), open.repository, pullRequest?.base ?? '', base);
  await keepMerge(parts, open, { ...build, status: { ...build.status, merge } });
  return { commit, changes, merge };
}
