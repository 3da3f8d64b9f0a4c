import type { Category } from '../item.js';
import type { Bytes, Reader, ReadOptions, Report } from '../reader.js';
import { readBitten } from './bitten.js';
import { readCheckstyle } from './checkstyle.js';
import { readClover } from './clover.js';
import { readCobertura } from './cobertura.js';
import { readGoCover } from './gocover.js';
import { readJacoco } from './jacoco.js';
import { readJunit } from './junit.js';
import { readLcov } from './lcov.js';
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
  cobertura: ['coverage', readCobertura],
  lcov: ['coverage', readLcov],
  jacoco: ['coverage', readJacoco],
  clover: ['coverage', readClover],
  gocover: ['coverage', readGoCover],
  checkstyle: ['lint', readCheckstyle],
  sarif: ['lint', readSarif],
  pylint: ['lint', readPylint],
} satisfies Record<string, [Category, Reader]>;

export type Format = keyof typeof READERS | 'bitten';
export const FORMATS = [...Object.keys(READERS), 'bitten'] as readonly Format[];

export function isFormat(name: string): name is Format {
  return (FORMATS as readonly string[]).includes(name);
}

/** Starts reading a report. Only Bitten's own format takes `category`, and only it has to be read to learn its own. */
export async function readReport(
  format: Format,
  bytes: Bytes,
  options: ReadOptions & { category?: Category } = {},
): Promise<Report> {
  if (format === 'bitten') return readBitten(bytes, options);
  const [category, read] = READERS[format];
  return { category, items: read(bytes, options) };
}
