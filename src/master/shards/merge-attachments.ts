import { createHash } from 'node:crypto';
import type { AdmittedBuild } from '../../api/build.js';
import type { Blobs } from '../../store/blobs.js';
import { buildAttachments } from '../../store/layout.js';
import { listAttachments, openAttachment, publishAttachment, stageContent } from '../builds/attachments.js';

async function hashOf(blobs: Blobs, shard: AdmittedBuild, name: string): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of (await openAttachment(blobs, buildAttachments(shard), name))?.bytes ?? [])
    hash.update(chunk);
  return hash.digest('hex');
}

/**
 * Copies the shards' attachments to their whole. Of several with one name, the first has it, and any that differs from
 * that is `shard-N/NAME`. The shard that ran the later steps is the first, as those make what other builds download.
 */
export async function mergeAttachments(
  blobs: Blobs,
  whole: AdmittedBuild,
  shards: readonly AdmittedBuild[],
): Promise<void> {
  const folder = buildAttachments(whole);
  const goesOn = ({ spec }: AdmittedBuild): number =>
    Number(whole.status.shards?.[spec.shard?.index ?? -1]?.goesOn ?? 0);
  const firsts = new Map<string, { shard: AdmittedBuild; size: number; hash?: string }>();
  for (const shard of shards.filter(({ status }) => status.startedAt).sort((a, b) => goesOn(b) - goesOn(a))) {
    for (const { name, size } of await listAttachments(blobs, buildAttachments(shard))) {
      const first = firsts.get(name);
      if (!first) firsts.set(name, { shard, size });
      else if (first.size === size) {
        first.hash ??= await hashOf(blobs, first.shard, name);
        if (first.hash === (await hashOf(blobs, shard, name))) continue;
      }
      const opened = await openAttachment(blobs, buildAttachments(shard), name);
      if (!opened) continue;
      const { description, executable, bytes } = opened;
      const own = first ? `shard-${(shard.spec.shard?.index ?? 0) + 1}/${name}` : name;
      const staged = await stageContent(blobs, folder, bytes);
      await publishAttachment(blobs, folder, { name: own, description, executable, ...staged });
    }
  }
}
