import { childOf, streamElements, type StreamedElement } from '../../formats/xml-stream.js';
import type { ReportItem } from '../item.js';
import { countOf, LineHits } from '../line-hits.js';
import { detached, expecting, pathOf, type Bytes, type ReadOptions } from '../reader.js';

const SHAPE = { format: 'Cobertura', roots: ['coverage'], sections: ['sources', 'packages'] };

/** The classes of one source file, pooled. */
export interface CoberturaFile {
  file: string;
  /** Its last class that is not an inner one. */
  name?: string;
  hits: LineHits;
  /** Counts of `line` elements, which exceed the counts of lines where classes share a line. */
  listed: { lines: number; covered: number };
}

export async function* readCobertura(bytes: Bytes, options: ReadOptions): AsyncGenerator<ReportItem> {
  for (const { file, name, hits } of await readCoberturaFiles(bytes, options))
    yield { ...hits.toItem(name ?? file, file), ...(options.checkout && { whole_file: 'true' }) };
}

export async function readCoberturaFiles(bytes: Bytes, options: ReadOptions): Promise<Iterable<CoberturaFile>> {
  const files = new Map<string, CoberturaFile>();
  const sources: string[] = [];
  const pick = ({ name }: StreamedElement): boolean => name === 'source' || name === 'class';
  for await (const element of streamElements(bytes, expecting(SHAPE, pick))) {
    if (element.name === 'source') {
      // Cobertura's Maven plug-in lists its own option as a directory.
      if (element.text.trim() !== '--source') sources.push(element.text.trim());
      continue;
    }
    const { name = '', filename = name } = element.attributes;
    const file = detached(pathOf(filename, options, sources));
    const pooled = files.get(file) ?? { file, hits: new LineHits(), listed: { lines: 0, covered: 0 } };
    files.set(file, pooled);
    if (name && !name.includes('$')) pooled.name = detached(name);
    for (const line of linesOf(element)) addLine(pooled, line);
  }
  return files.values();
}

/** As a rule a class repeats the lines of its methods, but some tools list them only there. */
function linesOf(unit: StreamedElement): StreamedElement[] {
  const own = childOf(unit, 'lines')?.children ?? [];
  if (own.length > 0) return own;
  return childOf(unit, 'methods')?.children.flatMap((method) => childOf(method, 'lines')?.children ?? []) ?? [];
}

function addLine({ hits, listed }: CoberturaFile, { attributes, line }: StreamedElement): void {
  const count = countOf(attributes.hits, 'the attribute "hits"', line);
  const number = countOf(attributes.number, 'the attribute "number"', line);
  hits.add(number, count);
  const [, taken, all] = /\((\d{1,9})\/(\d{1,9})\)/.exec(attributes['condition-coverage'] ?? '') ?? [];
  if (all) hits.branches.count(number, Number(taken), Number(all));
  listed.lines++;
  if (count > 0) listed.covered++;
}
