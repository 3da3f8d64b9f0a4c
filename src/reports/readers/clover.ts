import { ancestorOf, childOf, streamElements, type StreamedElement } from '../../formats/xml-stream.js';
import type { ReportItem } from '../item.js';
import { countOf, SourceFiles } from '../line-hits.js';
import { expecting, pathOf, type Bytes, type ReadOptions } from '../reader.js';

const SHAPE = { format: 'Clover', roots: ['coverage'], sections: ['project', 'testproject'] };

export async function* readClover(bytes: Bytes, options: ReadOptions): AsyncGenerator<ReportItem> {
  const files = new SourceFiles();
  const pick = (element: StreamedElement): boolean =>
    element.name === 'file' && !ancestorOf(element, ({ name }) => name === 'testproject');
  for await (const file of streamElements(bytes, expecting(SHAPE, pick))) {
    const hits = files.hitsOf(pathOf(file.attributes.path ?? file.attributes.name, options));
    const isOutcomes = countsOutcomes(file);
    for (const [place, { name, attributes, line }] of file.children.entries()) {
      if (name !== 'line' || attributes.type === 'method') continue;
      // OpenClover gives a condition no count of its own.
      const keys = attributes.count === undefined ? ['truecount', 'falsecount'] : ['count'];
      const count = keys.reduce((sum, key) => sum + countOf(attributes[key], `the attribute "${key}"`, line), 0);
      const number = countOf(attributes.num, 'the attribute "num"', line);
      hits.raise(number, count);
      if (attributes.type !== 'cond') continue;
      const [yes = 0, no = 0] = ['truecount', 'falsecount'].map((key) =>
        countOf(attributes[key] ?? '0', `the attribute "${key}"`, line),
      );
      if (attributes.count !== undefined && !isOutcomes) hits.branches.count(number, yes, yes + no);
      else for (const [way, times] of [yes, no].entries()) hits.branches.add(number, `${place} ${way}`, times > 0);
    }
  }
  yield* files.items();
}

/** `truecount` is how often a condition held, but Istanbul puts the number of branches taken there. The totals tell. */
function countsOutcomes(file: StreamedElement): boolean {
  const conditions = file.children.filter(({ attributes }) => attributes.type === 'cond');
  const sum = conditions.reduce(
    (all, { attributes }) => all + Number(attributes.truecount) + Number(attributes.falsecount),
    0,
  );
  const stated = Number(childOf(file, 'metrics')?.attributes.conditionals);
  return stated !== sum && (stated === 2 * conditions.length || !(stated > sum));
}
