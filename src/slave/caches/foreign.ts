/**
 * A slave may run in somebody's home, as that of `bitten serve` does, where a tool's cache holds gigabytes of other
 * projects. Saving those would take minutes, push all else out of the store, and show them to forks.
 */
import { bytesOf } from './contents.js';
import { walk, type Found, type Root } from './tree.js';

export const MAX_FOREIGN_MEBIBYTES = 256;

/** Whether too much under this path is foreign. It goes no deeper once that is known. */
export async function holdsForeign(root: Root, isForeign: (found: Found) => boolean): Promise<boolean> {
  const limit = MAX_FOREIGN_MEBIBYTES * 2 ** 20;
  let bytes = 0;
  await walk(root, (found) => {
    if (isForeign(found)) bytes += bytesOf(found);
    return bytes <= limit;
  });
  return bytes > limit;
}
