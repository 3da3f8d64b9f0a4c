import { isProposal, type AdmittedBuild } from '../../api/build.js';
import { parseDiff, type DiffFile, type DiffLimits } from '../../formats/diff.js';
import { linesOf, type Blobs } from '../../store/blobs.js';
import { diffKey } from '../../store/layout.js';

/** What a pull request or a try changes. Any other build has no diff, nor has one that conflicts. */
export async function readDiff(
  blobs: Blobs,
  build: AdmittedBuild,
  limits?: Partial<DiffLimits>,
): Promise<DiffFile[] | undefined> {
  const content = isProposal(build) ? await blobs.read(diffKey(build)) : undefined;
  return content && parseDiff(linesOf(content), limits);
}

/** The same without the text of any line. */
export const readEdits = (blobs: Blobs, build: AdmittedBuild): Promise<DiffFile[] | undefined> =>
  readDiff(blobs, build, { lines: 0 });

/** A report's file as a diff would spell it. */
export const reportedPath = (file = ''): string =>
  file
    .trim()
    .replaceAll('\\', '/')
    .replace(/^(\.\/)+/, '');
