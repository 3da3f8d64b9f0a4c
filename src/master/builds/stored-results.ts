/** Reads what a build's steps have left in the blob store. Nothing here holds more than a chunk in memory. */
import type { AdmittedBuild } from '../../api/build.js';
import type { ReportItem } from '../../reports/item.js';
import { linesOf, type Blobs } from '../../store/blobs.js';
import { LOG_PARTS, logKey, reportKey } from '../../store/layout.js';

/** The size in bytes of a step's log as it is stored, in the format of protocol/log.ts. It only ever grows. */
export async function logSizeOf(blobs: Blobs, build: AdmittedBuild, step: number): Promise<number> {
  const sizes = await Promise.all(LOG_PARTS.map((part) => blobs.size(logKey(build, step, part))));
  return sizes.reduce((sum: number, size) => sum + (size ?? 0), 0);
}

/** A step's log as it is stored, from a byte offset on. `linesOf` cuts it into lines. */
export async function* readLog(blobs: Blobs, build: AdmittedBuild, step: number, start = 0): AsyncIterable<Buffer> {
  let skip = start;
  for (const key of LOG_PARTS.map((part) => logKey(build, step, part))) {
    const size = (await blobs.size(key)) ?? 0;
    if (skip < size) yield* (await blobs.read(key, skip)) ?? [];
    skip = Math.max(0, skip - size);
  }
}

export async function* readStepItems(
  blobs: Blobs,
  build: AdmittedBuild,
  step: number,
  category: string,
): AsyncIterable<ReportItem> {
  for await (const lines of linesOf(await blobs.read(reportKey(build, step, category)))) {
    for (const line of lines) yield JSON.parse(line) as ReportItem;
  }
}

/** The indexes of the steps that reported a category. */
export function stepsReporting({ status }: AdmittedBuild, category: string): number[] {
  return (status.steps ?? []).flatMap((step, index) => (step.reports?.includes(category) ? [index] : []));
}

/** The items of all steps, as the slave sent them. */
export async function* readItems(blobs: Blobs, build: AdmittedBuild, category: string): AsyncIterable<ReportItem> {
  for (const step of stepsReporting(build, category)) yield* readStepItems(blobs, build, step, category);
}
