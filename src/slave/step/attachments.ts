/** Turns what a step has asked to attach into files with names. */
import { readdir, stat } from 'node:fs/promises';
import path from 'node:path';
import { messageOf } from '../../formats/errors.js';
import { isGlob } from '../../recipe/attachments.js';
import { findFiles, isFile } from '../commands/results/patterns.js';
import type { Attached } from '../runtime/attachment-names.js';
import type { RunningBuild } from '../runtime/build.js';
import type { AttachRequest, StepRecord } from './record.js';

export async function collectAttachments(
  { baseDir, attachmentNames }: RunningBuild,
  record: StepRecord,
): Promise<void> {
  const refuse = (file: string, error: unknown) =>
    record.error(`Cannot attach ${path.resolve(baseDir, file)}: ${messageOf(error)}`);
  const found: (AttachRequest & Attached)[] = [];
  for (const request of record.attachRequests) {
    try {
      for (const file of await filesOf(request.file, baseDir)) found.push({ ...request, ...file });
    } catch (error) {
      refuse(request.file, error);
    }
  }
  attachmentNames.announce(found);
  const seen = new Set<string>();
  // Of two requests for one file, the later counts.
  for (const each of found.reverse()) {
    try {
      const name = attachmentNames.nameOf(each);
      if (!seen.has(`${each.resource}/${name}`))
        record.attachments.push({ ...each, file: path.resolve(baseDir, each.file), name });
      seen.add(`${each.resource}/${name}`);
    } catch (error) {
      refuse(each.file, error);
    }
  }
  record.attachments.reverse();
}

/** A file or directory of that very name comes before a glob. */
async function filesOf(written: string, baseDir: string): Promise<Pick<Attached, 'file' | 'matched'>[]> {
  const absolute = path.resolve(baseDir, written);
  const stats = await stat(absolute).catch((error: unknown) => {
    if (!isGlob(written) && !written.includes('[')) throw error;
  });
  if (stats?.isFile()) return [{ file: written }];
  if (stats && !stats.isDirectory()) throw new Error('it is not a regular file');
  const files = stats ? await filesUnder(absolute) : await findFiles(written, { baseDir });
  if (files.length === 0) throw new Error(stats ? 'the directory holds no file' : 'no file matches');
  return files.map((file) => ({ file: path.isAbsolute(written) ? file : path.relative(baseDir, file), matched: true }));
}

/** Links to files count. Links to directories are not followed, as they may form a circle. */
async function filesUnder(top: string): Promise<string[]> {
  const files: string[] = [];
  const folders = [top];
  for (const folder of folders) {
    for (const entry of await readdir(folder, { withFileTypes: true })) {
      const file = path.join(folder, entry.name);
      if (entry.isDirectory()) folders.push(file);
      else if (entry.isFile() || (await isFile(file))) files.push(file);
    }
  }
  return files.sort();
}
