/** Tells a report's format from the start of its content. */
import type { ReportFormat as Format } from '../../api/recipe.js';
import { decodeText, stripEscapes } from '../../formats/text.js';
import { BANNER } from '../json.js';
import type { Bytes } from '../reader.js';
import { isGccProblem, isMsbuildProblem } from './compilers.js';
import { RUN_START } from './libtest-run.js';
import { isPylintProblem } from './pylint.js';

/** A build's log may say much before its first warning or test. */
const HEAD = 2 << 20;

/** By the name of the root, and that of its first child. */
const XML: [Format, RegExp][] = [
  ['junit', /^testsuites? /],
  ['nunit', /^test-(run|results|suite) /],
  ['trx', /^TestRun /],
  ['checkstyle', /^checkstyle /],
  ['clover', /^coverage (test)?project$/],
  ['cobertura', /^coverage (sources|packages)$/],
  ['jacoco', /^report (sessioninfo|group|package|counter)$/],
  ['bitten', / (test|coverage|problem|metric)$/],
];

const JSON_DOCUMENTS: [Format, RegExp][] = [
  ['eslint', /^\[\s*\]\s*$|^(?:\{\s*"results"\s*:\s*)?\[\s*\{[^]{0,2000}?"(?:filePath|messages)"\s*:/],
  ['jest', /"(?:numTotalTests|assertionResults|numFailedTests)"\s*:/],
  ['sarif', /"runs"\s*:\s*\[/],
  ['pytest-benchmark', /"(?:machine_info|fullname)"\s*:/],
  ['googlebench', /"benchmarks"\s*:\s*\[/],
];

const matching = (pattern: RegExp) => (line: string) => pattern.test(line);

/** A line that only this format has. Tests come before problems, as a log of tests may begin with the compiler's. */
const LINES: [Format, (line: string) => boolean][] = [
  ['gotest', matching(/^\{.{0,300}"Action": ?"/)],
  ['libtest', (line) => RUN_START.test(line) || /^\{ ?"type": ?"suite"/.test(line)],
  ['cargo', matching(/^\{ ?"(?:reason": ?"(?:compiler|build)-|\$message_type")/)],
  ['gobench', matching(/^Benchmark\S*\s+\d+\s+[\d.]+ \S+|^goos: /)],
  ['tap', matching(/^TAP version \d+$|^1\.\.\d+\s*(?:#|$)|^(?:not )?ok \d+(?: |$)/)],
  ['msbuild', isMsbuildProblem],
  ['pylint', isPylintProblem],
  ['gcc', isGccProblem],
];

/** What tools say when they have found nothing. */
const SIGN_OFFS: typeof LINES = [
  ['pylint', matching(/^Your code has been rated|^All checks passed!$/)],
  ['msbuild', matching(/^Build succeeded\.$/)],
];

function formatOf(head: string, byLine: typeof LINES): Format | undefined {
  const lines = stripEscapes(head)
    .split(/\r\n?|\n/)
    .map((line) => line.slice(0, 2000).trim());
  const first = lines.find((line) => !BANNER.test(line)) ?? '';
  if (first.startsWith('<')) return formatOfXml(head);
  if (/^mode:\s*(set|count|atomic)$/.test(first)) return 'gocover';
  if (/^(TN|SF):/.test(lines.find((line) => !/^(#|$)/.test(line)) ?? '')) return 'lcov';
  const document = /^[[{]/.test(first) ? head.slice(head.indexOf(first)) : '';
  return (
    JSON_DOCUMENTS.find(([, pattern]) => pattern.test(document))?.[0] ??
    byLine.find(([, fits]) => lines.some(fits))?.[0]
  );
}

function formatOfXml(head: string): Format | undefined {
  const tags = head
    .slice(0, 64 * 1024)
    .replace(/<!--[^]*?(?:-->|$)/g, '')
    .matchAll(/<(?:[\w.-]+:)?([\w.-]+)([^<>]*)/g);
  const [root, child] = tags;
  const names = `${root?.[1]} ${child?.[1] ?? ''}`;
  return (
    XML.find(([, pattern]) => pattern.test(names))?.[0] ??
    (/\scategory\s*=/.test(root?.[2] ?? '') ? 'bitten' : undefined)
  );
}

/** The format, if it can be told, and all the bytes again. `orClean` also takes a hint from output without problems. */
export async function detectFormat(source: Bytes, orClean: boolean): Promise<{ format?: Format; bytes: Bytes }> {
  const rest = source[Symbol.asyncIterator]();
  const head: Uint8Array[] = [];
  for (let size = 0; size < HEAD;) {
    const next = await rest.next();
    if (next.done) break;
    head.push(next.value);
    size += next.value.length;
  }
  async function* bytes(): Bytes {
    try {
      yield* head.splice(0);
      for (let next = await rest.next(); !next.done; next = await rest.next()) yield next.value;
    } finally {
      await rest.return?.();
    }
  }
  try {
    return {
      format: formatOf(decodeText(Buffer.concat(head)), orClean ? [...LINES, ...SIGN_OFFS] : LINES),
      bytes: bytes(),
    };
  } catch (error) {
    await rest.return?.();
    throw error;
  }
}
