/** Lays builds and changes out in rows of time. A row is as long as nothing in it has to come after anything else. */
import type { AdmittedBuild, Commit } from '../../api/build.js';

export interface Change {
  commit: Commit;
  configuration: string;
  /** When the master first queued a build for it. A commit's own date can be anything. */
  seenAt: string;
}

export interface Row {
  time: string;
  changes: Change[];
}

/** A build in the rows `first` to `last`, which count from the oldest. */
export interface Box {
  build: AdmittedBuild;
  first: number;
  last: number;
}

export interface Grid {
  rows: Row[];
  /** By column. Builds that ran at the same time are side by side, each in a track. */
  tracks: Map<string, Box[][]>;
}

const LONGEST_ROW = 30_000;
const NEVER = '9999';

export const columnOf = ({ spec }: AdmittedBuild): string => `${spec.configuration}/${spec.platform}`;
/** A build that ended without a slave, as when its dependency failed, is a moment long. */
export const startOf = ({ status }: AdmittedBuild): string => status.startedAt ?? status.finishedAt ?? '';
const endOf = ({ status }: AdmittedBuild): string => status.finishedAt ?? NEVER;

function changesOf(builds: AdmittedBuild[]): Change[] {
  const changes = new Map<string, Change>();
  for (const { spec, status } of builds) {
    const { queuedAt: seenAt, changes: commits = [], commit: built } = status;
    if (spec.trigger !== 'commit' || !seenAt || !built) continue;
    for (const commit of commits.length > 0 ? commits : [built]) {
      // Two Subversion repositories have the same revisions.
      const key = `${commit.revision} ${commit.time}`;
      if (seenAt < (changes.get(key)?.seenAt ?? NEVER))
        changes.set(key, { commit, seenAt, configuration: spec.configuration });
    }
  }
  return [...changes.values()].sort((a, b) => a.commit.position - b.commit.position);
}

/** `queued` are builds that have not begun, whose changes are shown already. */
export function gridOf(builds: AdmittedBuild[], queued: AdmittedBuild[] = []): Grid {
  const events = [
    ...changesOf([...builds, ...queued]).map((change) => ({ time: change.seenAt, change, build: undefined })),
    ...builds.map((build) => ({ time: startOf(build), change: undefined, build })),
  ].sort((a, b) => Date.parse(a.time) - Date.parse(b.time));
  const rows: Row[] = [];
  const boxes: Box[] = [];
  for (const { time, change, build } of events) {
    const row = rows.at(-1);
    const endedInRow = ({ build: other }: Box): boolean =>
      build !== undefined &&
      columnOf(other) === columnOf(build) &&
      endOf(other) >= (row?.time ?? '') &&
      endOf(other) <= time;
    const fits =
      row !== undefined &&
      Date.parse(time) - Date.parse(row.time) < LONGEST_ROW &&
      (change ? boxes.at(-1)?.first !== rows.length - 1 : !boxes.some(endedInRow));
    if (!fits) rows.push({ time, changes: [] });
    if (change) rows.at(-1)?.changes.unshift(change);
    if (build) boxes.push({ build, first: rows.length - 1, last: rows.length - 1 });
  }
  const tracks = new Map<string, Box[][]>();
  for (const box of boxes) {
    box.last = Math.max(
      box.first,
      rows.findLastIndex(({ time }) => time < endOf(box.build)),
    );
    const column = tracks.get(columnOf(box.build)) ?? [];
    const free = column.find((track) => (track.at(-1)?.last ?? -1) < box.first);
    if (free) free.push(box);
    else tracks.set(columnOf(box.build), [...column, [box]]);
  }
  return { rows, tracks };
}
