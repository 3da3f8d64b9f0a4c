import { ancestorOf, streamElements, type StreamedElement } from '../../../formats/xml-stream.js';
import type { ReportItem } from '../../../reports/item.js';
import { countOf } from '../../../reports/line-hits.js';
import { isAbsolute, itemOf, relativise, type Bytes } from '../../../reports/reader.js';
import { firstOutcome, suiteOf } from '../../../reports/readers/junit.js';
import type { Command } from '../../plugin.js';
import { readInput, reportFrom, TestResults } from './input.js';

export const phpunit: Command = {
  required: ['file'],
  run: ({ file = '' }, context) =>
    readInput({ file, onError: 'warn' }, context, async (bytes) => {
      const header = { faults: 0 };
      const results = new TestResults(context);
      await results.add(readTests(bytes, context.baseDir, header));
      if (header.faults === 0) return;
      if (results.anyFailed) results.conclude();
      else context.error(`${file}: its suites count ${header.faults} failures or errors outside any test`);
    }),
};

async function* readTests(bytes: Bytes, baseDir: string, header: { faults: number }): AsyncGenerator<ReportItem> {
  const pick = (element: StreamedElement): boolean => {
    const { name, attributes } = element;
    if (name === 'testsuite' && !suiteOf(element)) {
      header.faults += (Number(attributes.failures) || 0) + (Number(attributes.errors) || 0);
    }
    return name === 'testcase';
  };
  for await (const test of streamElements(bytes, pick)) {
    const { status, outcome } = firstOutcome(test);
    const file = ancestorOf(test, ({ attributes }) => Boolean(attributes.file))?.attributes.file;
    yield itemOf('test', {
      fixture: suiteOf(test)?.attributes.name,
      name: test.attributes.name,
      duration: test.attributes.time,
      file: relativise(file ?? '', baseDir),
      status,
      traceback: outcome?.text,
    });
  }
}

export const coverage: Command = {
  required: ['file'],
  run: ({ file = '' }, context) =>
    reportFrom({ category: 'coverage', file }, context, (bytes) => readCoverage(bytes, context.baseDir)),
};

async function* readCoverage(bytes: Bytes, baseDir: string): AsyncGenerator<ReportItem> {
  // Clover's classes lie inside a file, and so are never picked themselves.
  const pick = ({ name }: StreamedElement): boolean => name === 'file' || name === 'class';
  for await (const element of streamElements(bytes, pick)) {
    const section = ancestorOf(element, ({ parent }) => !parent?.parent)?.name;
    if (section === 'package' && element.name === 'class') yield phingClass(element, baseDir);
    if (section === 'project' && element.name === 'file') yield* cloverClasses(element, baseDir);
  }
}

function phingClass({ attributes, children, line }: StreamedElement, baseDir: string): ReportItem {
  const lines = countOf(attributes.statementcount, 'the attribute "statementcount"', line);
  const covered = countOf(attributes.statementscovered, 'the attribute "statementscovered"', line);
  const file = relativise(children[0]?.attributes.sourcefile ?? '', baseDir);
  const percentage = lines === 0 ? 100 : (100 * covered) / lines;
  return itemOf('coverage', { name: attributes.name, file, lines, covered, percentage });
}

function cloverClasses({ attributes, children }: StreamedElement, baseDir: string): ReportItem[] {
  const file = relativise(attributes.name ?? '', baseDir);
  if (isAbsolute(file)) return [];
  const statements = children.filter((child) => child.name === 'line' && child.attributes.type === 'stmt');
  const lines = statements.length;
  const covered = statements.filter((statement) => statement.attributes.count !== '0').length;
  const percentage = lines === 0 ? 100 : Math.floor((100 * covered) / lines);
  return children
    .filter(({ name }) => name === 'class')
    .map((unit) => itemOf('coverage', { name: unit.attributes.name, file, lines, covered, percentage }));
}
