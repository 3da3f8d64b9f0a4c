import path from 'node:path';
import { streamElements, type StreamedElement } from '../../../formats/xml-stream.js';
import type { ReportItem } from '../../../reports/item.js';
import { coverageItem } from '../../../reports/line-hits.js';
import { itemOf, type Bytes } from '../../../reports/reader.js';
import { readCoberturaFiles, type CoberturaFile } from '../../../reports/readers/cobertura.js';
import { firstOutcome } from '../../../reports/readers/junit.js';
import type { Command } from '../../plugin.js';
import { readInput, reportTests } from './input.js';

export const junit: Command = {
  required: ['file'],
  optional: ['srcdir'],
  run: ({ file = '', srcdir }, context) =>
    reportTests({ wildcard: file }, context, (bytes) => readTests(bytes, srcdir)),
};

async function* readTests(bytes: Bytes, srcdir: string | undefined): AsyncGenerator<ReportItem> {
  for await (const test of streamElements(bytes, ({ name }) => name === 'testcase')) {
    const { classname, name, time } = test.attributes;
    const { status, outcome, flaky } = firstOutcome(test);
    yield itemOf('test', {
      fixture: classname,
      name,
      duration: time,
      file: srcdir && classname && path.posix.join(srcdir, `${classname.replaceAll('.', '/')}.java`),
      status,
      flaky,
      traceback: outcome && withHeading(outcome),
    });
  }
}

function withHeading({ attributes: { type, message = '' }, text }: StreamedElement): string {
  const heading = `${type}: ${message}`;
  return !type || text.startsWith(heading) ? text : `${heading}\n${text}`;
}

export const cobertura: Command = {
  required: ['file'],
  run: ({ file = '' }, context) =>
    readInput({ file, onError: 'fail' }, context, async (bytes) => {
      await context.report('coverage', itemsOf(await readCoberturaFiles(bytes, { baseDir: context.baseDir })));
    }),
};

function* itemsOf(files: Iterable<CoberturaFile>): Generator<ReportItem> {
  for (const { name, file, hits, listed } of files) {
    if (name) yield { ...hits.toItem(name, file), ...coverageItem({ name, file, ...listed }) };
  }
}
