/** Files that builds keep. A name never becomes a key: a record under its digest says where the content is. */
import { randomBytes } from 'node:crypto';
import type { Attachment } from '../../api/build.js';
import { digest } from '../../api/names.js';
import { putJson, readJson, type Blobs, type Bytes } from '../../store/blobs.js';

export interface StoredAttachment extends Attachment {
  /** The key of the content, within the folder. */
  content: string;
  /** Its place among the uploads of an attempt, if the slave counts them. */
  order?: number;
  /** It had a run bit. */
  executable?: boolean;
}

const recordKey = (folder: string, name: string): string => `${folder}/${digest(name, 32)}.json`;

export async function countAttachments(blobs: Blobs, folder: string): Promise<number> {
  return (await blobs.list(folder)).filter((key) => key.endsWith('.json')).length;
}

/** By name. `folder` is one of those in store/layout.ts. */
export async function listAttachments(blobs: Blobs, folder: string): Promise<Attachment[]> {
  const found: Attachment[] = [];
  for (const key of (await blobs.list(folder)).filter((name) => name.endsWith('.json'))) {
    const record = await readJson<StoredAttachment>(blobs, `${folder}/${key}`);
    if (record) found.push({ name: record.name, description: record.description, size: record.size });
  }
  return found.sort((a, b) => (a.name < b.name ? -1 : 1));
}

export function findAttachment(blobs: Blobs, folder: string, name: string): Promise<StoredAttachment | undefined> {
  return readJson<StoredAttachment>(blobs, recordKey(folder, name));
}

export async function openAttachment(
  blobs: Blobs,
  folder: string,
  name: string,
): Promise<(StoredAttachment & { bytes: AsyncIterable<Buffer> }) | undefined> {
  const record = await findAttachment(blobs, folder, name);
  const bytes = record && (await blobs.read(`${folder}/${record.content}`));
  return record && bytes && { ...record, bytes };
}

/** Stores content that nobody sees until it is published. */
export async function stageContent(
  blobs: Blobs,
  folder: string,
  bytes: Bytes,
): Promise<{ content: string; size: number }> {
  const content = `${randomBytes(12).toString('hex')}.data`;
  return { content, size: await blobs.put(`${folder}/${content}`, bytes) };
}

/** Makes staged content an attachment, in place of any of the same name, unless it is a repeat that comes late. */
export async function publishAttachment(blobs: Blobs, folder: string, attachment: StoredAttachment): Promise<void> {
  const replaced = await findAttachment(blobs, folder, attachment.name);
  if ((replaced?.order ?? -1) >= (attachment.order ?? Infinity)) return blobs.remove(`${folder}/${attachment.content}`);
  await putJson(blobs, recordKey(folder, attachment.name), attachment);
  if (replaced) await blobs.remove(`${folder}/${replaced.content}`);
}

/** The keys of content that no attachment has: that of an upload in progress, cut short by a crash, or sent twice at once. */
export async function unpublishedContent(blobs: Blobs, folder: string): Promise<string[]> {
  const keys = await blobs.list(folder);
  const records = keys.filter((key) => key.endsWith('.json'));
  const contents = new Set(keys.filter((key) => key.endsWith('.data')));
  if (contents.size <= records.length) return [];
  for (const key of records)
    contents.delete((await readJson<StoredAttachment>(blobs, `${folder}/${key}`))?.content ?? '');
  return [...contents].map((key) => `${folder}/${key}`);
}
