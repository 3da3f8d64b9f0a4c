import { createReadStream } from 'node:fs';
import path from 'node:path';
import { Option, type Command } from 'commander';
import { codeOf, InputError, messageOf } from '../formats/errors.js';
import { CATEGORIES, type Category } from '../reports/item.js';
import { FORMATS, readReport, type Format } from '../reports/readers/index.js';
import { summarize } from '../reports/summary.js';

interface Options {
  format: Format;
  category?: Category;
  baseDir: string;
}

export function register(program: Command): void {
  program
    .command('report')
    .description('Print a test, coverage or lint report as JSON, as a build would record it.')
    .argument('<file>', 'the report, or - for standard input')
    .addOption(new Option('--format <format>', 'its format').choices(FORMATS).makeOptionMandatory())
    .addOption(new Option('--category <category>', 'for the format bitten: what it holds').choices(CATEGORIES))
    .option('--base-dir <dir>', 'the directory that paths are made relative to', '.')
    .action(printReport);
}

async function printReport(file: string, options: Options): Promise<void> {
  const name = file === '-' ? 'standard input' : file;
  try {
    const { category, items } = await readReport(options.format, bytesOf(file), {
      category: options.category,
      baseDir: path.resolve(options.baseDir),
      onBrokenRun: (message) => console.error(`bitten: warning: ${name}: ${message}`),
    });
    console.log(JSON.stringify(await summarize(category, items), undefined, 2));
  } catch (error) {
    if (error instanceof InputError) throw error.inFile(name);
    if (codeOf(error) === undefined) throw error;
    throw new InputError(codeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error), { file: name });
  }
}

async function* bytesOf(file: string): AsyncGenerator<Uint8Array> {
  yield* file === '-' ? process.stdin : createReadStream(file);
}
