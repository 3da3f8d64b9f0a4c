/** What a configuration's history says of each of its tests. */
import type { BuildConfiguration } from '../../api/configuration.js';
import type { TestOrder, TestRun, TestStatistics } from '../../api/test-statistics.js';
import { evidenceOf, type Evidence } from './evidence.js';
import { sinceOf } from './failure.js';
import type { History, Series } from './history.js';
import { identify, type Whereabouts } from './identity.js';
import { Lineage } from './lineage.js';
import { onsetOf } from './onset.js';
import { StepCode, TestCode, unpack } from './outcomes.js';
import { BUCKETS, type NameRecord, type TestRecord } from './records.js';
import { isEvidence, isTimed, type Run } from './run.js';
import { failedByChance, flakinessOf, isSampleOf, testTrack, type Track } from './track.js';

export interface TestQuery {
  limit: number;
  platform?: string;
  /** Only tests whose name has this text, in either case. */
  text?: string;
  /** Only the tests of this name, each with its runs. */
  name?: string;
}

interface Figures extends Pick<TestStatistics, 'runs' | 'failures' | 'flakes' | 'since' | 'failingSince'> {
  track: Track;
}

/** One test, as its record in each series that has it. */
type Records = [SeriesReader, TestRecord][];
type Compare = (a: TestStatistics, b: TestStatistics) => number;

const byText = (a = '\uffff', b = '\uffff'): number => (a < b ? -1 : a > b ? 1 : 0);
const byName: Compare = (a, b) => byText(a.id, b.id);
const ORDERS: Record<TestOrder, Compare> = {
  flakiest: (a, b) => b.flakeRate - a.flakeRate || b.failures - a.failures || byName(a, b),
  slowest: (a, b) => (b.duration ?? -1) - (a.duration ?? -1) || byName(a, b),
  failing: (a, b) => byText(a.failingSince, b.failingSince) || b.failures - a.failures || byName(a, b),
  name: byName,
};

/** One series while it is being read. Most tests have fared alike, so their figures are worked out once. */
class SeriesReader {
  readonly #known = new Map<string, Figures>();
  /** The results of the main branch, the newest first. */
  readonly #main: Run[];

  constructor(
    readonly series: Series,
    private readonly evidence: Evidence,
    readonly buckets: AsyncIterator<NameRecord[]>,
  ) {
    const { byNumber, mainBranch = '' } = evidence.runs;
    this.#main = byNumber
      .filter((run) => run.counts && run.tip && isEvidence(run) && run.branch === mainBranch)
      .reverse();
  }

  figuresOf({ step, outcomes, inherited }: TestRecord): Figures {
    const key = `${outcomes} ${step} ${inherited?.join()}`;
    const figures =
      this.#known.get(key) ??
      this.#count(testTrack(this.evidence, { step, outcomes: unpack(outcomes), inherited, hasNamesakes: false }));
    this.#known.set(key, figures);
    return figures;
  }

  runsOf(test: TestRecord): TestRun[] {
    const { runs } = this.evidence;
    const [{ track }, outcomes] = [this.figuresOf(test), unpack(test.outcomes)];
    const results = runs.all.filter((run) => isSampleOf(runs, track, run));
    const timed = runs.all.filter((run) => isTimed(run) && track.resultIn(run)).reverse();
    const durations = new Map(test.durations.toReversed().map((duration, index) => [timed[index], duration]));
    return results.map((run) => {
      const duration = durations.get(run) ?? undefined;
      return {
        number: run.number,
        platform: this.series.platform,
        matrix: Object.keys(this.series.matrix ?? {}).length > 0 ? this.series.matrix : undefined,
        branch: run.branch || undefined,
        revision: run.revision || undefined,
        finishedAt: run.finishedAt,
        status: track.resultIn(run) === 'pass' ? 'success' : 'failure',
        expected: runs.codeOf(outcomes, run) === TestCode.expected || undefined,
        flaky: failedByChance(runs, track, run) || undefined,
        search: run.search && true,
        duration: duration && duration / 1000,
      };
    });
  }

  #count(track: Track): Figures {
    const { runs, steps } = this.evidence;
    const { results, flakes } = flakinessOf(runs, track);
    const failures = runs.all.filter((run) => isSampleOf(runs, track, run) && track.resultIn(run) !== 'pass').length;
    const ranStep = (run: Run): boolean =>
      [StepCode.passed, StepCode.testsFailed].some((code) => code === runs.codeOf(steps.get(track.step), run));
    const last = this.#main.find((run) => track.resultIn(run) ?? ranStep(run));
    const figures = { track, runs: results, failures, flakes };
    if (!last || track.resultIn(last) !== 'fail' || failedByChance(runs, track, last)) return figures;
    const lineage = new Lineage(runs, last);
    const onset = onsetOf(lineage, track);
    const failed = lineage.slice(0, onset.distance + 1).flatMap((ancestor) => onset.observedAt(ancestor));
    const [failingSince] = failed.flatMap(({ run, passed }) => (passed ? [] : run.finishedAt)).sort();
    return { ...figures, since: sinceOf(lineage, track, onset) || undefined, failingSince };
  }
}

const firstRecordOf = (records: Records): TestRecord => (records as [Records[0]])[0][1];

/** Adds one series' tests of a name. Platforms may run namesakes in different orders, or only some of them. */
function addNamesakes(namesakes: Records[], reader: SeriesReader, tests: TestRecord[]): void {
  const inAnyStep = ({ dir, suite, file }: TestRecord): Whereabouts => ({ step: '', dir, suite, file });
  const indexes = identify(tests.map(inAnyStep), namesakes.map(firstRecordOf).map(inAnyStep), new Set());
  for (const [place, index] of indexes.entries()) (namesakes[index] ??= []).push([reader, tests[place] as TestRecord]);
}

/** For each of several namesakes, the first thing in which all differ; or else what there is, and its number. */
function placesOf(namesakes: Records[]): string[] {
  if (namesakes.length < 2) return [];
  const tests = namesakes.map(firstRecordOf);
  const field = (['suite', 'file', 'dir', 'step'] as const).find(
    (name) => new Set(tests.map((test) => test[name]).filter(Boolean)).size === tests.length,
  );
  return tests.map((test, index) =>
    field
      ? `${field === 'step' ? 'step ' : ''}${test[field]}`
      : [test.suite, test.file, `no. ${index + 1}`].filter(Boolean).join(', '),
  );
}

function statisticsOf(id: string, place: string | undefined, records: Records, withRuns: boolean): TestStatistics {
  const { split, suite, file } = firstRecordOf(records);
  const figures = records.map(([reader, test]) => reader.figuresOf(test));
  const sum = (field: 'runs' | 'failures' | 'flakes'): number =>
    figures.reduce((total, each) => total + each[field], 0);
  const durations = records.flatMap(([, test]) => test.durations.filter((each) => each !== null)).sort((a, b) => a - b);
  const median = durations[durations.length >> 1];
  const [longest] = figures.toSorted((a, b) => byText(a.failingSince, b.failingSince));
  return {
    id,
    fixture: split ? id.slice(0, split) : undefined,
    name: (split ? id.slice(split + 1) : id) || undefined,
    suite,
    file,
    place,
    runs: sum('runs'),
    failures: sum('failures'),
    flakes: sum('flakes'),
    flakeRate: Math.round((10_000 * sum('flakes')) / Math.max(sum('runs'), 1)) / 10_000,
    duration: median && median / 1000,
    since: longest?.since,
    failingSince: longest?.failingSince,
    history: withRuns
      ? records.flatMap(([reader, test]) => reader.runsOf(test)).sort((a, b) => b.number - a.number)
      : undefined,
  };
}

async function* testsOf(readers: SeriesReader[], { name: only, text }: TestQuery): AsyncIterable<TestStatistics[]> {
  const isWanted = ({ name }: NameRecord): boolean =>
    (only ?? name) === name && (!text || name.toLowerCase().includes(text.toLowerCase()));
  for (let bucket = 0; bucket < BUCKETS; bucket++) {
    const names = new Map<string, Records[]>();
    for (const reader of readers) {
      const next = await reader.buckets.next();
      for (const { name, tests } of next.done ? [] : next.value.filter(isWanted)) {
        const namesakes = names.get(name) ?? [];
        addNamesakes(namesakes, reader, tests);
        names.set(name, namesakes);
      }
    }
    yield [...names].flatMap(([id, namesakes]) => {
      const places = placesOf(namesakes);
      return namesakes.map((records, index) => statisticsOf(id, places[index], records, only !== undefined));
    });
  }
}

/** The first tests in each of these orders, and how many there are in all. It reads every series once. */
export async function testStatistics(
  history: History,
  configuration: BuildConfiguration,
  query: TestQuery,
  orders: readonly TestOrder[],
): Promise<{ lists: TestStatistics[][]; total: number }> {
  const all = history.seriesOf(configuration).filter(({ platform }) => (query.platform ?? platform) === platform);
  const firstOf = (tests: TestStatistics[], order: TestOrder): TestStatistics[] =>
    tests.sort(ORDERS[order]).slice(0, query.limit);
  const read = async (readers: SeriesReader[]): Promise<{ lists: TestStatistics[][]; total: number }> => {
    const series = all[readers.length];
    if (series) {
      return history.readTests(series, (runs, { steps }, buckets) =>
        read([...readers, new SeriesReader(series, evidenceOf(runs, steps, []), buckets[Symbol.asyncIterator]())]),
      );
    }
    let [lists, total] = [orders.map((): TestStatistics[] => []), 0];
    for await (const tests of testsOf(readers, query)) {
      total += tests.length;
      lists = orders.map((order, index) => {
        const list = (lists[index] ?? []).concat(tests);
        return list.length > 2 * query.limit ? firstOf(list, order) : list;
      });
    }
    return { lists: orders.map((order, index) => firstOf(lists[index] ?? [], order)), total };
  };
  return read([]);
}
