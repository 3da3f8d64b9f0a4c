import { InputError } from '../../formats/errors.js';
import type { Category, ReportItem } from '../item.js';
import type { Bytes, Reader, ReadOptions, Report } from '../reader.js';
import { withoutReruns } from '../reruns.js';
import { placeTests } from '../test-names.js';
import { readGoBench, readGoogleBench, readPytestBenchmark } from './benchmarks.js';
import { readBitten } from './bitten.js';
import { readCargo } from './cargo.js';
import { readCheckstyle } from './checkstyle.js';
import { readClover } from './clover.js';
import { readCobertura } from './cobertura.js';
import { readGcc, readMsbuild } from './compilers.js';
import { detectFormat } from './detect.js';
import { readEslint } from './eslint.js';
import { readGoCover } from './gocover.js';
import { readGoTest } from './gotest.js';
import { readJacoco } from './jacoco.js';
import { readJest } from './jest.js';
import { readJunit } from './junit.js';
import { readLcov } from './lcov.js';
import { readLibtest } from './libtest.js';
import { readNunit } from './nunit.js';
import { readPylint } from './pylint.js';
import { readSarif } from './sarif.js';
import { readTap } from './tap.js';
import { readTrx } from './trx.js';

const READERS = {
  junit: ['test', readJunit],
  nunit: ['test', readNunit],
  trx: ['test', readTrx],
  tap: ['test', readTap],
  gotest: ['test', readGoTest],
  libtest: ['test', readLibtest],
  jest: ['test', readJest],
  cobertura: ['coverage', readCobertura],
  lcov: ['coverage', readLcov],
  jacoco: ['coverage', readJacoco],
  clover: ['coverage', readClover],
  gocover: ['coverage', readGoCover],
  checkstyle: ['lint', readCheckstyle],
  sarif: ['lint', readSarif],
  pylint: ['lint', readPylint],
  gcc: ['lint', readGcc],
  msbuild: ['lint', readMsbuild],
  eslint: ['lint', readEslint],
  cargo: ['lint', readCargo],
  gobench: ['metric', readGoBench],
  googlebench: ['metric', readGoogleBench],
  'pytest-benchmark': ['metric', readPytestBenchmark],
} satisfies Record<string, [Category, Reader]>;

export type Format = keyof typeof READERS | 'bitten';
export const FORMATS = [...Object.keys(READERS), 'bitten'] as readonly Format[];

export function isFormat(name: string): name is Format {
  return (FORMATS as readonly string[]).includes(name);
}

/** Those whose readers pass over what they do not know, and so would take any file for a clean one. */
const LOGS: (Format | undefined)[] = ['gcc', 'msbuild', 'cargo'];
/** What a build's log may look like although no compiler has complained in it. */
const IN_LOGS: (Format | undefined)[] = [undefined, 'tap', 'libtest', 'gobench'];
/** Those that list each attempt as a test. JUnit's reader sees to it itself, a document at a time. */
const WITH_RERUNS: Format[] = ['gotest', 'nunit', 'trx'];

/**
 * Starts reading a report. Without a format, its content tells. Only Bitten's own format takes `category`, and only it
 * has to be read to learn its own.
 */
export async function readReport(
  given: Format | undefined,
  source: Bytes,
  options: ReadOptions & { category?: Category } = {},
): Promise<Report> {
  const { format: detected, bytes } =
    !given || LOGS.includes(given) ? await detectFormat(source, !given) : { bytes: source };
  const format = given ?? detected;
  if (!format) {
    const unread = bytes[Symbol.asyncIterator]();
    await unread.next();
    await unread.return?.();
    throw new InputError(`its content does not tell its format; name one of ${FORMATS.join(', ')}`);
  }
  if (format === 'bitten') return readBitten(bytes, options);
  const [category, read] = READERS[format];
  const items = read(bytes, options);
  if (category === 'test') {
    const tests = WITH_RERUNS.includes(format) ? withoutReruns(items, options.runnerPassed) : items;
    return { category, items: placeTests(tests, options) };
  }
  if (detected === format || IN_LOGS.includes(detected)) return { category, items };
  return { category, items: notEmpty(items, `not the output of ${format}: it looks like the format ${detected}`) };
}

async function* notEmpty(items: AsyncIterable<ReportItem>, problem: string): AsyncGenerator<ReportItem> {
  let any = false;
  for await (const item of items) {
    any = true;
    yield item;
  }
  if (!any) throw new InputError(problem);
}
