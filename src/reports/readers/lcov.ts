import { InputError } from '../../formats/errors.js';
import type { ReportItem } from '../item.js';
import { countOf, SourceFiles, type LineHits } from '../line-hits.js';
import { excerpt, readLines } from '../lines.js';
import { pathOf, type Bytes, type ReadOptions } from '../reader.js';

/** A tracefile has a record for each source file and test name. The records of one file add up. */
export async function* readLcov(bytes: Bytes, options: ReadOptions): AsyncGenerator<ReportItem> {
  const files = new SourceFiles();
  let recognised = false;
  let record: { hits: LineHits; line: number } | undefined;
  for await (const { text: indented, number: line } of readLines(bytes)) {
    const text = indented.trimStart();
    recognised ||= /^(SF|TN):/.test(text);
    if (text.startsWith('DA:')) {
      if (!record) throw new InputError('a DA line must follow an SF line that names its file', { line });
      const [number, count] = text.slice(3).split(',', 2);
      record.hits.add(countOf(number, 'the line number', line), countOf(count, 'the count', line));
    } else if (text.startsWith('BRDA:')) {
      // LINE,BLOCK,BRANCH,TAKEN, where the branch may be an expression with commas, and `-` is never reached.
      const [first, last] = [text.indexOf(','), text.lastIndexOf(',')];
      const number = Number(text.slice(5, first));
      // Node writes "undefined" for a line that its source map lacks.
      if (first < last && Number.isSafeInteger(number) && number >= 0)
        record?.hits.branches.add(number, text.slice(first + 1, last), Number(text.slice(last + 1)) > 0);
    } else if (text.startsWith('SF:')) {
      record = { hits: files.hitsOf(pathOf(text.slice(3).trim(), options)), line };
    } else if (text === 'end_of_record') {
      record = undefined;
    } else if (!/^([A-Z]{2,4}:|#|$)/.test(text)) {
      throw new InputError(`not an lcov tracefile: expected a line such as SF:FILE, found ${excerpt(text)}`, { line });
    }
  }
  if (record) throw new InputError('this record has no end_of_record: the file is cut short', { line: record.line });
  if (!recognised) throw new InputError('not an lcov tracefile: it has no line such as SF:FILE');
  yield* files.items();
}
