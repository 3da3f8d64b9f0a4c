import { createReadStream } from 'node:fs';
import path from 'node:path';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { codeOf, InputError, messageOf } from '../formats/errors.js';
import { Checkout } from '../reports/checkout.js';
import { CATEGORIES, type Category } from '../reports/item.js';
import { FORMATS, readReport, type Format } from '../reports/readers/index.js';
import { SourceTree } from '../reports/source-tree.js';
import { summarize } from '../reports/summary.js';

interface Options {
  format?: Format;
  category?: Category;
  baseDir: string;
  dir?: string;
  exitStatus?: number;
}

export function register(program: Command): void {
  program
    .command('report')
    .description('Print a test, coverage, lint or benchmark report as JSON, as a build would record it.')
    .argument('<file>', 'the report, or - for standard input')
    .addOption(new Option('--format <format>', 'its format; default: told from its content').choices(FORMATS))
    .addOption(new Option('--category <category>', 'for the format bitten: what it holds').choices(CATEGORIES))
    .option('--base-dir <dir>', 'the top of the repository, which paths are made relative to', '.')
    .option('--dir <dir>', 'where the tool ran, from the top of the repository')
    .option(
      '--exit-status <status>',
      "the test runner's: after 0, a test that failed and then passed is flaky",
      statusOf,
    )
    .action(printReport);
}

function statusOf(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

async function printReport(file: string, options: Options): Promise<void> {
  const name = file === '-' ? 'standard input' : file;
  const baseDir = path.resolve(options.baseDir);
  const place = {
    dir: path.resolve(baseDir, options.dir ?? ''),
    report: file === '-' ? undefined : path.resolve(file),
  };
  const broken: string[] = [];
  try {
    const { category, items } = await readReport(options.format, bytesOf(file), {
      category: options.category,
      checkout: new Checkout(new SourceTree(baseDir), place),
      runnerPassed: options.exitStatus === undefined ? undefined : options.exitStatus === 0,
      onBrokenRun: (message) => broken.push(message),
    });
    const report = await summarize(category, items);
    console.log(JSON.stringify({ ...(broken.length > 0 && { broken }), ...report }, undefined, 2));
    for (const message of broken) console.error(`bitten: warning: ${name}: the run broke: ${message}`);
    if (broken.length === 0 && report.items.length === 0 && category !== 'lint')
      console.error(`bitten: warning: ${name}: the report is empty`);
  } catch (error) {
    if (error instanceof InputError) throw error.inFile(name);
    if (codeOf(error) === undefined) throw error;
    throw new InputError(codeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error), { file: name });
  }
}

async function* bytesOf(file: string): AsyncGenerator<Uint8Array> {
  yield* file === '-' ? process.stdin : createReadStream(file);
}
