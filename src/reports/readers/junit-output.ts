import { ancestorOf, type StreamedElement } from '../../formats/xml-stream.js';
import type { ReportItem } from '../item.js';
import { detached, tracebackOf } from '../reader.js';
import { withoutMiddle } from '../shortlist.js';
import { isFailed } from '../status-item.js';

const MAX_OUTPUT = 16 * 1024;
/** Each copy of the output adds to the report's size. */
const MOST_COPIES = 20;
/** Characters of tests that may wait for their suite's output. */
const MEMORY = 4 << 20;

/** Gives failing tests the output of their suite. That comes last, so from a suite's first failure on its tests wait. */
export class SuiteOutput {
  private readonly texts = new WeakMap<StreamedElement, string>();
  private waiting: ReportItem[] = [];
  private suite?: StreamedElement;
  private room = MEMORY;

  /** Gives the tests that need not wait any longer. */
  addTest(test: ReportItem, suite: StreamedElement | undefined): ReportItem[] {
    const ready = suite === this.suite ? [] : this.end();
    this.suite = suite;
    const failed = isFailed(test);
    // When room is short, passes go ahead.
    if (!failed && (this.waiting.length === 0 || this.room < MEMORY / 2)) return [...ready, test];
    this.waiting.push(detached(test));
    this.room -= JSON.stringify(test).length;
    return this.room < 0 ? [...ready, ...this.end()] : ready;
  }

  addText({ parent, text }: StreamedElement): void {
    if (!parent) return;
    const joined = [this.texts.get(parent), tracebackOf('', text)].filter(Boolean).join('\n');
    if (joined) this.texts.set(parent, detached(withoutMiddle(joined, MAX_OUTPUT)));
  }

  end(): ReportItem[] {
    const { waiting, suite } = this;
    [this.waiting, this.room] = [[], MEMORY];
    const speaker = suite && (this.texts.has(suite) ? suite : ancestorOf(suite, (outer) => this.texts.has(outer)));
    const output = speaker && this.texts.get(speaker);
    if (output) for (const test of waiting.filter(isFailed).slice(0, MOST_COPIES)) test.suiteOutput = output;
    return waiting;
  }
}
