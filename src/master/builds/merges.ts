/** Keeps what the leader has merged or patched in the blob store, so that every replica serves the same commit. */
import { PassThrough } from 'node:stream';
import type { AdmittedBuild } from '../../api/build.js';
import { SourceError } from '../../sources/repository.js';
import type { Sink } from '../../sources/sink.js';
import type { Blobs } from '../../store/blobs.js';
import { diffKey, mergeKey } from '../../store/layout.js';
import type { OpenSource } from './repositories.js';

interface Parts {
  blobs: Blobs;
}

async function putOutput(blobs: Blobs, key: string, produce: (sink: Sink) => Promise<void>): Promise<void> {
  const stream = new PassThrough();
  const stopped = new AbortController();
  const write = (bytes: Buffer): Promise<void> => new Promise((resolve) => stream.write(bytes, () => resolve()));
  // The failure reaches the blob store's reader, which may not have begun yet.
  stream.on('error', () => undefined);
  void produce({ signal: stopped.signal, write }).then(
    () => stream.end(),
    (error: Error) => stream.destroy(error),
  );
  await blobs.put(key, stream).finally(() => stopped.abort());
}

/** Stores the objects that `status.merge.revision` adds to its base, and the diff between the two. */
export async function keepMerge({ blobs }: Parts, { repository }: OpenSource, build: AdmittedBuild): Promise<void> {
  const { base, revision } = build.status.merge ?? {};
  if (!base || !revision) return;
  const key = mergeKey(build.metadata.namespace, revision);
  if ((await blobs.size(key)) === undefined)
    await putOutput(blobs, key, (sink) => repository.withProposals((git) => git.pack(base, revision, sink)));
  await putOutput(blobs, diffKey(build), (sink) => repository.withProposals((git) => git.diff(base, revision, sink)));
}

/** Makes sure that this replica's clone has the commit that a pull request's or a try's build is of. */
export async function restoreMerge({ blobs }: Parts, { repository }: OpenSource, build: AdmittedBuild): Promise<void> {
  const { base, revision } = build.status.merge ?? {};
  const has = (id: string): Promise<boolean> => repository.withProposals((git) => git.has(id));
  if (!base || !revision || (await has(revision))) return;
  if (!(await has(base))) await repository.refresh(Date.now());
  if (!(await has(base)))
    throw new SourceError('SourceUnreachable', `The repository no longer has ${base}, which the change was put on.`);
  const pack = await blobs.read(mergeKey(build.metadata.namespace, revision));
  if (!pack) throw new SourceError('SourceUnreachable', `The blob store has lost the merged revision ${revision}.`);
  await repository.withProposals((git) => git.unpack(pack));
}
