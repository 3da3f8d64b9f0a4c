import type { ReportItem } from '../../reports/item.js';
import { mergeFile } from '../../reports/merge-coverage.js';
import { toStatusItem } from '../../reports/status-item.js';

/** How many characters of the retry's coverage are held. What is past that adds nothing to the first run's. */
const MEMORY = 32 << 20;

const keyOf = ({ file, name }: ReportItem): string => JSON.stringify([file, name]);

function unite(earlier: ReportItem, later: ReportItem): ReportItem {
  const [first, second] = [toStatusItem('coverage', earlier), toStatusItem('coverage', later)];
  if (!first.line_hits || !second.line_hits) return second.covered > first.covered ? later : earlier;
  const united = Object.entries(mergeFile(first, second, Math.max)).filter(([, value]) => value !== undefined);
  return { ...later, ...Object.fromEntries(united.map(([field, value]) => [field, String(value)])) };
}

/** A line is covered if either run has reached it. Its count is the larger, as the retry repeats tests of the first run. */
export function* uniteCoverage(earlier: Iterable<ReportItem>, later: Iterable<ReportItem>): Generator<ReportItem> {
  const held = new Map<string, ReportItem>();
  let room = MEMORY;
  for (const item of later) {
    const known = held.get(keyOf(item));
    if (!known && (room -= JSON.stringify(item).length) < 0) break;
    held.set(keyOf(item), known ? unite(known, item) : item);
  }
  for (const item of earlier) {
    const again = held.get(keyOf(item));
    held.delete(keyOf(item));
    yield again ? unite(item, again) : item;
  }
  yield* held.values();
}
