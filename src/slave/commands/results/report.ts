import { InputError } from '../../../formats/errors.js';
import { Checkout } from '../../../reports/checkout.js';
import { CATEGORIES, type ReportItem } from '../../../reports/item.js';
import { relativise, type Bytes } from '../../../reports/reader.js';
import { fieldsOf, readItemElements } from '../../../reports/readers/bitten.js';
import { FORMATS, isFormat, readReport } from '../../../reports/readers/index.js';
import { SourceTree } from '../../../reports/source-tree.js';
import type { Attributes, Command, StepContext } from '../../plugin.js';
import { findReports, readInput, TestResults } from './input.js';
import { reportOrigins } from './origin.js';

export const report: Command = {
  required: ['file'],
  optional: ['category', 'format'],
  async run(attributes, context) {
    const { file = '', category, format } = attributes;
    if (format || !category) return reportFormat(attributes, context);
    await readInput({ file, onError: 'fail' }, context, (bytes) => context.report(category, itemsOf(bytes)));
  },
};

async function* itemsOf(bytes: Bytes): AsyncGenerator<ReportItem> {
  for await (const element of readItemElements(bytes)) yield fieldsOf(element);
}

async function reportFormat({ file: pattern = '', format, category }: Attributes, context: StepContext): Promise<void> {
  if (format && !isFormat(format))
    throw new InputError(`unknown format "${format}"; the formats are ${FORMATS.join(', ')}`);
  const given = FORMATS.find((name) => name === format);
  const wanted = CATEGORIES.find((name) => name === category);
  if (category && !wanted) {
    throw new InputError(`with a format, the category must be one of ${CATEGORIES.join(', ')}, not "${category}"`);
  }
  const files = await findReports(pattern, context);
  if (files.length === 0) context.error(`No ${given ? `${given} ` : ''}report: no file matches ${pattern}`);

  const { baseDir } = context;
  const step = reportOrigins.get(context);
  const tree = new SourceTree(step?.checkoutDir() ?? baseDir);
  const runnerPassed = step?.runner?.passed;
  const tests = new TestResults(context);
  for (const file of files) {
    const onBrokenRun = (message: string): void => context.error(`${relativise(file, baseDir)}: ${message}`);
    await readInput({ file, onError: 'fail' }, context, async (bytes) => {
      const checkout = new Checkout(tree, { baseDir, dir: step?.runner?.dir, report: file });
      const found = await readReport(given, bytes, { checkout, runnerPassed, category: wanted, onBrokenRun });
      if (wanted && found.category !== wanted) {
        throw new InputError(`the format ${format} gives the category ${found.category}, not ${wanted}`);
      }
      await (found.category === 'test' ? tests.add(found.items) : context.report(found.category, found.items));
    });
  }
  tests.conclude();
}
