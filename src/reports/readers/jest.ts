import { InputError } from '../../formats/errors.js';
import type { ReportItem } from '../item.js';
import { listAt, numberAt, streamJson, textAt } from '../json.js';
import { itemOf, pathOf, tracebackOf, type Bytes, type ReadOptions } from '../reader.js';
import { isFailed } from '../status-item.js';

const PATHS = ['$.testResults.*', '$.success', '$.wasInterrupted', '$.numTotalTests'];

/** Any other is an error. */
const STATUSES = new Map([
  ['passed', 'success'],
  ['failed', 'failure'],
  ...['pending', 'skipped', 'todo', 'disabled'].map((status) => [status, 'ignore'] as const),
]);

/** The output of `jest --json`, which Vitest writes too. It is read a test file at a time. */
export async function* readJest(bytes: Bytes, options: ReadOptions): AsyncGenerator<ReportItem> {
  const run = new Map<unknown, unknown>();
  let [recognised, explained] = [false, false];
  for await (const { keys, value } of streamJson(bytes, PATHS)) {
    if (keys[0] !== 'testResults') {
      run.set(keys[0], value);
      continue;
    }
    recognised = true;
    const file = pathOf(textAt(value, 'name'), options);
    const tests = listAt(value, 'assertionResults').map((result) => testOf(result, file));
    const message = tracebackOf('', textAt(value, 'message'));
    const failed = tests.some(isFailed);
    explained ||= failed || textAt(value, 'status') === 'failed';
    yield* tests;
    // The file did not load, or a hook failed after its tests.
    if (!failed && textAt(value, 'status') === 'failed')
      yield itemOf('test', { name: file, file, status: 'error', traceback: message });
  }
  if (!recognised && run.get('numTotalTests') !== 0)
    throw new InputError('not the output of jest --json: it has no "testResults"');
  if (run.get('wasInterrupted') === true) options.onBrokenRun?.('the run was interrupted');
  else if (run.get('success') === false && !explained)
    options.onBrokenRun?.('the run failed, although none of its tests did');
}

function testOf(result: unknown, file: string): ReportItem {
  const given = textAt(result, 'status') ?? '';
  const status = STATUSES.get(given) ?? 'error';
  const textsAt = (key: string): string[] => listAt(result, key).flatMap((each) => textAt(each) || []);
  // Jest counts the attempts. Vitest leaves the failures of earlier ones on a test that passed.
  const failures = [...textsAt('failureMessages'), ...(status === 'success' ? textsAt('retryReasons') : [])];
  const flaky = status === 'success' && ((numberAt(result, 'invocations') ?? 1) > 1 || failures.length > 0);
  const milliseconds = numberAt(result, 'duration');
  return itemOf('test', {
    fixture: textsAt('ancestorTitles').join(' > '),
    name: textAt(result, 'title'),
    status,
    duration: milliseconds && Math.round(milliseconds * 1000) / 1e6,
    file,
    line: numberAt(result, 'location', 'line'),
    flaky: flaky ? 'true' : undefined,
    traceback: tracebackOf('', failures.join('\n\n')),
    skipReason: given === 'todo' ? 'todo' : undefined,
  });
}
