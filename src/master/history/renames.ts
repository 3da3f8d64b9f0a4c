/**
 * Carries a test's history over to a better name. Results are stored under the name that they came with, and the two
 * records are joined when they are read. So older and newer slaves may take turns, and nothing stored has to change.
 */
import { identify, type Whereabouts } from './identity.js';
import { NOT_RUN, pack, unpack } from './outcomes.js';
import { bucketOf, BUCKETS, parseRecord, type Header, type NameRecord, type TestRecord } from './records.js';

/** Which names belong together, as they are or were those of one test. */
export class Renames {
  readonly #links: [name: string, former: string][] = [];

  note({ name, formerly }: { name: string; formerly?: TestRecord['formerly'] }): void {
    if (formerly) this.#links.push([name, formerly[0]]);
  }

  noteLines(lines: string[]): void {
    for (const { name, tests } of lines.filter((line) => line.includes('"formerly":')).map(parseRecord))
      for (const { formerly } of tests) this.note({ name, formerly });
  }

  /** The other names that are needed to judge these: their former ones, and all that shared those. */
  beside(names: ReadonlySet<string>): string[] {
    const wanted = new Set(
      this.#links.flatMap(([name, former]) => (names.has(name) || names.has(former) ? former : [])),
    );
    const linked = this.#links.filter(([, former]) => wanted.has(former)).flat();
    return [...new Set(linked)].filter((name) => !names.has(name));
  }
}

export interface Joined {
  records: NameRecord[];
  /** For each name on either side of a rename: its tests as they are stored, and the record that now has their results. */
  renamed: Map<string, { test: TestRecord; now: TestRecord }[]>;
}

/** It leaves what it is given as it is. */
export function joinRenamed(stored: readonly NameRecord[]): Joined {
  const heirs = new Map<string, TestRecord[]>();
  for (const test of stored.flatMap(({ tests }) => tests)) {
    if (test.formerly && !heirs.get(test.formerly[0])?.push(test)) heirs.set(test.formerly[0], [test]);
  }
  const joined = new Map<TestRecord, TestRecord>();
  const gone = new Set<TestRecord>();
  for (const { name, tests } of heirs.size > 0 ? stored : []) {
    for (const [heir, former] of pairsOf(heirs.get(name) ?? [], tests)) {
      const now = join(former, heir);
      joined.set(heir, now).set(former, now);
      gone.add(former);
    }
  }
  const nowOf = (test: TestRecord): TestRecord => joined.get(test) ?? test;
  const changed = stored.filter(({ tests }) => tests.some((test) => joined.has(test)));
  return {
    records: stored
      .map(({ name, tests }) => ({ name, tests: tests.filter((test) => !gone.has(test)).map(nowOf) }))
      .filter(({ tests }) => tests.length > 0),
    renamed: new Map(changed.map(({ name, tests }) => [name, tests.map((test) => ({ test, now: nowOf(test) }))])),
  };
}

/** Tests that shared a name went by their order. One that was added since comes last, and so takes nobody's past. */
function pairsOf(heirs: TestRecord[], formers: TestRecord[]): [heir: TestRecord, former: TestRecord][] {
  const firstRunOf = ({ outcomes }: TestRecord): number => unpack(outcomes).search(/[a-z]/);
  const ordered = heirs.toSorted(
    (a, b) => firstRunOf(a) - firstRunOf(b) || (a.formerly?.[1] ?? 0) - (b.formerly?.[1] ?? 0),
  );
  const inAnyStep = ({ dir, suite, file }: TestRecord): Whereabouts => ({ step: '', dir, suite, file });
  const pairs = identify(ordered.map(inAnyStep), formers.map(inAnyStep), new Set()).flatMap((index, place) => {
    const [heir, former] = [ordered[place], formers[index]];
    return heir && former ? [[heir, former] satisfies [TestRecord, TestRecord]] : [];
  });
  // Two that ran in one build are two tests. Then the order misleads, and no past is better than another's.
  return pairs.some(([heir, former]) => ranTogether(heir, former)) ? [] : pairs;
}

function ranTogether(a: TestRecord, b: TestRecord): boolean {
  const other = unpack(b.outcomes);
  return [...unpack(a.outcomes).matchAll(/[a-z]/g)].some(({ index }) => (other[index] ?? NOT_RUN) !== NOT_RUN);
}

function join(former: TestRecord, heir: TestRecord): TestRecord {
  const before = unpack(former.outcomes);
  const outcomes = unpack(heir.outcomes).replaceAll(NOT_RUN, (_, index: number) => before[index] ?? NOT_RUN);
  return {
    ...heir,
    outcomes: pack(outcomes),
    durations: [...former.durations, ...heir.durations],
    inherited: former.inherited ?? heir.inherited,
  };
}

/** The same for all of a series' buckets. Only a history with renames has to be held in memory for that. */
export async function* joinBuckets(
  { hasRenames }: Header,
  buckets: AsyncIterable<NameRecord[]>,
): AsyncIterable<NameRecord[]> {
  if (!hasRenames) {
    yield* buckets;
    return;
  }
  const stored: NameRecord[][] = [];
  for await (const records of buckets) stored.push(records);
  const joined = Array.from({ length: BUCKETS }, (): NameRecord[] => []);
  for (const record of joinRenamed(stored.flat()).records) joined[bucketOf(record.name)]?.push(record);
  yield* joined;
}
