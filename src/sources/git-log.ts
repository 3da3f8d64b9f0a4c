import type { Commit } from '../api/build.js';
import { commitOf } from './driver.js';

/** For `git log`. No field can hold a NUL. */
export const LOG_OPTIONS = ['-z', '--format=%H%x00%ct%x00%an%x00%ae%x00%s%n%b'];
const FIELDS = 5;

export function commitsIn(output: Buffer, positionOf: (id: string, index: number) => number): Commit[] {
  const fields = output.toString().split('\0');
  return Array.from({ length: Math.floor(fields.length / FIELDS) }, (_, index) => {
    const [revision = '', seconds, author = '', email, message = ''] = fields.slice(
      FIELDS * index,
      FIELDS * (index + 1),
    );
    return commitOf({
      revision,
      author,
      email,
      message,
      seconds: Number(seconds),
      position: positionOf(revision, index),
    });
  });
}

/** Reads `git diff-tree --stdin --raw -z`: a commit's id, then a line of modes and a path for each of its files. */
export function filesIn(output: Buffer): Map<string, string[]> {
  const fields = output.toString().split('\0');
  const found = new Map<string, string[]>();
  let files: string[] = [];
  for (let at = 0; at < fields.length - 1; at++) {
    const field = fields[at] ?? '';
    if (field.startsWith(':')) files.push(fields[++at] ?? '');
    else found.set(field, (files = []));
  }
  return found;
}
