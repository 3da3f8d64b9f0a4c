import type { AdmittedBuild } from '../../api/build.js';
import { legalName } from '../../api/names.js';
import type { Reports } from '../../api/reports.js';
import { clip } from '../../formats/clip.js';
import type { ProgramEnd } from '../../protocol/extensions.js';
import { encodeLogLine } from '../../protocol/log.js';
import type { ResultEvent } from '../../protocol/result-reader.js';
import { isTroubleOfOlderSlave } from '../../protocol/trouble.js';
import { CATEGORIES, type ReportItem } from '../../reports/item.js';
import { isFailed, statusOf } from '../../reports/status-item.js';
import { summarize } from '../../reports/summary.js';
import { BlobWriter } from '../../store/blob-writer.js';
import type { Blobs } from '../../store/blobs.js';
import { logKey, reportKey } from '../../store/layout.js';
import { LimitError, type Limits } from '../limits.js';
import type { Settings } from '../settings.js';
import { isExcused, objectionTo, onlyTestsFailed, programEndIn, type Tolerated } from './excuses.js';
import { expectationKeyOf, type Expectations } from './expectations.js';
import type { StoredResult } from './steps.js';
import { readStepItems } from './stored-results.js';

interface Parts {
  settings: Pick<Settings, 'limits'>;
  blobs: Blobs;
}

interface Target {
  build: AdmittedBuild;
  /** Its index in `status.steps`. */
  step: number;
  failed: boolean;
  expects: Expectations;
  /** Judges the step's stored tests, of which this many have failed. Nothing unless all unexpected ones are tolerated. */
  tolerates?: (failedTests: number) => Promise<Tolerated | undefined>;
  /** To be masked in the log and the errors, for a slave that masks nothing itself. */
  secrets: string[];
}

const KEPT_ERRORS = 10;
const KEPT_ENDS = 1000;
const ERROR_LENGTH = 1000;

export const cutNotice = (limits: Limits): string =>
  encodeLogLine('warning', `The log is cut here. ${new LimitError('It', 'logSize', limits).message}.`);

/** Stores one step's result as its events arrive. Nothing of it is visible before `commit`. */
export class Intake {
  private log?: BlobWriter;
  private logIsCut = false;
  private readonly reports = new Map<string, BlobWriter>();
  private readonly refused = new Set<string>();
  private readonly result: StoredResult;
  private readonly tests = { total: 0, success: 0, failure: 0, error: 0, ignore: 0 };
  private readonly ends: ProgramEnd[] = [];

  constructor(
    private readonly parts: Parts,
    private readonly target: Target,
  ) {
    const errorKinds = { exit: 0, tests: 0, other: 0 };
    this.result = {
      failed: target.failed,
      errors: [],
      errorKinds,
      failedTests: 0,
      expectedTests: 0,
      categories: [],
      totals: {},
    };
  }

  async take(events: ResultEvent[]): Promise<void> {
    for (const event of events) {
      if (event.type === 'log') this.addToLog(encodeLogLine(event.level, this.masked(event.text)));
      else if (event.type === 'item') this.addItem(event.category, event.item);
      else if (event.type === 'error') this.takeError(event);
      // No problems is a result. No tests or no coverage only says that nothing was measured.
      else if (event.type === 'no items' && event.category === 'lint') this.addItem(event.category);
    }
    for (const writer of this.writers()) await writer.flush();
  }

  /** `withTotals` is not needed for the last step, after which all reports are read anyway. */
  async commit(withTotals: boolean): Promise<StoredResult> {
    const { build, step } = this.target;
    const { result } = this;
    const stored = Promise.all(
      [...this.reports].map(([category, writer]) => (this.refused.has(category) ? writer.abandon() : writer.end())),
    );
    if (result.failed && !result.trouble && onlyTestsFailed(result) && !isExcused(result)) {
      await stored;
      result.tolerated = await this.target.tolerates?.(result.failedTests);
    }
    this.addObjection();
    await Promise.all([stored, this.log?.end()]);
    const categories = [...this.reports.keys()].filter((category) => !this.refused.has(category));
    const totals: Record<string, Reports[keyof Reports]> = {};
    for (const category of CATEGORIES.filter((known) => categories.includes(known))) {
      if (category === 'test') totals.test = { ...this.tests, items: [] };
      else if (withTotals)
        totals[category] = await summarize(category, readStepItems(this.parts.blobs, build, step, category), 0);
    }
    return { ...this.result, categories, totals };
  }

  async abandon(): Promise<void> {
    await Promise.all(this.writers().map((writer) => writer.abandon()));
  }

  private writers(): BlobWriter[] {
    return [...this.reports.values(), ...(this.log ? [this.log] : [])];
  }

  private addToLog(lines: string): void {
    if (this.logIsCut) return;
    const { limits } = this.parts.settings;
    this.log ??= new BlobWriter(this.parts.blobs, logKey(this.target.build, this.target.step, 'log'));
    this.logIsCut = this.log.length + lines.length > limits.logSize;
    this.log.add(this.logIsCut ? cutNotice(limits) : lines);
  }

  private masked(text: string): string {
    return this.target.secrets.reduce((rest, secret) => rest.replaceAll(secret, '***'), text);
  }

  private takeError({ kind, message, end }: ResultEvent & { type: 'error' }): void {
    if (kind === 'exit' && this.ends.length < KEPT_ENDS) this.ends.push(end ?? programEndIn(message));
    const isOlder = !this.target.build.status.slave?.features?.includes('steps');
    if (
      kind === 'infrastructure' ||
      (kind === 'other' && isOlder && isTroubleOfOlderSlave(clip(message, ERROR_LENGTH)))
    )
      this.result.trouble ??= clip(this.masked(message), ERROR_LENGTH) || 'no cause is given';
    this.addError(this.masked(message), kind === 'infrastructure' ? 'other' : kind);
  }

  /** Fails a step that would otherwise be excused, if a program did not end as a test runner does. */
  private addObjection(): void {
    const { result } = this;
    if (!result.failed || !isExcused(result)) return;
    const excuse = result.tolerated ? 'tolerated' : 'expected';
    const objection = this.ends.map((end) => objectionTo(end, result.failedTests, excuse)).find(Boolean);
    if (!objection) return;
    // It comes first, as the build's message has room for only two.
    const others = result.errors.splice(0);
    this.addError(objection, 'other');
    result.errors.push(...others.slice(0, KEPT_ERRORS - 1));
  }

  private addError(message: string, kind: keyof StoredResult['errorKinds']): void {
    this.result.errorKinds[kind]++;
    if (this.result.errors.length < KEPT_ERRORS) this.result.errors.push(clip(message, ERROR_LENGTH));
    this.addToLog(encodeLogLine('error', message));
  }

  private addItem(given: string, item?: ReportItem): void {
    const { limits } = this.parts.settings;
    const category = this.reports.has(given) ? given : legalName(given);
    let writer = this.reports.get(category);
    if (!writer && this.reports.size >= limits.reportCategories)
      return this.refuse('', 'The number of report categories', 'reportCategories');
    writer ??= new BlobWriter(this.parts.blobs, reportKey(this.target.build, this.target.step, category));
    this.reports.set(category, writer);
    if (!item || this.refused.has(category)) return;
    writer.add(`${JSON.stringify(item)}\n`);
    if (writer.length > limits.reportSize) return this.refuse(category, `The ${category} report`, 'reportSize');
    if (category !== 'test') return;
    this.tests.total++;
    this.tests[statusOf(item)]++;
    if (!isFailed(item)) return;
    this.result.failedTests++;
    if (this.target.expects(expectationKeyOf(item))) this.result.expectedTests++;
  }

  private refuse(category: string, what: string, limit: keyof Limits): void {
    if (this.refused.has(category)) return;
    this.refused.add(category);
    this.result.failed = true;
    this.addError(new LimitError(what, limit, this.parts.settings.limits).message, 'other');
  }
}
