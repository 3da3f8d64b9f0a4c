/** `bitten:retry`: runs the rest of a step again while it fails. */
import { firstFew, plural } from '../../formats/clip.js';
import type { StepError } from '../../protocol/result-writer.js';
import type { ReportItem } from '../../reports/item.js';
import { isFailed, testId } from '../../reports/status-item.js';
import type { Command } from '../plugin.js';
import { chooseRetry, hasBrokenOff } from '../retry/choose.js';
import { uniteCoverage } from '../retry/merge-coverage.js';
import { mergeTests, type Rerun } from '../retry/merge-tests.js';
import type { RunningBuild } from '../runtime/build.js';
import { HeldReports } from './held-reports.js';
import type { StepRecord } from './record.js';
import type { TestList } from './test-list.js';

/** Matching the tests of two runs takes memory for each. */
const MOST_TESTS = 200_000;
const NAMES_SHOWN = 3;
const MOST_RETRIES = 10;

export const retryCommand = (record: StepRecord, onRetries: (times: number) => void): Command => ({
  required: ['times'],
  run({ times = '' }) {
    if (record.held) throw new Error('a step can have only one');
    if (!/^\d+$/.test(times) || Number(times) > MOST_RETRIES)
      throw new Error(`times must be a whole number up to ${MOST_RETRIES}, not "${times}"`);
    onRetries(Number(times));
  },
});

function hasFailure(tests: Iterable<ReportItem>): boolean {
  for (const item of tests) if (isFailed(item)) return true;
  return false;
}

export class Retrier {
  /** Of all runs so far, merged. */
  #reports: HeldReports;
  readonly #stamps = new Map<string, string | undefined>();

  constructor(
    private readonly build: RunningBuild,
    private readonly record: StepRecord,
    private readonly list: TestList | undefined,
  ) {
    this.#reports = new HeldReports(build.slave.workDir);
  }

  /** Leaves in the record the errors of the last run, and one report of each category. */
  async run(retries: number, commands: () => Promise<void>): Promise<void> {
    const { build, record, list } = this;
    try {
      await this.#runInto(this.#reports, commands);
      await list?.noteRun(hasBrokenOff(record.errors));
      let retry = 0;
      while (retry < retries && !record.inTrouble && (retry > 0 || record.failed)) {
        const tests = this.#reports.items('test');
        const files = chooseRetry({ errors: record.errors, tests, list, expectedAs: build.expectedAs });
        if (!files) break;
        if (this.#reports.count('test') > MOST_TESTS) {
          record.write('warning', `It is not tried again, as it has more than ${MOST_TESTS} tests; use shards\n`);
          break;
        }
        this.#announce(`Retry ${++retry} of ${retries}`, record.errors.splice(0), files);
        await this.#runAgain(files, commands);
      }
      if (retry > 0) this.#restateFailures();
      for (const [category, generator] of this.#reports.categories())
        await record.reports.add(category, generator, this.#reports.items(category));
    } finally {
      this.#reports.close();
    }
  }

  async #runInto(reports: HeldReports, commands: () => Promise<void>): Promise<void> {
    this.record.held = reports;
    try {
      await commands();
    } finally {
      this.record.held = undefined;
    }
    for (const [file, stamp] of reports.stamps) this.#stamps.set(file, stamp);
  }

  #announce(retry: string, errors: StepError[], files: readonly string[] | 'all'): void {
    for (const { message } of errors) this.record.write('warning', `${message}\n`);
    const what = files === 'all' ? 'the whole step' : firstFew(files, 10);
    this.record.write('warning', `${retry}: ${what}\n`);
    this.record.flush();
  }

  async #runAgain(files: readonly string[] | 'all', commands: () => Promise<void>): Promise<void> {
    const { build, record, list } = this;
    const [earlier, later] = [this.#reports, new HeldReports(build.slave.workDir, this.#stamps)];
    const merged = (this.#reports = new HeldReports(build.slave.workDir));
    try {
      await list?.offer(files === 'all' ? list.files : files);
      await this.#runInto(later, commands);
      // The report of an earlier run, if it is still there, has been counted again.
      if (!hasFailure(later.items('test'))) this.#dropTestErrors();
      if (earlier.count('test') > 0 && later.count('test') === 0) record.error('The retry has reported no test');
      if (later.count('test') > MOST_TESTS) record.error(`The retry has reported more than ${MOST_TESTS} tests`);
      for (const [category, generator] of new Map([...later.categories(), ...earlier.categories()])) {
        const [before, after] = [() => earlier.items(category), () => later.items(category)];
        const isReplaced = !earlier.categories().has(category) || (files === 'all' && later.categories().has(category));
        if (category === 'coverage') await merged.add(category, generator, uniteCoverage(before(), after()));
        else if (category === 'test' && later.count('test') <= MOST_TESTS)
          await merged.add(category, generator, mergeTests(before, after, this.#rerunOf(files)));
        else await merged.add(category, generator, isReplaced ? after() : before());
      }
    } finally {
      earlier.close();
      later.close();
    }
  }

  #rerunOf(files: readonly string[] | 'all'): Rerun {
    const { list, record } = this;
    const given = new Set(files === 'all' ? [] : files);
    return {
      shareOf(item) {
        const possible = files === 'all' ? undefined : list?.locator.filesOf(item);
        return possible ? possible.filter((file) => given.has(file)).length / (possible.length || 1) : 1;
      },
      hasPassedWhole(item) {
        const file = list?.locator.fileNamedBy(item);
        return file !== undefined && list?.tally.hasPassed(file) === true && !hasBrokenOff(record.errors);
      },
    };
  }

  /** The last run has counted only its own tests, and may have read an earlier run's report. */
  #restateFailures(): void {
    const { record } = this;
    const names: string[] = [];
    let failed = 0;
    for (const item of this.#reports.items('test'))
      if (isFailed(item) && ++failed <= NAMES_SHOWN) names.push(testId(item));
    const own = record.errors.findIndex(({ kind }) => kind === 'tests');
    if (own >= 0) record.errors.splice(own, 1);
    const list = names.join(', ') + (failed > names.length ? ', …' : '');
    if (failed > 0)
      record.error(`${failed} of ${plural(this.#reports.count('test'), 'test')} failed: ${list}`, 'tests');
    else this.#dropTestErrors();
  }

  #dropTestErrors(): void {
    const { errors } = this.record;
    errors.splice(0, Infinity, ...errors.filter(({ kind }) => kind !== 'tests'));
  }
}
