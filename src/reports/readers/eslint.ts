import { InputError } from '../../formats/errors.js';
import type { ReportItem } from '../item.js';
import { listAt, numberAt, streamJson, textAt } from '../json.js';
import { itemOf, pathOf, type Bytes, type ReadOptions } from '../reader.js';

/** ESLint's formats `json` and `json-with-metadata`, a source file at a time. */
export async function* readEslint(bytes: Bytes, options: ReadOptions): AsyncGenerator<ReportItem> {
  const refusal = new InputError('not the output of eslint --format json: expected a list of files with "messages"');
  let opening: unknown;
  let hasResults = false;
  for await (const { keys, value } of streamJson(bytes, ['$.*'], (token) => (opening ??= token))) {
    const inList = typeof keys[0] === 'number';
    if (!inList && keys[0] !== 'results') continue;
    hasResults = true;
    for (const result of inList ? [value] : listAt(value)) {
      const file = textAt(result, 'filePath');
      if (file === undefined) throw refusal;
      for (const message of listAt(result, 'messages')) {
        yield itemOf(textAt(message, 'ruleId') || 'problem', {
          category: numberAt(message, 'severity') === 1 ? 'warning' : 'error',
          file: pathOf(file, options),
          line: numberAt(message, 'line'),
          msg: textAt(message, 'message'),
        });
      }
    }
  }
  if (opening !== '[' && !hasResults) throw refusal;
}
