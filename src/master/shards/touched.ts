/** The files that a build's change has touched. The leader notes them, so that no other replica needs a clone. */
import { builtRevisionOf, type AdmittedBuild } from '../../api/build.js';
import { SourceError } from '../../sources/repository.js';
import { putJson, readJson, type Blobs } from '../../store/blobs.js';
import { buildPrefix } from '../../store/layout.js';
import type { OpenSource } from '../builds/repositories.js';

const VERSION = 1;
/** A change with more files says nothing of where to begin. */
const MOST_FILES = 5000;

const keyOf = ({ metadata, status }: AdmittedBuild): string =>
  `${buildPrefix(metadata.namespace, status.number)}/touched.json`;

/** For git only. They are only advice, so a repository that is away holds nothing up. */
export async function noteTouched(
  blobs: Blobs,
  build: AdmittedBuild,
  open: () => Promise<OpenSource | undefined>,
): Promise<void> {
  const { merge, changes, commit } = build.status;
  if (!commit) return;
  const base = merge?.base ?? `${(changes?.at(-1) ?? commit).revision}^`;
  try {
    const files = await (
      await open()
    )?.repository.withProposals((git) => git.files(base, builtRevisionOf(build), 'base'));
    if (files?.length && files.length <= MOST_FILES) await putJson(blobs, keyOf(build), { version: VERSION, files });
  } catch (error) {
    if (!(error instanceof SourceError)) throw error;
  }
}

export async function readTouched(blobs: Blobs, build: AdmittedBuild): Promise<string[]> {
  const stored = await readJson<{ version: number; files: string[] }>(blobs, keyOf(build));
  return stored?.version === VERSION ? stored.files : [];
}
