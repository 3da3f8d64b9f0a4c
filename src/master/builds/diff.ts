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
