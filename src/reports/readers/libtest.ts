import { InputError } from '../../formats/errors.js';
import type { ReportItem } from '../item.js';
import { numberAt, objectOn, textAt } from '../json.js';
import { readLines } from '../lines.js';
import type { Bytes, ReadOptions } from '../reader.js';
import { LibtestRun, RUN_START, type Target } from './libtest-run.js';

const RUNNING =
  /^\s*Running (?:(?:unittests )?(\S.{0,500}?) \()?`?\S{0,1000}[\\/]([\w-]{1,200})-[0-9a-f]+(?:\.exe)?\)?`?$/;
const DOC_TESTS = /^\s*Doc-tests (\S+)$/;
const EVENTS = new Map([
  ['ok', 'success'],
  ['failed', 'failure'],
  ['ignored', 'ignore'],
]);

/** What `cargo test` prints, as text or as JSON. Only its standard error names the programs. */
export async function* readLibtest(bytes: Bytes, options: ReadOptions): AsyncGenerator<ReportItem> {
  let target: Target = {};
  let run: LibtestRun | undefined;
  let recognised = false;
  /** Programs that have failed, and that cargo has yet to complain of. */
  let unclaimed = 0;
  function* endRun(finished: boolean): Generator<ReportItem> {
    if (run) yield* run.end(finished);
    if (run && (run.anyFailed || !finished)) unclaimed++;
    run = undefined;
  }

  for await (const line of readLines(bytes)) {
    const { text } = line;
    // A failed test's output may quote anything, even another run.
    if (run?.takeOutput(text)) continue;
    const event = objectOn(text);
    const [type, what] = [textAt(event, 'type'), textAt(event, 'event') ?? ''];
    const planned = type === 'suite' ? textAt(event, 'test_count') : RUN_START.exec(text)?.[1];
    const [heading, source, crate] = RUNNING.exec(text) ?? [];
    const documented = DOC_TESTS.exec(text)?.[1];
    if (planned !== undefined) {
      yield* endRun(false);
      [run, recognised] = [new LibtestRun(target, Number(planned), options), true];
    } else if (heading ?? documented) {
      yield* endRun(false);
      target = { crate: crate ?? documented, source: source?.replaceAll('\\', '/') };
    } else if (type === 'suite' || text.startsWith('test result: ')) {
      yield* endRun(true);
    } else if (type === 'test' || type === 'bench') {
      const status = type === 'bench' ? 'success' : EVENTS.get(what);
      const said = ['stdout', 'message', 'reason'].flatMap((key) => textAt(event, key) || []).join('\n');
      if (status) run?.add(textAt(event, 'name') ?? '', status, said, numberAt(event, 'exec_time'));
    } else if (/^error: (could not compile|(doc)?test failed)/.test(text)) {
      // A program without libtest's harness has only this to show for its failure.
      yield* endRun(false);
      if (unclaimed > 0 && text.includes('test failed')) unclaimed--;
      else options.onBrokenRun?.(text);
      recognised = true;
    } else run?.read(line);
    if (run) for (const test of run.ready.splice(0)) yield test;
  }
  yield* endRun(false);
  if (!recognised) throw new InputError('not the output of cargo test: no line says "running N tests"');
}
