/** All that verdicts and culprits are worked out from. It grows with the tests that have failed, not with all. */
import type { BuildResults } from './build-results.js';
import type { CommitGraph } from './commit-graph.js';
import { additionTo, headerWith, recordsWith, type AddedResult } from './merge.js';
import { hasEverFailed, unpack } from './outcomes.js';
import {
  everFailedIn,
  hashOf,
  parseRecord,
  quotedNameIn,
  type Header,
  type NameRecord,
  type TestRecord,
} from './records.js';
import { joinRenamed, Renames } from './renames.js';
import type { Run } from './run.js';

/** Tests that have fared alike in every run, and so are judged as one. */
export interface TestGroup {
  step: string;
  outcomes: string;
  inherited?: TestRecord['inherited'];
  hasNamesakes: boolean;
  /** Sorted. */
  names: string[];
  /** The file of each of its tests, in no order; nothing for one whose report names none. */
  files: (string | undefined)[];
  /** Of the names, such that those of two groups can be added. */
  checksum: number;
}

/** The series' runs, and where they lie in the repository's history. */
export class Runs {
  /** The place of each run's letter in the outcomes. */
  readonly #indexes: Map<Run, number>;
  readonly #nodes = new Map<string, Run[]>();
  readonly byNumber: readonly Run[];
  /** Those that ran only some files of the tests, to their end. */
  readonly partial: readonly Run[];

  constructor(
    readonly all: readonly Run[],
    readonly graph: CommitGraph,
    readonly mainBranch?: string,
  ) {
    this.#indexes = new Map(all.map((run, index) => [run, index]));
    this.byNumber = all.toSorted((a, b) => a.number - b.number);
    this.partial = all.filter(({ search, conclusive }) => search?.partial && conclusive);
    for (const run of this.byNumber) if (!this.#nodes.get(run.node)?.push(run)) this.#nodes.set(run.node, [run]);
  }

  /** By number. */
  at(node: string): readonly Run[] {
    return this.#nodes.get(node) ?? [];
  }

  codeOf(outcomes: string | undefined, run: Run): string | undefined {
    return outcomes?.[this.#indexes.get(run) ?? -1];
  }
}

export interface Evidence {
  runs: Runs;
  /** The outcomes of each step, by its id. */
  steps: ReadonlyMap<string, string>;
  /** The tests that have ever failed. */
  groups: readonly TestGroup[];
  /** For the names that several tests have, and the old and new names of renamed ones: each of those, and its group if it has one. */
  namesakes: ReadonlyMap<string, { test: TestRecord; group?: TestGroup }[]>;
}

/**
 * The header and the records that matter, with builds added that the stored history does not have yet. `lacking` are
 * the other names of tests that were renamed, to be asked for with `also`.
 */
export async function gather(
  header: Header,
  lines: AsyncIterable<string[]>,
  builds: readonly BuildResults[],
  also: readonly string[] = [],
): Promise<{ header: Header; records: NameRecord[]; lacking: string[] }> {
  const failing = new Set(also);
  const renames = new Renames();
  for (const build of builds.filter(({ hasFailingTests }) => hasFailingTests)) {
    for await (const results of build.tests())
      for (const { name, code } of results) if (hasEverFailed(code)) failing.add(name);
  }
  const quoted = new Set([...failing].map((name) => JSON.stringify(name)));
  const records: NameRecord[] = [];
  for await (const batch of lines) {
    const isWanted = (line: string): boolean =>
      everFailedIn(line) || (quoted.size > 0 && quoted.has(quotedNameIn(line)));
    renames.noteLines(batch);
    records.push(...batch.filter(isWanted).map(parseRecord));
  }
  const names = new Set([...failing, ...records.map(({ name }) => name)]);
  const results: AddedResult[] = [];
  for (const [index, build] of names.size > 0 ? builds.entries() : []) {
    for await (const batch of build.tests())
      for (const result of batch) {
        renames.note(result);
        if (names.has(result.name)) results.push([index, result]);
      }
  }
  const addition = additionTo(header, builds);
  const lacking = renames.beside(names);
  return { header: headerWith(header, addition), records: recordsWith(records, results, addition), lacking };
}

export function evidenceOf(runs: Runs, steps: Header['steps'], stored: readonly NameRecord[]): Evidence {
  const { records, renamed } = joinRenamed(stored);
  const groupOf = new Map<TestRecord, TestGroup | undefined>();
  const groups = new Map<string, TestGroup>();
  const namesakes = new Map<string, { test: TestRecord; group?: TestGroup }[]>();
  for (const { name, tests } of records) {
    const hasNamesakes = tests.length > 1;
    const entries = tests.map((test, index) => {
      const { step, outcomes, inherited } = test;
      if (!hasEverFailed(outcomes)) return { test };
      const key = JSON.stringify([step, outcomes, inherited, hasNamesakes]);
      const group = groups.get(key) ?? {
        step,
        outcomes: unpack(outcomes),
        inherited,
        hasNamesakes,
        names: [],
        files: [],
        checksum: 0,
      };
      groups.set(key, group);
      group.names.push(name);
      group.files.push(test.file);
      group.checksum += hashOf(`${name} ${index}`);
      return { test, group };
    });
    if (hasNamesakes) namesakes.set(name, entries);
    for (const { test, group } of entries) groupOf.set(test, group);
  }
  for (const [name, tests] of renamed)
    namesakes.set(
      name,
      tests.map(({ test, now }) => ({ test, group: groupOf.get(now) })),
    );
  for (const { names } of groups.values()) names.sort();
  return {
    runs,
    steps: new Map(steps.map(([id, packed]) => [id, unpack(packed)])),
    groups: [...groups.values()],
    namesakes,
  };
}
