import { InputError } from '../../formats/errors.js';
import { GoModules } from '../go-modules.js';
import type { ReportItem } from '../item.js';
import { countOf, MAX_SOURCE_LINES, SourceFiles } from '../line-hits.js';
import { excerpt, readLines } from '../lines.js';
import { pathOf, type Bytes, type ReadOptions } from '../reader.js';

/** What follows the file's name: START.COLUMN,END.COLUMN STATEMENTS COUNT */
const BLOCK = /^:(\d+)\.\d+,(\d+)\.\d+\s+\d+\s+(\d+)$/;

/** One of a module that is not in the checkout stays as it is. */
const isImportPath = (file: string): boolean => /^[\w-]+\.[\w.-]+\//.test(file);

/** Every line that a block spans is code, and is covered if any block on it ran. */
export async function* readGoCover(bytes: Bytes, options: ReadOptions): AsyncGenerator<ReportItem> {
  const files = new SourceFiles();
  const modules = new GoModules(options.checkout);
  let hasMode = false;
  for await (const { text: indented, number: line } of readLines(bytes)) {
    const text = indented.trimStart();
    // Profiles that were joined have a mode line each.
    if (/^mode:\s*\w+$/.test(text)) hasMode = true;
    else if (text !== '') {
      const colon = text.lastIndexOf(':');
      const block = colon > 0 ? BLOCK.exec(text.slice(colon)) : undefined;
      if (!hasMode || !block) {
        const wanted = hasMode ? 'FILE:1.2,3.4 STATEMENTS COUNT' : '"mode: set", "count" or "atomic"';
        throw new InputError(`not a Go cover profile: expected ${wanted}, found ${excerpt(text)}`, { line });
      }
      const [first, last, count] = [Number(block[1]), Number(block[2]), countOf(block[3], 'the count', line)];
      if (last > MAX_SOURCE_LINES) throw new InputError(`the block ends past line ${MAX_SOURCE_LINES}`, { line });
      const file = text.slice(0, colon);
      const hits = files.hitsOf(modules.pathOf(file) ?? (isImportPath(file) ? file : pathOf(file, options)));
      for (let number = first; number <= last; number++) hits.raise(number, count);
    }
  }
  if (!hasMode) throw new InputError('not a Go cover profile: the file is empty');
  yield* files.items();
}
