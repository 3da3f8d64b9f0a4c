import type { ReportItem } from './item.js';
import { detached, itemOf } from './reader.js';
import { isFailed } from './status-item.js';

/** Characters of failures that may wait for a pass. Later ones count as failures. */
const MEMORY = 16 << 20;

/** Makes one flaky pass of a test's failures and the pass that follows them, if the runner was content with that. */
export class Reruns {
  private readonly failures = new Map<string, ReportItem[]>();
  private room = MEMORY;

  constructor(private readonly runnerPassed = false) {}

  /** Gives the tests that are settled. */
  add(tests: ReportItem[]): ReportItem[] {
    return this.runnerPassed ? tests.map((test) => this.take(test)).filter((test) => test !== undefined) : tests;
  }

  /** The failures that no pass followed. */
  end(): ReportItem[] {
    const left = [...this.failures.values()].flat();
    this.failures.clear();
    this.room = MEMORY;
    return left;
  }

  private take(test: ReportItem): ReportItem | undefined {
    const key = JSON.stringify([test.fixture, test.name, test.suite, test.file]);
    const earlier = this.failures.get(key);
    if (isFailed(test)) {
      if ((this.room -= JSON.stringify(test).length) < 0) return test;
      if (!earlier?.push(detached(test))) this.failures.set(key, [detached(test)]);
      return undefined;
    }
    if (!earlier || test.status !== 'success') return test;
    this.failures.delete(key);
    const { traceback, stdout, stderr } = earlier[0] ?? {};
    return { ...test, ...itemOf('test', { flaky: 'true', traceback, stdout, stderr }) };
  }
}

export async function* withoutReruns(
  tests: AsyncIterable<ReportItem>,
  runnerPassed?: boolean,
): AsyncGenerator<ReportItem> {
  const reruns = new Reruns(runnerPassed);
  for await (const test of tests) for (const settled of reruns.add([test])) yield settled;
  yield* reruns.end();
}
