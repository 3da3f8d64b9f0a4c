import { streamElements, type StreamedElement } from '../../formats/xml-stream.js';
import type { ReportItem } from '../item.js';
import { expecting, itemOf, pathOf, type Bytes, type ReadOptions } from '../reader.js';

const SHAPE = { format: 'Checkstyle', roots: ['checkstyle'] };

export async function* readCheckstyle(bytes: Bytes, options: ReadOptions): AsyncGenerator<ReportItem> {
  // An exception is Checkstyle's own failure to parse the file.
  const pick = ({ name }: StreamedElement): boolean => name === 'error' || name === 'exception';
  for await (const { attributes, parent, text } of streamElements(bytes, expecting(SHAPE, pick))) {
    yield itemOf(attributes.source || 'problem', {
      category: categoryOf(attributes.severity?.toLowerCase() ?? 'error'),
      file: pathOf(parent?.attributes.name, options),
      line: attributes.line,
      msg: attributes.message ?? text.trim(),
    });
  }
}

function categoryOf(severity: string): string {
  if (severity === 'error' || severity === 'fatal') return 'error';
  return severity.startsWith('warn') ? 'warning' : 'convention';
}
