import { ancestorOf, streamElements, textOf, type StreamedElement } from '../../formats/xml-stream.js';
import type { ReportItem } from '../item.js';
import { expecting, itemOf, secondsOf, splitQualifiedName, tracebackOf } from '../reader.js';
import type { Bytes, ReadOptions } from '../reader.js';

const SHAPE = { format: 'NUnit', roots: ['test-run', 'test-results', 'test-suite'] };

/** The values of `result` in versions 2.5 and 3. Any other is an error. */
const RESULTS = new Map([
  ['success', 'success'],
  ['passed', 'success'],
  ['warning', 'success'],
  ['failure', 'failure'],
  ['failed', 'failure'],
  ['ignored', 'ignore'],
  ['skipped', 'ignore'],
  ['inconclusive', 'ignore'],
]);

export async function* readNunit(bytes: Bytes, { onBrokenRun }: ReadOptions): AsyncGenerator<ReportItem> {
  let [runFailed, explained] = [false, false];
  const pick = (element: StreamedElement): boolean => {
    const { result, site, fullname, runstate } = element.attributes;
    runFailed ||= !element.parent && result === 'Failed';
    // The tests of such a suite have passed, or there are none.
    if (element.name === 'test-suite' && result === 'Failed' && (site === 'TearDown' || runstate === 'NotRunnable')) {
      explained = true;
      onBrokenRun?.(`the suite ${fullname ?? ''} ${site === 'TearDown' ? 'failed in its tear-down' : 'could not run'}`);
    }
    return element.name === 'test-case';
  };
  for await (const test of streamElements(bytes, expecting(SHAPE, pick))) {
    const status = statusOf(test);
    const failed = status === 'failure' || status === 'error';
    explained ||= failed;
    const assembly = ancestorOf(test, ({ attributes }) => attributes.type === 'Assembly')?.attributes.name;
    yield itemOf('test', {
      ...namesOf(test),
      suite: assembly?.split(/[\\/]/).at(-1),
      status,
      duration: secondsOf(test.attributes.duration ?? test.attributes.time),
      traceback: tracebackOf(textOf(test, 'failure', 'message'), textOf(test, 'failure', 'stack-trace')),
      stdout: failed ? textOf(test, 'output') : undefined,
      skipReason: status === 'ignore' ? textOf(test, 'reason', 'message') : undefined,
    });
  }
  if (runFailed && !explained) onBrokenRun?.('the run failed, although none of its tests did');
}

function namesOf({ attributes: { name = '', fullname, classname } }: StreamedElement): ReportItem {
  if (fullname === undefined) return splitQualifiedName(name);
  // Unlike the class name, the full name tells the instances of a parameterised fixture apart.
  return { fixture: fullname.endsWith(`.${name}`) ? fullname.slice(0, -name.length - 1) : (classname ?? ''), name };
}

function statusOf({ attributes: { result, label, executed, success } }: StreamedElement): string {
  if (result === undefined) {
    if (executed?.toLowerCase() === 'false') return 'ignore';
    return success?.toLowerCase() === 'true' ? 'success' : 'failure';
  }
  const status = RESULTS.get(result.toLowerCase()) ?? 'error';
  return status === 'failure' && ['Error', 'Invalid', 'Cancelled'].includes(label ?? '') ? 'error' : status;
}
