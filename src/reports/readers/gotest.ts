import { InputError } from '../../formats/errors.js';
import type { ReportItem } from '../item.js';
import { numberAt, objectOn, textAt } from '../json.js';
import { readLines } from '../lines.js';
import { Output } from '../output.js';
import { itemOf, type Bytes, type ReadOptions } from '../reader.js';

const STATUSES = new Map([
  ['pass', 'success'],
  ['bench', 'success'],
  ['fail', 'failure'],
  ['skip', 'ignore'],
]);
/** The lines with which `go test` frames a test's or a package's own output. */
const FRAMING = /^\s*(=== (RUN|PAUSE|CONT|NAME|ATTR|ARTIFACTS)\s|--- (PASS|FAIL|SKIP|BENCH): |(PASS|FAIL)\s*$)/;

interface Package {
  running: Map<string, Output>;
  output: Output;
  anyFailed: boolean;
}

/** The events of `go test -json`. Packages and parallel tests interleave. As in Go, a test counts beside its subtests. */
export async function* readGoTest(bytes: Bytes, { onBrokenRun }: ReadOptions): AsyncGenerator<ReportItem> {
  const packages = new Map<string, Package>();
  const builds = new Map<string, Output>();
  let recognised = false;
  for await (const { text, number } of readLines(bytes)) {
    const event = objectOn(text);
    const action = textAt(event, 'Action');
    if (action === undefined) {
      // Before Go 1.24, a package that did not build had only a line of text.
      if (/^FAIL\s+\S+ \[(build|setup) failed\]$/.test(text)) onBrokenRun?.(text.replace(/\s+/g, ' '));
      else if (event === undefined && /^\{"(Time|Action)"/.test(text)) onBrokenRun?.(`line ${number} is cut short`);
      continue;
    }
    recognised = true;
    const [fixture = '', name, printed = '', built] = ['Package', 'Test', 'Output', 'ImportPath'].map((key) =>
      textAt(event, key),
    );
    if (built !== undefined) {
      outputIn(builds, built).add(printed);
      continue;
    }
    const own = packages.get(fixture) ?? { running: new Map<string, Output>(), output: new Output(), anyFailed: false };
    packages.set(fixture, own);
    const status = STATUSES.get(action);
    if (action === 'run' && name) outputIn(own.running, name);
    else if (action === 'output') {
      const isFraming = FRAMING.test(printed) || (name && textAt(event, 'OutputType') === 'frame');
      if (!isFraming) (own.running.get(name ?? '') ?? own.output).add(printed);
    } else if (status && name) {
      own.anyFailed ||= status === 'failure';
      yield testOf({ fixture, name, status, duration: numberAt(event, 'Elapsed') }, own.running.get(name));
      own.running.delete(name);
    } else if (status) {
      packages.delete(fixture);
      yield* unfinishedOf(fixture, own, status !== 'failure');
      if (status !== 'failure' || own.anyFailed) continue;
      const cause = String(builds.get(textAt(event, 'FailedBuild') ?? '') ?? own.output);
      if (own.running.size === 0) onBrokenRun?.(`the package ${fixture} failed outside its tests: ${cause}`);
    }
  }
  if (!recognised) throw new InputError('not the output of go test -json: no line is an event with an "Action"');
  for (const [fixture, own] of packages) {
    yield* unfinishedOf(fixture, own, false);
    onBrokenRun?.(`the package ${fixture} has no result, so the run was cut short`);
  }
}

function outputIn(outputs: Map<string, Output>, key: string): Output {
  const output = outputs.get(key) ?? new Output();
  outputs.set(key, output);
  return output;
}

/** A panic or a timeout ends the program with tests still running. A benchmark that passes has no event to say so. */
function* unfinishedOf(fixture: string, { running, output }: Package, passed: boolean): Generator<ReportItem> {
  for (const [name, printed] of running) {
    if (passed || (name.startsWith('Benchmark') && String(printed).includes(' ns/op'))) {
      running.delete(name);
      yield testOf({ fixture, name, status: 'success' });
    } else {
      const traceback = `The test did not finish.\n${String(printed)}`.trimEnd();
      yield itemOf('test', { fixture, name, status: 'error', traceback, suiteOutput: String(output) });
    }
  }
}

function testOf(
  test: { fixture: string; name: string; status: string; duration?: number },
  output?: Output,
): ReportItem {
  const printed = test.status === 'success' ? '' : String(output ?? '').replace(/^ {4}/gm, '');
  const skipReason = printed.slice(
    [...printed.matchAll(/^\S+\.go:\d+: ?/gm)].map((at) => at.index + at[0].length).at(-1),
  );
  return itemOf('test', { ...test, ...(test.status === 'ignore' ? { skipReason } : { traceback: printed }) });
}
