import type { ReportItem } from '../../reports/item.js';
import { countHits, percentageOf, toStatusItem } from '../../reports/status-item.js';

/** How many characters of the retry's coverage are held. What is past that adds nothing to the first run's. */
const MEMORY = 32 << 20;

const keyOf = ({ file, name }: ReportItem): string => JSON.stringify([file, name]);
const coveredIn = (item: ReportItem): number => toStatusItem('coverage', item).covered;

function unite(earlier: ReportItem, later: ReportItem): ReportItem {
  const better = coveredIn(later) > coveredIn(earlier) ? later : earlier;
  if (!earlier.line_hits || !later.line_hits) return better;
  const [first, second] = [earlier.line_hits.trim().split(/\s+/), later.line_hits.trim().split(/\s+/)];
  const line_hits = Array.from({ length: Math.max(first.length, second.length) }, (_, line) => {
    const counts = [Number(first[line]), Number(second[line])].filter((count) => count >= 0);
    return counts.length === 0 ? '-' : Math.max(...counts);
  }).join(' ');
  const { lines, covered } = countHits(line_hits);
  const percentage = String(percentageOf(covered, lines));
  return { ...better, line_hits, lines: String(lines), covered: String(covered), percentage };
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
