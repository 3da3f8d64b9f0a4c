import path from 'node:path';
import { ancestorOf, streamElements, type StreamedElement } from '../../formats/xml-stream.js';
import type { ReportItem } from '../item.js';
import { countOf, coverageItem, LineHits } from '../line-hits.js';
import { expecting, type Bytes, type ReadOptions } from '../reader.js';

const SHAPE = { format: 'JaCoCo', roots: ['report'], sections: ['sessioninfo', 'group', 'package', 'counter'] };
const SOURCE_ROOTS = ['src/main/java', 'src/main/kotlin'];

/** JaCoCo knows whether a line ran, not how often, and a file's path only from its package down. */
export async function* readJacoco(bytes: Bytes, { checkout }: ReadOptions): AsyncGenerator<ReportItem> {
  const pick = ({ name }: StreamedElement): boolean => name === 'sourcefile';
  for await (const source of streamElements(bytes, expecting(SHAPE, pick))) {
    const inPackage = pathInPackage(source.parent?.attributes.name ?? '', source.attributes.name ?? '');
    const className = inPackage.replace(/\.\w+$/, '').replaceAll('/', '.');
    // Two modules of an aggregate report may have files of the same path.
    const group = ancestorOf(source, ({ name }) => name === 'group')?.attributes.name;
    const inGroup = SOURCE_ROOTS.map((root) => group && checkout?.find(`${group}/${root}/${inPackage}`)).find(Boolean);
    const file = inGroup ?? checkout?.find(inPackage, SOURCE_ROOTS) ?? checkout?.locate(inPackage) ?? inPackage;
    const item = itemOf(source, group ? `${group}/${className}` : className, file);
    yield checkout && (!group || inGroup) ? { ...item, whole_file: 'true' } : item;
  }
}

/** Pester repeats the end of the package in the file's name. */
function pathInPackage(directory: string, name: string): string {
  const repeated = `/${directory}`.endsWith(`/${path.posix.dirname(name)}`);
  return path.posix.join(directory, repeated ? path.posix.basename(name) : name);
}

const numberOf = ({ attributes, line }: StreamedElement, key: string): number =>
  countOf(attributes[key] ?? '0', `the attribute "${key}"`, line);

function itemOf(source: StreamedElement, name: string, file: string): ReportItem {
  const hits = new LineHits();
  const lines = source.children.filter((child) => child.name === 'line');
  for (const line of lines) {
    const number = countOf(line.attributes.nr, 'the attribute "nr"', line.line);
    hits.raise(number, Math.min(numberOf(line, 'ci'), 1));
    hits.branches.count(number, numberOf(line, 'cb'), numberOf(line, 'cb') + numberOf(line, 'mb'));
  }
  const item = hits.toItem(name, file);
  const counter = source.children.find(({ attributes }) => attributes.type === 'LINE');
  if (!counter || lines.some(({ attributes }) => (attributes.ci ?? attributes.mi) !== undefined)) return item;
  // gcovr says how many lines ran, but not which.
  const covered = numberOf(counter, 'covered');
  delete item.line_hits;
  return { ...item, ...coverageItem({ name, file, lines: covered + numberOf(counter, 'missed'), covered }) };
}
