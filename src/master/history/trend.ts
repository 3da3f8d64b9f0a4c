/** The little of each build that charts need, which outlives the build. */
import { isConclusive, type AdmittedBuild, type Phase } from '../../api/build.js';
import { totalsOf, type MetricItem, type ReportTotals } from '../../api/reports.js';
import { putJson, readJson, type Blobs } from '../../store/blobs.js';
import { trendKey } from '../../store/layout.js';
import type { Builds } from '../builds/builds.js';
import { countsForBranch } from './comparable.js';

interface Parts {
  blobs: Blobs;
  builds: Builds;
}

export interface TrendPoint {
  number: number;
  platform: string;
  branch?: string;
  matrix?: Record<string, string>;
  /** Abbreviated. */
  revision?: string;
  position?: number;
  phase: Phase;
  finishedAt: string;
  /** Seconds. */
  duration: number;
  reports: ReportTotals;
  metrics?: MetricItem[];
}

const KEPT_POINTS = 1000;
const KEPT_METRICS = 10;

function pointOf({ spec, status }: AdmittedBuild): TrendPoint {
  const { number, phase, finishedAt = '', startedAt = finishedAt, reports } = status;
  return {
    ...{ number, phase, finishedAt },
    platform: spec.platform ?? '',
    branch: spec.branch,
    matrix: spec.matrix,
    revision: status.shortRevision,
    position: status.commit?.position,
    duration: (Date.parse(finishedAt) - Date.parse(startedAt)) / 1000,
    reports: totalsOf(reports),
    metrics: reports?.metric?.items.slice(0, KEPT_METRICS),
  };
}

async function merged(
  { blobs }: Pick<Parts, 'blobs'>,
  namespace: string,
  name: string,
  builds: AdmittedBuild[],
): Promise<TrendPoint[]> {
  const kept = (await readJson<TrendPoint[]>(blobs, trendKey(namespace, name))) ?? [];
  const points = new Map(
    [...kept, ...builds.filter(isConclusive).filter(countsForBranch).map(pointOf)].map((point) => [
      point.number,
      point,
    ]),
  );
  return [...points.values()].sort((a, b) => a.number - b.number);
}

/** The points of a configuration's builds that count for a branch and passed or failed, pruned or not, in the order of their numbers. */
export function trendOf(parts: Parts, namespace: string, name: string): Promise<TrendPoint[]> {
  return merged(parts, namespace, name, parts.builds.index.of(`${namespace}/${name}`, 'finished'));
}

export async function keepInTrend(
  parts: Pick<Parts, 'blobs'>,
  namespace: string,
  name: string,
  pruned: AdmittedBuild[],
): Promise<void> {
  await putJson(
    parts.blobs,
    trendKey(namespace, name),
    (await merged(parts, namespace, name, pruned)).slice(-KEPT_POINTS),
  );
}
