/** Adds finished builds to a stored history, in memory that does not grow with their tests. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { BuildResults, TestResult } from './build-results.js';
import { identify } from './identity.js';
import { appender, combine, NOT_RUN, TestCode, type Append } from './outcomes.js';
import { bucketOf, BUCKETS, recordsByBucket, type Header, type NameRecord, type TestRecord } from './records.js';
import { isTimed } from './run.js';

const KEPT_DURATIONS = 10;
const UNPACKED = 8 * 1024;

/** A result, and the index of its build among those being added. */
export type AddedResult = [build: number, result: TestResult];

/** Builds to add, and how to append their letters to the outcomes so far. */
export interface Addition {
  builds: readonly BuildResults[];
  append: Append;
}

export function additionTo(header: Header, builds: readonly BuildResults[], dropped?: ReadonlySet<number>): Addition {
  return { builds, append: appender(header.runs.map(({ number }) => !dropped?.has(number))) };
}

/** The tests of the builds must have been read. */
export function headerWith(header: Header, { builds, append }: Addition, dropped?: ReadonlySet<number>): Header {
  const before = new Map(header.steps);
  const added = builds.map((build) => build.steps());
  const ids = new Set([...before.keys(), ...added.flatMap((codes) => [...codes.keys()])]);
  const steps = [...ids].map((id): [string, string] => [
    id,
    append(before.get(id) ?? '', added.map((codes) => codes.get(id) ?? NOT_RUN).join('')),
  ]);
  return {
    ...header,
    ...(builds.some(({ hasRenames }) => hasRenames) && { hasRenames: true }),
    runs: [...header.runs.filter(({ number }) => !dropped?.has(number)), ...builds.map(({ run }) => run)],
    steps: steps.filter(([, outcomes]) => hasAnyResult(outcomes)),
  };
}

const hasAnyResult = (packed: string): boolean => /[a-z]/.test(packed);

/** Adds one build's results of one name to the tests of that name, and gives each test's letter. */
function addResults(tests: TestRecord[], build: BuildResults, results: TestResult[]): string[] {
  const codes: string[] = [];
  for (const [place, index] of identify(results, tests, build.stepIds).entries()) {
    const { step, dir, suite, file, split, code, duration, since } = results[place] as TestResult;
    const test = (tests[index] ??= { step, outcomes: '', durations: [] });
    test.formerly ??= results[place]?.formerly;
    const before = codes[index] ?? NOT_RUN;
    Object.assign(test, { step, dir, split, suite: suite ?? test.suite, file: file ?? test.file });
    codes[index] = combine(before, code);
    if (isTimed(build.run) && code !== TestCode.skipped && (before === NOT_RUN || before === TestCode.skipped))
      test.durations = [...test.durations.slice(1 - KEPT_DURATIONS), duration ?? null];
    if (since && !test.inherited?.some(([, known]) => known === since))
      test.inherited = [...(test.inherited ?? []), [build.run.number, since]];
  }
  return codes;
}

/** The records with the results added, and without the tests that no remaining run has. It changes what it is given. */
export function recordsWith(records: NameRecord[], results: Iterable<AddedResult>, addition: Addition): NameRecord[] {
  const byName = new Map<string, { tests: TestRecord[]; results: TestResult[][] }>(
    records.map(({ name, tests }) => [name, { tests, results: [] }]),
  );
  for (const [build, result] of results) {
    const entry = byName.get(result.name) ?? { tests: [], results: [] };
    (entry.results[build] ??= []).push(result);
    byName.set(result.name, entry);
  }
  return [...byName].flatMap(([name, { tests, results: own }]) => {
    const codes = addition.builds.map((build, index) => (own[index] ? addResults(tests, build, own[index]) : []));
    for (const [index, test] of tests.entries())
      test.outcomes = addition.append(test.outcomes, codes.map((each) => each[index] ?? NOT_RUN).join(''));
    const left = tests.filter(({ outcomes }) => hasAnyResult(outcomes));
    return left.length > 0 ? { name, tests: left } : [];
  });
}

/** The results of one bucket, compressed while they wait for their turn. */
class Bucket {
  readonly #packed: Buffer[] = [];
  #text = '';

  add(result: AddedResult): void {
    this.#text += `${JSON.stringify(result)}\n`;
    if (this.#text.length < UNPACKED) return;
    // What zlib gives is a view of a larger buffer, which would stay alive with it.
    this.#packed.push(Buffer.from(deflateRawSync(this.#text, { level: 1, memLevel: 4, windowBits: 13 })));
    this.#text = '';
  }

  take(): AddedResult[] {
    const text = this.#packed.map((bytes) => inflateRawSync(bytes).toString()).join('') + this.#text;
    return JSON.parse(`[${text.slice(0, -1).replaceAll('\n', ',')}]`) as AddedResult[];
  }
}

/** Reads the builds' tests, and gives all records with them added, a bucket at a time. */
export async function mergeAll(
  lines: AsyncIterable<string[]>,
  addition: Addition,
): Promise<AsyncIterable<NameRecord[]>> {
  const buckets = Array.from({ length: BUCKETS }, () => new Bucket());
  for (const [index, build] of addition.builds.entries()) {
    for await (const results of build.tests())
      for (const result of results) buckets[bucketOf(result.name)]?.add([index, result]);
  }
  return (async function* () {
    for await (const records of recordsByBucket(lines)) {
      const merged = recordsWith(records, buckets.shift()?.take() ?? [], addition);
      if (merged.length > 100) await nextTurn();
      yield merged;
    }
  })();
}
