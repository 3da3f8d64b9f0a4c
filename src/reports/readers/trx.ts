import { childOf, streamElements, textOf, type StreamedElement } from '../../formats/xml-stream.js';
import type { ReportItem } from '../item.js';
import { detached, expecting, itemOf, splitQualifiedName, tracebackOf } from '../reader.js';
import type { Bytes, ReadOptions } from '../reader.js';
import { isFailed, testId } from '../status-item.js';
import { renamed } from '../test-names.js';

const SHAPE = { format: 'TRX', roots: ['TestRun'] };

/** Any other outcome (Error, Timeout, Aborted, …) is an error, as is none: Error is the schema's default. */
const OUTCOMES = new Map([
  ...['Passed', 'PassedButRunAborted', 'Completed', 'Warning'].map((outcome) => [outcome, 'success'] as const),
  ...['NotExecuted', 'NotRunnable', 'Inconclusive', 'Pending'].map((outcome) => [outcome, 'ignore'] as const),
  ['Failed', 'failure'],
]);

/** Past so many waiting tests, a name that looks qualified is taken at its word. */
const MOST_WAITING = 20_000;
const QUALIFIED = /^[^\s(<]+\.[^\s(<.]+(?:$| ?[(<])/;
const ABORTED = /\b(aborted|crashed|catastrophic)\b/i;

export async function* readTrx(bytes: Bytes, { onBrokenRun }: ReadOptions): AsyncGenerator<ReportItem> {
  // A test's class is named only in the definitions, which usually follow the results. Such tests have to wait.
  const waiting: [id: string, test: ReportItem][] = [];
  const classes = new Map<string, string | undefined>();
  let [resultsSeen, anyFailed] = [false, false];
  let outcome = '';
  let complaint: string | undefined;

  const pick = ({ name, parent, attributes }: StreamedElement): boolean => {
    if (name === 'ResultSummary') outcome = attributes.outcome ?? '';
    if (name === 'RunInfo') return attributes.outcome === 'Error';
    return parent?.name === 'Results' || parent?.name === 'TestDefinitions';
  };
  for await (const element of streamElements(bytes, expecting(SHAPE, pick))) {
    if (element.name === 'RunInfo') {
      // xUnit also notes each failed test here.
      const text = textOf(element, 'Text');
      if (!text.endsWith('[FAIL]') && !ABORTED.test(complaint ?? '')) complaint = text;
    } else if (element.parent?.name === 'TestDefinitions') {
      const { id = '' } = element.attributes;
      const className = childOf(element, 'TestMethod')?.attributes.className?.split(',')[0];
      if (className && (!resultsSeen || classes.has(id))) classes.set(detached(id), detached(className));
    } else {
      resultsSeen = true;
      for (const result of leavesOf(element)) {
        const [id, test] = [result.attributes.testId ?? '', testOf(result)];
        anyFailed ||= isFailed(test);
        if (classes.get(id) || (waiting.length >= MOST_WAITING && QUALIFIED.test(test.name ?? ''))) {
          yield inClass(test, classes.get(id));
        } else {
          waiting.push(detached([id, test]));
          classes.set(detached(id), undefined);
        }
      }
    }
  }
  for (const [id, test] of waiting) yield inClass(test, classes.get(id));
  const stopped = ['Aborted', 'Timeout', 'Error'].includes(outcome) || ABORTED.test(complaint ?? '');
  if (stopped || (outcome === 'Failed' && !anyFailed)) {
    onBrokenRun?.(`the test run ended with the outcome ${outcome}${complaint ? `: ${complaint}` : ''}`);
  }
}

/** A test's name is either qualified by its class, or free text in which a dot means nothing. */
function inClass(test: ReportItem, className: string | undefined): ReportItem {
  const { name = '' } = test;
  const split = splitQualifiedName(name);
  if (split.fixture === undefined) return className ? { fixture: className, ...test } : test;
  const lastPartOf = (qualified: string): string | undefined => qualified.split(/[.+]/).at(-1);
  const isQualified = className
    ? name.startsWith(className) || lastPartOf(split.fixture) === lastPartOf(className)
    : QUALIFIED.test(name);
  if (!isQualified) return className ? renamed(test, { fixture: className }) : test;
  // With only the end of its class in its name, it may have a namesake in another namespace.
  return { ...test, ...split, ...(className && !testId(split).startsWith(className) && { suite: className }) };
}

/** A data-driven or ordered test only sums up its inner results. */
function leavesOf(result: StreamedElement): StreamedElement[] {
  const inner = childOf(result, 'InnerResults')?.children ?? [];
  return inner.length > 0 ? inner.flatMap(leavesOf) : [result];
}

function testOf(result: StreamedElement): ReportItem {
  const { testName = '', outcome = '', duration = '' } = result.attributes;
  const status = OUTCOMES.get(outcome) ?? 'error';
  const error = status === 'ignore' ? undefined : childOf(result, 'Output', 'ErrorInfo');
  const outputOf = (name: string): string =>
    status === 'failure' || status === 'error' ? textOf(result, 'Output', name) : '';
  const time = /^(\d+):(\d+):(\d+(?:\.\d+)?)$/.exec(duration)?.map(Number);
  return itemOf('test', {
    name: testName,
    status,
    duration:
      time &&
      Number(
        time
          .slice(1)
          .reduce((sum, part) => sum * 60 + part)
          .toFixed(7),
      ),
    traceback: tracebackOf(textOf(error, 'Message'), textOf(error, 'StackTrace')),
    stdout: outputOf('StdOut'),
    stderr: outputOf('StdErr'),
    skipReason:
      status === 'ignore' ? textOf(result, 'Output', 'ErrorInfo', 'Message') || textOf(result, 'Output', 'StdOut') : '',
  });
}
