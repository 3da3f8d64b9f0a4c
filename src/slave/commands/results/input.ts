/** How the commands of this folder open their input, and what they do when it cannot be read. */
import { createReadStream } from 'node:fs';
import { codeOf, InputError, messageOf } from '../../../formats/errors.js';
import type { Items, ReportItem } from '../../../reports/item.js';
import { relativise, type Bytes } from '../../../reports/reader.js';
import { isFailed, testId } from '../../../reports/status-item.js';
import type { StepContext } from '../../plugin.js';
import { findFiles } from './patterns.js';

/** Opens the file only when it is read, so that an error in opening it always has a listener. */
export async function* bytesOf(file: string, context: StepContext): Bytes {
  if (await context.isOldReport(file))
    throw new InputError('it is left from an earlier run; this one has not written it');
  context.noteReport(file);
  yield* createReadStream(context.resolve(file), { signal: context.signal });
}

/** Without those of an earlier run. If there are no others, the first stays, for reading it to say so. */
export async function findReports(pattern: string, context: StepContext): Promise<string[]> {
  const files = await findFiles(pattern, context);
  const fresh: string[] = [];
  for (const file of files) if (!(await context.isOldReport(file))) fresh.push(file);
  return fresh.length > 0 ? fresh : files.slice(0, 1);
}

/** Reads one input. If it is missing or malformed, that is a warning in the log or an error of the step. */
export async function readInput(
  { file, onError }: { file: string; onError: 'warn' | 'fail' },
  context: StepContext,
  read: (bytes: Bytes) => Promise<void>,
): Promise<void> {
  try {
    await read(bytesOf(file, context));
  } catch (error) {
    const message = describeError(error, relativise(file, context.baseDir));
    if (onError === 'fail') context.error(message);
    else context.log('warning', message);
  }
}

function describeError(error: unknown, file: string): string {
  if (error instanceof InputError) return error.inFile(file).message;
  const code = codeOf(error);
  if (code === 'ENOENT' || code === 'ENOTDIR') return `${file}: there is no such file`;
  if (code === 'EISDIR' || code === 'EACCES') return `${file}: ${messageOf(error)}`;
  // Anything else, such as a full disk under the report, is not the input's fault and must not pass as a warning.
  throw error;
}

const NAMES_SHOWN = 3;

/** Reports the tests of one command, perhaps from many files, and then fails the step once if any failed. */
export class TestResults {
  private total = 0;
  private failed = 0;
  private names: string[] = [];

  constructor(private readonly context: StepContext) {}

  async add(items: Items, failsStep: (item: ReportItem) => boolean = isFailed): Promise<void> {
    let [total, failed] = [0, 0];
    const names: string[] = [];
    async function* counted(): AsyncGenerator<ReportItem> {
      for await (const item of items) {
        total++;
        // Whole, as a secret that was cut in two would not be masked.
        if (failsStep(item) && ++failed <= NAMES_SHOWN) names.push(testId(item));
        yield item;
      }
    }
    await this.context.report('test', counted());
    // Only now: the tests of a file that turns out to be broken are not reported, and do not count.
    this.total += total;
    this.failed += failed;
    this.names = [...this.names, ...names].slice(0, NAMES_SHOWN);
  }

  get anyFailed(): boolean {
    return this.failed > 0;
  }

  conclude(): void {
    const { total, failed, names } = this;
    if (failed === 0) return;
    const list = names.join(', ') + (failed > names.length ? ', …' : '');
    this.context.error(`${failed} of ${total} ${total === 1 ? 'test' : 'tests'} failed: ${list}`, 'tests');
  }
}

/** What Bitten's test readers do with one file, or with each that a wildcard matches. */
export async function reportTests(
  source: { file: string } | { wildcard: string },
  context: StepContext,
  read: (bytes: Bytes) => Items,
  failsStep?: (item: ReportItem) => boolean,
): Promise<void> {
  const files = 'file' in source ? [source.file] : await findReports(source.wildcard, context);
  if ('wildcard' in source && files.length === 0) context.log('warning', `No file matches ${source.wildcard}`);
  const results = new TestResults(context);
  for (const file of files) {
    await readInput({ file, onError: 'warn' }, context, (bytes) => results.add(read(bytes), failsStep));
  }
  results.conclude();
}

/** What Bitten's coverage and lint readers do with their file. */
export function reportFrom(
  { category, file }: { category: string; file: string },
  context: StepContext,
  read: (bytes: Bytes) => Items,
): Promise<void> {
  return readInput({ file, onError: 'warn' }, context, (bytes) => context.report(category, read(bytes)));
}
