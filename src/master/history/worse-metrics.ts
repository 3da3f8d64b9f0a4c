/** Whether a measurement has got worse by more than its usual noise. */
import type { MetricItem } from '../../api/reports.js';

interface Kind {
  /** 1 if more is worse, and -1 if less is. */
  sign: 1 | -1;
  /** The least change that is worth a word, as a share of the usual value. */
  least: number;
}

const TIME: Kind = { sign: 1, least: 0.05 };
const SIZE: Kind = { sign: 1, least: 0.01 };
const RATE: Kind = { sign: -1, least: 0.05 };
const FEWEST_VALUES = 5;

const TIMES = '[nuµμm]?s|[nuµm]?secs?|(nano|micro|milli)?seconds?|min|minutes?|h|hours?';
/** The first that fits decides. */
const UNITS: [RegExp, Kind][] = [
  [new RegExp(`^(${TIMES}|cycles)( ?(/|per ).*)?$`), TIME],
  [new RegExp(`(/ ?|per[ _])(${TIMES})$|^([kmg]?hz|[kmg]?bps|[rqtf]ps|i?ops|[kmg]?flops)$`), RATE],
  [/^([kmgt]i?b|b|(kilo|mega|giga)?bytes?|allocs?|allocations?|instructions)( ?(\/|per ).*)?$/, SIZE],
];
const NAMES: [RegExp, Kind][] = [
  [/\b(throughput|bandwidth|per sec(ond)?|[rqtf]ps)\b/, RATE],
  [/\b(time|duration|latency|elapsed|seconds|[nm]s)\b/, TIME],
  [/\b(size|bytes|memory|rss|allocs?|allocations?)\b/, SIZE],
];

/** By its unit; only one that has none goes by its name. */
function kindOf({ name, unit }: MetricItem): Kind | undefined {
  const words = name.replace(/([a-z])([A-Z])/g, '$1 $2').replaceAll('_', ' ');
  const text = (unit ?? words).slice(0, 300).toLowerCase();
  return (unit === undefined ? NAMES : UNITS).find(([pattern]) => pattern.test(text))?.[1];
}

const ascending = (values: readonly number[]): number[] => values.toSorted((a, b) => a - b);

/** Always one of the values. */
export const medianOf = (values: readonly number[]): number => ascending(values)[(values.length - 1) >> 1] ?? NaN;

/**
 * The usual value, if `metric` is worse than that. `earlier` has the nearest first. Noise is the range of the values
 * without the outer fifths, so a stray build does not widen it; the fewer they are, the more it is stretched.
 */
export function usualIfWorse(metric: MetricItem, earlier: readonly number[]): number | undefined {
  const kind = kindOf(metric);
  if (!kind || earlier.length < FEWEST_VALUES) return undefined;
  const [sorted, outer, usual] = [ascending(earlier), Math.floor(earlier.length / 5), medianOf(earlier)];
  const range = (sorted.at(-1 - outer) ?? 0) - (sorted[outer] ?? 0);
  const noise = Math.max(range * (2 + 15 / earlier.length), kind.least * Math.abs(usual));
  const isWorse = (value: number, than: number): boolean => kind.sign * (value - than) > noise;
  const [last = usual] = earlier;
  // What got worse in an earlier build has been pointed out there.
  const isNews = !isWorse(last, usual) || isWorse(metric.value, last);
  return isWorse(metric.value, usual) && isNews ? usual : undefined;
}
