/** Which of a build's lint problems its baseline did not have. */
import { digest } from '../../api/names.js';
import type { LintItem } from '../../api/reports.js';
import type { DiffFile } from '../../formats/diff.js';
import { reportedPath } from '../builds/diff.js';

interface Problem {
  /** Its place in the report. */
  index: number;
  line: number;
}

/** By file, and then by what they say. */
export class Problems {
  readonly files = new Map<string, Map<string, Problem[]>>();

  add(index: number, { file, line = 0, type, tag, msg = '' }: LintItem): void {
    const path = reportedPath(file);
    // A message may name its file, or another line, or give a count that any edit changes.
    const says = digest([type, tag, (file ? msg.replaceAll(file, '') : msg).replace(/\b\d+\b/g, '0')], 16);
    const own = this.files.get(path) ?? new Map<string, Problem[]>();
    if (!own.get(says)?.push({ index, line })) own.set(says, [{ index, line }]);
    this.files.set(path, own);
  }
}

/** Beyond so many files or like problems, comparing each with each would take too long. */
const MOST_COMPARED = 300;

/** Where a line was before the change; `written` if the change wrote it. */
function placeOf(line: number, { edits }: DiffFile): { oldLine: number; written: boolean } {
  const edit = edits.findLast(({ newStart }) => newStart <= line);
  if (!edit) return { oldLine: line, written: false };
  const past = line - edit.newStart - edit.added;
  return { oldLine: edit.oldStart + (past < 0 ? 0 : edit.removed + past), written: past < 0 };
}

/** Of like problems in one file, as many as have been added: those on written lines, or furthest from an old one. */
function surplusOf(now: Problem[], before: Problem[], change: DiffFile | undefined): Problem[] {
  if (now.length <= before.length) return [];
  if (before.length === 0) return now;
  const lines = new Set(before.map(({ line }) => line));
  const ranked = now.map((problem) => {
    const { oldLine, written } = change ? placeOf(problem.line, change) : { oldLine: problem.line, written: false };
    const near = lines.size > MOST_COMPARED ? [] : [...lines].map((line) => Math.abs(line - oldLine));
    return { problem, written: Number(written), distance: lines.has(oldLine) ? 0 : Math.min(...near, 1e9) };
  });
  ranked.sort((a, b) => a.written - b.written || a.distance - b.distance);
  return ranked.slice(before.length).map(({ problem }) => problem);
}

/**
 * Old paths by new ones, where no diff tells. A file that had no problems is taken for one that has none now, if it has
 * most of the kinds that that one had.
 */
function guessRenames(now: Problems, before: Problems): Map<string, string> {
  const vanished = [...before.files].filter(([path]) => !now.files.has(path));
  const byKind = new Map<string, Set<string>>();
  for (const [path, kinds] of vanished)
    for (const kind of kinds.keys()) byKind.set(kind, (byKind.get(kind) ?? new Set<string>()).add(path));
  const renames = new Map<string, string>();
  for (const [path, kinds] of [...now.files].filter(([each]) => !before.files.has(each))) {
    let best = { path: '', score: 0 };
    for (const old of candidatesFor(kinds.keys(), byKind)) {
      const had = [...(before.files.get(old)?.keys() ?? [])];
      const shared = had.filter((kind) => kinds.has(kind)).length;
      const score = shared + Number(old.split('/').at(-1) === path.split('/').at(-1)) / 2;
      if (2 * shared >= had.length && score > best.score) best = { path: old, score };
    }
    if (best.score === 0) continue;
    renames.set(path, best.path);
    for (const kind of before.files.get(best.path)?.keys() ?? []) byKind.get(kind)?.delete(best.path);
  }
  return renames;
}

/** Files that had one of these kinds of problem, those of the rarest first. */
function candidatesFor(kinds: Iterable<string>, byKind: ReadonlyMap<string, Set<string>>): Set<string> {
  const candidates = new Set<string>();
  for (const paths of [...kinds].flatMap((kind) => byKind.get(kind) ?? []).sort((a, b) => a.size - b.size))
    for (const path of paths) if (candidates.add(path).size >= MOST_COMPARED) return candidates;
  return candidates;
}

export interface Change {
  diff: readonly DiffFile[];
  /** The baseline is of the very revision that the diff begins at. Otherwise others' commits lie between. */
  exact: boolean;
}

/** The places in the report of the problems that are new, in order. */
export function newProblemsIn(now: Problems, before: Problems, change?: Change): number[] {
  const changed = new Map(change?.diff.map((file) => [file.path, file]));
  const renames = change?.exact ? undefined : guessRenames(now, before);
  const found = [...now.files].flatMap(([path, kinds]) => {
    const file = changed.get(path);
    const oldPath = file?.status === 'renamed' ? file.oldPath : undefined;
    const had = before.files.get(oldPath ?? path) ?? before.files.get(renames?.get(path) ?? path);
    const surplus = [...kinds].flatMap(([kind, problems]) => surplusOf(problems, had?.get(kind) ?? [], file));
    // Only what is on the change's own lines is sure not to come from the commits between.
    return change?.exact === false ? surplus.filter(({ line }) => file && placeOf(line, file).written) : surplus;
  });
  return found.map(({ index }) => index).sort((a, b) => a - b);
}
