import { InputError } from '../../formats/errors.js';
import { ancestorOf, childOf, streamElements, textOf, type StreamedElement } from '../../formats/xml-stream.js';
import type { ReportItem } from '../item.js';
import { expecting, itemOf, pathOf, secondsOf, tracebackOf, type Bytes, type ReadOptions } from '../reader.js';
import { Reruns } from '../reruns.js';
import { renamed } from '../test-names.js';
import { SuiteOutput } from './junit-output.js';

const SHAPE = { format: 'JUnit', roots: ['testsuites', 'testsuite'] };
const BESIDE_TESTS = /^(testsuites?|properties|property|system-out|system-err|error|failure|skipped)$/;

/** CTest writes these as skipped, but counts them as failed. */
const COULD_NOT_START =
  /^(Unable to find executable|Required Files Missing|Fixture dependency failed|Missing Configuration|Failed to )/i;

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

const isOutput = ({ name }: StreamedElement): boolean => name === 'system-out' || name === 'system-err';

export async function* readJunit(bytes: Bytes, options: ReadOptions): AsyncGenerator<ReportItem> {
  const outline = new Outline();
  const [output, reruns] = [new SuiteOutput(), new Reruns(options.runnerPassed)];
  let document: StreamedElement | undefined;
  let broke = false;
  for await (const element of streamElements(bytes, (each) => outline.pick(each))) {
    const root = ancestorOf(element, ({ parent }) => !parent);
    if (root !== document) {
      // Each document is of another program, whose tests only share their names.
      yield* reruns.add(output.end());
      yield* reruns.end();
      document = root;
    }
    if (element.name === 'testcase') {
      for (const test of reruns.add(output.addTest(testOf(element, options), element.parent))) yield test;
    } else if (isOutput(element)) output.addText(element);
    else {
      broke = true;
      options.onBrokenRun?.(`the suite ${suiteOf(element)?.attributes.name ?? ''} failed: ${describe(element)}`);
    }
  }
  yield* reruns.add(output.end());
  yield* reruns.end();
  if (!broke) outline.end(options);
}

/** Picks the elements to read, and notes what would explain a file without tests. */
class Outline {
  private lastTest?: StreamedElement;
  private readonly failedSuites = new WeakSet<StreamedElement>();
  private stranger?: StreamedElement;
  private claimsResults = false;
  private hasRoot = false;
  private readonly checkRoot = expecting(SHAPE, () => false);

  pick(element: StreamedElement): boolean {
    const { name, parent } = element;
    // Cargo follows its documentation tests with their times.
    if (!parent && name === 'report' && this.hasRoot) return false;
    this.checkRoot(element);
    this.hasRoot = true;
    const last = this.lastTest;
    if (last?.parent && hasFailed(statusOf(last))) this.failedSuites.add(last.parent);
    if (name === 'testcase') {
      this.lastTest = element;
      return true;
    }
    if (!BESIDE_TESTS.test(name)) this.stranger ??= element;
    else this.claimsResults ||= claimsResults(element);
    // A suite's output may be vast, and is not gathered once all its tests are seen to have passed.
    if (isOutput(element)) return !!parent && (last?.parent !== parent || this.failedSuites.has(parent));
    return isFault(element) && (parent?.name === 'testsuite' || parent?.name === 'testsuites');
  }

  end({ onBrokenRun }: ReadOptions): void {
    if (this.lastTest) return;
    if (this.stranger) {
      const { name, line } = this.stranger;
      throw new InputError(`not a JUnit report: it has <${name}>, and no <testcase>`, { line });
    }
    if (this.claimsResults) onBrokenRun?.('the report counts results, but lists no test');
  }
}

/** Cargo counts ignored tests, and does not list them. */
function claimsResults({ name, attributes: { tests, skipped = '0', failures, errors } }: StreamedElement): boolean {
  return Number(failures) > 0 || Number(errors) > 0 || (name === 'testsuite' && Number(tests) > Number(skipped));
}

const hasFailed = (status: string): boolean => status === 'failure' || status === 'error';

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

function testOf(test: StreamedElement, options: ReadOptions): ReportItem {
  const { attributes, children } = test;
  const suite = suiteOf(test)?.attributes;
  const status = statusOf(test);
  const failed = hasFailed(status);
  const attempts = status === 'success' ? children.filter(isAttempt) : [];
  const skipped = childOf(test, 'skipped');
  const faults = failed ? children.filter(isFault) : attempts;
  const fixture = attributes.classname || suite?.name;
  const suites = suiteNamesOf(test);
  const isOfNode = fixture === 'test' && suites.length > 0 && suites[0] !== 'pytest' && suite?.name !== 'test';
  // ExUnit puts the line after the file.
  const [, file, line] = /^(.*?)(?::(\d+))?$/s.exec(attributes.file ?? suite?.file ?? suite?.filepath ?? '') ?? [];
  const item = itemOf('test', {
    fixture,
    name: attributes.name,
    suite: isOfNode ? undefined : suites.filter((name) => name !== fixture).join(' > '),
    status,
    duration: secondsOf(attributes.time),
    file: pathOf(file, options),
    line: attributes.line ?? attributes.lineno ?? line,
    flaky: attempts.length > 0 ? 'true' : undefined,
    traceback: (failed && skipped && faults.length === 0 ? [skipped] : faults).map(describe).join('\n\n'),
    stdout: failed ? tracebackOf('', textOf(test, 'system-out')) : undefined,
    stderr: failed ? tracebackOf('', textOf(test, 'system-err')) : undefined,
    skipReason: status === 'ignore' && skipped ? reasonOf(skipped) : undefined,
  });
  // node:test gives every test the class "test", and a suite for each `describe`.
  return isOfNode ? renamed(item, { fixture: suites.join(' > ') }) : item;
}

/** The outermost first. */
function suiteNamesOf(test: StreamedElement): string[] {
  const names: string[] = [];
  for (let suite = suiteOf(test); suite; suite = suiteOf(suite)) {
    if (suite.attributes.name) names.unshift(suite.attributes.name);
  }
  return names;
}

/** node:test writes "true" where no reason was given. */
function reasonOf({ attributes: { message }, text }: StreamedElement): string {
  return message === 'true' ? '' : tracebackOf(message || text, '');
}

function statusOf({ attributes, children }: StreamedElement): string {
  const skipped = children.find(({ name }) => name === 'skipped');
  // node:test writes both children for an unfinished test that fails, and does not count it as failed.
  if (skipped?.attributes.type === 'todo') return 'ignore';
  // node-tap, which numbers its test cases, has only a property to say so.
  const properties = attributes.id ? children.find(({ name }) => name === 'properties')?.children : undefined;
  if (properties?.some(({ attributes: { name } }) => name === 'skip' || name === 'todo')) return 'ignore';
  if (attributes.status === 'notrun' && COULD_NOT_START.test(skipped?.attributes.message ?? '')) return 'error';
  const outcome = children.find(isFault) ?? skipped;
  const marked = (name: string): string | undefined => MARKS.get(attributes[name]?.toLowerCase() ?? '');
  return OUTCOMES.get(outcome?.name ?? '') ?? marked('status') ?? marked('result') ?? 'success';
}

function describe(fault: StreamedElement): string {
  const { message, type = '' } = fault.attributes;
  return tracebackOf(message, textOf(fault, 'stackTrace') || fault.text) || type;
}
