import { formatDuration } from '../../api/durations.js';
import { trendOf, type TrendPoint } from '../../master/history/trend.js';
import { section } from '../components/blocks.js';
import { laneName } from '../components/builds.js';
import { count } from '../components/text.js';
import { html, type Content } from '../html.js';
import type { PageRequest } from '../page-request.js';
import { lineChart } from './chart.js';
import type { View } from './frame.js';

const PLACES = 100;
/** There are this many colours. */
const MOST_SERIES = 8;
const MOST_METRICS = 10;

type Measure = [title: string, valueOf: (point: TrendPoint) => number | undefined, format?: (value: number) => string];

function figure(value: number): string {
  const [unit, sign] = (
    [
      [1e9, 'G'],
      [1e6, 'M'],
    ] as const
  ).find(([size]) => Math.abs(value) >= size) ?? [1, ''];
  return !sign && Number.isInteger(value) ? count(value) : `${Number((value / unit).toPrecision(4))}${sign}`;
}

const MEASURES: Measure[] = [
  ['Tests', ({ reports }) => reports.test?.total],
  ['Failing tests', ({ reports: { test } }) => test && test.failure + test.error],
  ['Coverage', ({ reports }) => reports.coverage?.percentage, (value) => `${figure(value)}%`],
  ['Lint problems', ({ reports }) => reports.lint?.problems],
  ['Duration', ({ duration }) => duration, (seconds) => formatDuration(seconds * 1000)],
];

function metricsOf(points: TrendPoint[]): Measure[] {
  const units = new Map(
    points.toReversed().flatMap(({ metrics = [] }) => metrics.map(({ name, unit }) => [name, unit] as const)),
  );
  return [...units]
    .slice(0, MOST_METRICS)
    .map(([name, unit]) => [
      unit ? `${name} (${unit})` : name,
      ({ metrics }) => metrics?.find((metric) => metric.name === name)?.value,
    ]);
}

/** Each lane's points by their place: the revision's position or, without one, how many builds ago it was. */
function lanesOf(visit: PageRequest, points: TrendPoint[]): [name: string, lane: Map<number, TrendPoint>][] {
  const lanes = new Map<string, Map<number, TrendPoint>>();
  for (const point of points.toReversed()) {
    const name = laneName(visit, point);
    const lane = lanes.get(name) ?? new Map<number, TrendPoint>();
    const place = point.position ?? -lane.size;
    if (!lane.has(place)) lanes.set(name, lane.set(place, point));
  }
  return [...lanes].sort(([a], [b]) => (a.toLowerCase() < b.toLowerCase() ? -1 : 1));
}

/** A chart for each measure, with a line for each platform and combination of the matrix. */
export async function trendCharts(visit: PageRequest, { configuration, branch }: View): Promise<Content> {
  const all = await trendOf(visit.parts, visit.namespace, configuration.metadata.name);
  const points = all.filter((point) => branch === undefined || point.branch === branch);
  const lanes = lanesOf(visit, points);
  const shown = lanes.slice(0, MOST_SERIES);
  const labelled = new Map(shown.flatMap(([, lane]) => [...lane]));
  const places = [...labelled].sort(([a], [b]) => a - b).slice(-PLACES);
  const labels = places.map(([, { revision, number }]) => revision || `#${number}`);
  const charts = [...MEASURES, ...metricsOf(points)].map(([title, valueOf, format = figure]) => {
    const series = shown.map(([name, lane]) => ({
      name,
      values: places.map(([place]) => lane.get(place)).map((point) => point && valueOf(point)),
    }));
    return lineChart({ title, labels, series, format });
  });
  const legend = shown.map(
    ([name], index) =>
      html`<li class="series${index}"><svg viewBox="0 0 24 8" aria-hidden="true"><path class="line" d="M1 4H23"/></svg>${name}</li>`,
  );
  const more =
    lanes.length > shown.length && html`<li class="muted">${lanes.length - shown.length} more are not drawn</li>`;
  return (
    points.length > 0 &&
    section('trends', 'Trends', html`<ul class="legend">${legend}${more}</ul><div class="charts">${charts}</div>`)
  );
}
