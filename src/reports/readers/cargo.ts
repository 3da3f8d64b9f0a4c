import { InputError } from '../../formats/errors.js';
import type { ReportItem } from '../item.js';
import { listAt, objectOn, textAt, valueAt } from '../json.js';
import { excerpt, readLines } from '../lines.js';
import { isAbsolute, itemOf, pathOf, type Bytes, type ReadOptions } from '../reader.js';
import { Repeats } from '../repeats.js';

/** The lines of `cargo build`, `check` or `clippy` with `--message-format=json`, or those of rustc itself. */
export async function* readCargo(bytes: Bytes, options: ReadOptions): AsyncGenerator<ReportItem> {
  const repeats = new Repeats();
  let [recognised, anyError, built] = [false, false, false];
  let failure: string | undefined;
  let forPeople: InputError | undefined;
  for await (const { text, number } of readLines(bytes)) {
    const event = objectOn(text);
    const reason = textAt(event, 'reason');
    const isOfRustc = valueAt(event, 'spans') !== undefined;
    recognised ||= reason !== undefined || isOfRustc;
    // After a build, `cargo run` and `cargo test` pass on whatever their programs print, until another build begins.
    if (/^(compiler|build)-/.test(reason ?? '')) built = valueAt(event, 'success') === true;
    if (built && !isOfRustc && !text.startsWith('{"reason"')) continue;
    if (event === undefined && text.startsWith('{"reason"')) options.onBrokenRun?.(`line ${number} is cut short`);
    else if (reason === 'build-finished' && !built)
      failure ??= 'the build failed, and no message of the compiler says why';
    else if (text.startsWith('error: ')) failure ??= text;
    else if (/^\s+--> \S+:\d+/.test(text))
      forPeople ??= new InputError(`run cargo with --message-format=json: found ${excerpt(text)}`, { line: number });

    const message = reason === 'compiler-message' ? valueAt(event, 'message') : isOfRustc && event;
    const [category] = /^(error|warning)/.exec(textAt(message, 'level') ?? '') ?? [];
    const msg = textAt(message, 'message') ?? '';
    if (!category || msg.startsWith('aborting due to')) continue;
    anyError ||= category === 'error';
    const span = inOwnCode(listAt(message, 'spans').find((each) => valueAt(each, 'is_primary') === true));
    // A warning about no place is one of cargo's remarks. An error may be the linker's.
    if (!span && category === 'warning') continue;
    const problem = itemOf(textAt(message, 'code', 'code') ?? 'problem', {
      category,
      file: pathOf(textAt(span, 'file_name'), options),
      line: textAt(span, 'line_start'),
      msg,
    });
    if (repeats.isFirst(problem, textAt(span, 'column_start'))) yield problem;
  }
  if (forPeople && !recognised) throw forPeople;
  if (failure && !anyError) options.onBrokenRun?.(failure);
}

/** For a problem in a macro of another crate, the place where that is used. */
function inOwnCode(span: unknown): unknown {
  for (let inner = span; inner; inner = valueAt(inner, 'expansion', 'span')) {
    const file = textAt(inner, 'file_name') ?? '';
    if (!isAbsolute(file) && !file.startsWith('<')) return inner;
  }
  return span;
}
