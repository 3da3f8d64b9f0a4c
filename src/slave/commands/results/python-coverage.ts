import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { decodeText, normaliseText } from '../../../formats/text.js';
import type { ReportItem } from '../../../reports/item.js';
import { coverageItem, LineHits } from '../../../reports/line-hits.js';
import { readLines } from '../../../reports/lines.js';
import { itemOf, relativise, type Bytes } from '../../../reports/reader.js';
import { countHits } from '../../../reports/status-item.js';
import type { Attributes, Command, StepContext } from '../../plugin.js';
import { bytesOf, reportFrom } from './input.js';
import { fileSet, isFile } from './patterns.js';
import { readPickledLines } from './pickle.js';
import { codeOfLines } from './python-source.js';

interface SummaryInput {
  summary: Bytes;
  /** The file set. A reader takes out the files that it has reported. */
  files: Set<string>;
  attributes: Attributes;
  context: StepContext;
}

function summaryCommand(read: (request: SummaryInput) => AsyncIterable<ReportItem>, required: string[] = []): Command {
  return {
    required: ['summary', ...required],
    optional: ['include', 'exclude'],
    async run(attributes, context) {
      const files = new Set(await fileSet(attributes, context));
      await reportFrom({ category: 'coverage', file: attributes.summary ?? '' }, context, (summary) =>
        read({ summary, files, attributes, context }),
      );
    },
  };
}

export const coverage = { ...summaryCommand(readCoverageTable), optional: ['include', 'exclude', 'coverdir'] };
export const trace = summaryCommand(readTrace, ['coverdir']);
export const figleaf = summaryCommand(readFigleaf);

/** NAME STATEMENTS (EXECUTED or MISSED) [BRANCHES PARTIAL] SHARE% [MISSING] [PATH], with single spaces. */
const TABLE_ROW = /^(.+?) (\d+) (\d+)(?: \d+ \d+)? (\d+(?:\.\d+)?)%(?: [\d-]+(?:->\w+)?,?(?= |$))*(?: (.+))?$/;

async function* readCoverageTable({ summary, files, context }: SummaryInput): AsyncGenerator<ReportItem> {
  const names = new Set<string>();
  for await (const { text } of readLines(summary)) {
    const [, first, lines, count, percentage, oldPath] = TABLE_ROW.exec(text.replace(/\s+/g, ' ').trim()) ?? [];
    const file = relativise(oldPath ?? first ?? '', context.baseDir);
    if (!files.delete(file)) continue;
    const name = oldPath && first ? first : moduleName(file);
    names.add(name);
    const covered = oldPath ? count : Number(lines) - Number(count);
    yield itemOf('coverage', { name, file, lines, covered, percentage });
  }
  for (const file of sourcesIn(files)) {
    if (!names.has(moduleName(file))) yield itemOf('coverage', { name: moduleName(file), file, percentage: 0 });
  }
}

async function* readTrace({ summary, files, attributes, context }: SummaryInput): AsyncGenerator<ReportItem> {
  for await (const { text } of readLines(summary)) {
    const [, name, source] = /^\d+ [\d.]+% (.+?) \((.+)\)$/.exec(text.trim().replace(/\s+/g, ' ')) ?? [];
    const file = relativise(source ?? '', context.baseDir);
    if (name === undefined || !files.delete(file)) continue;
    const cover = path.join(attributes.coverdir ?? '', `${name}.cover`);
    const code = await codeOf(file, context);
    if (await isFile(context.resolve(cover))) yield await coverItem({ name, file, code }, bytesOf(cover, context));
    else yield untouched(name, file, code);
  }
  for (const file of sourcesIn(files)) yield untouched(moduleName(file), file, await codeOf(file, context));
}

async function coverItem(source: { name: string; file: string; code: string[] }, cover: Bytes): Promise<ReportItem> {
  const words: string[] = [];
  for await (const { text, number } of readLines(cover)) {
    const count = text.startsWith('>') ? '0' : /^ *(\d+):(?: |$)/.exec(text)?.[1];
    // A line of code without a mark continues the statement above it.
    const inherited = words.at(-1) === '-' ? undefined : words.at(-1);
    words.push(count ?? (source.code[number - 1] ? (inherited ?? '0') : '-'));
  }
  const line_hits = words.join(' ');
  return coverageItem({ name: source.name, file: source.file, ...countHits(line_hits), line_hits });
}

function untouched(name: string, file: string, code: string[]): ReportItem {
  return coverageItem({ name, file, lines: code.filter(Boolean).length, covered: 0 });
}

async function* readFigleaf({ summary, files, context }: SummaryInput): AsyncGenerator<ReportItem> {
  const pickled = readPickledLines(normaliseText((await buffer(summary)).toString('latin1')));
  const linesRun = new Map([...pickled].map(([file, lines]) => [relativise(file, context.baseDir), lines]));
  for (const file of sourcesIn(files)) {
    const run = new Set(linesRun.get(file));
    const hits = new LineHits();
    for (const [index, code] of (await codeOf(file, context)).entries()) {
      // These two compile to nothing, so they could never be seen to run.
      if (code && !/^(else|finally) *:$/.test(code)) hits.add(index + 1, run.has(index + 1) ? 1 : 0);
    }
    const item = hits.toItem(moduleName(file), file);
    if (item.lines !== '0') yield item;
  }
}

function sourcesIn(files: Set<string>): string[] {
  return [...files].filter((file) => file.endsWith('.py'));
}

function moduleName(file: string): string {
  return file.replace(/\.[^./]*$/, '').replaceAll('/', '.');
}

async function codeOf(file: string, context: StepContext): Promise<string[]> {
  return codeOfLines(normaliseText(decodeText(await readFile(context.resolve(file)))));
}
