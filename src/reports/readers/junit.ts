import { ancestorOf, streamElements, textOf, type StreamedElement } from '../../formats/xml-stream.js';
import type { ReportItem } from '../item.js';
import { expecting, itemOf, relativise, secondsOf, tracebackOf, type Bytes, type ReadOptions } from '../reader.js';

const SHAPE = { format: 'JUnit', roots: ['testsuites', 'testsuite'] };

/** The children of a test case that tell its status. */
const OUTCOMES = new Map([
  ['failure', 'failure'],
  ['error', 'error'],
  ['skipped', 'ignore'],
]);

/** What GoogleTest, CTest and others put in `status` or `result` in place of a child. */
const MARKS = new Map([
  ...['notrun', 'skipped', 'disabled', 'ignored', 'suppressed', 'untested'].map((mark) => [mark, 'ignore'] as const),
  ...['fail', 'failed', 'failure'].map((mark) => [mark, 'failure'] as const),
  ['error', 'error'],
]);

/** The earlier attempts of a test, as Surefire, Gradle, nextest and pytest's plug-ins record them. */
const ATTEMPTS = ['flakyFailure', 'flakyError', 'rerunFailure', 'rerunError', 'rerun'];

const isAttempt = ({ name }: StreamedElement): boolean => ATTEMPTS.includes(name);
const isFault = ({ name }: StreamedElement): boolean => name === 'failure' || name === 'error';

export async function* readJunit(bytes: Bytes, options: ReadOptions): AsyncGenerator<ReportItem> {
  const pick = (element: StreamedElement): boolean =>
    element.name === 'testcase' || (isFault(element) && element.parent?.name === 'testsuite');
  for await (const element of streamElements(bytes, expecting(SHAPE, pick))) {
    if (element.name === 'testcase') yield testOf(element, options.baseDir);
    else options.onBrokenRun?.(`the suite ${suiteOf(element)?.attributes.name ?? ''} failed: ${describe(element)}`);
  }
}

export function suiteOf(element: StreamedElement): StreamedElement | undefined {
  return ancestorOf(element, ({ name }) => name === 'testsuite');
}

/** Bitten's own commands go by the first child that tells a status, and by nothing else. */
export function firstOutcome({ children }: StreamedElement): {
  status: string;
  outcome?: StreamedElement;
  flaky?: 'true';
} {
  const outcome = children.find(({ name }) => OUTCOMES.has(name));
  if (outcome) return { status: OUTCOMES.get(outcome.name) ?? 'error', outcome };
  return { status: 'success', flaky: children.some(isAttempt) ? 'true' : undefined };
}

function testOf(test: StreamedElement, baseDir: string | undefined): ReportItem {
  const { attributes, children } = test;
  const suite = suiteOf(test)?.attributes;
  const status = statusOf(test);
  const failed = status === 'failure' || status === 'error';
  const attempts = status === 'success' ? children.filter(isAttempt) : [];
  return itemOf('test', {
    fixture: attributes.classname || suite?.name,
    name: attributes.name,
    suite: attributes.classname && suite?.name !== attributes.classname ? suite?.name : undefined,
    status,
    duration: secondsOf(attributes.time),
    file: relativise(attributes.file ?? suite?.file ?? '', baseDir),
    line: attributes.line,
    flaky: attempts.length > 0 ? 'true' : undefined,
    traceback: (failed ? children.filter(isFault) : attempts).map(describe).join('\n\n'),
    stdout: failed ? tracebackOf('', textOf(test, 'system-out')) : undefined,
  });
}

function statusOf({ attributes, children }: StreamedElement): string {
  const skipped = children.find(({ name }) => name === 'skipped');
  // node:test writes both children for an unfinished test that fails, and does not count it as failed.
  if (skipped?.attributes.type === 'todo') return 'ignore';
  // node-tap, which numbers its test cases, has only a property to say so.
  const properties = attributes.id ? children.find(({ name }) => name === 'properties')?.children : undefined;
  if (properties?.some(({ attributes: { name } }) => name === 'skip' || name === 'todo')) return 'ignore';
  const outcome = children.find(isFault) ?? skipped;
  const marked = (name: string): string | undefined => MARKS.get(attributes[name]?.toLowerCase() ?? '');
  return OUTCOMES.get(outcome?.name ?? '') ?? marked('status') ?? marked('result') ?? 'success';
}

function describe(fault: StreamedElement): string {
  const { message, type = '' } = fault.attributes;
  return tracebackOf(message, textOf(fault, 'stackTrace') || fault.text) || type;
}
