/** How the client speaks of builds. */
import { proposalOrTagOf, shortRevision, type Build, type Phase } from '../../api/build.js';
import { formatDuration } from '../../api/durations.js';
import type { Reports, TestItem } from '../../api/reports.js';
import { clip, plural } from '../../formats/clip.js';
import { placesAmong } from '../../web/namesakes.js';
import { sentenceOf, standingOf } from '../../web/standing.js';
import { causeRowsOf } from './causes.js';
import type { Cell, Style, Terminal } from './terminal.js';

const PHASE_STYLES: Record<Phase, Style> = {
  Pending: 'yellow',
  Running: 'cyan',
  Succeeded: 'green',
  Failed: 'red',
  Errored: 'magenta',
  Cancelled: 'dim',
};
const SHOWN_ITEMS = 10;

export const phaseOf = ({ status }: Build): Phase => status?.phase ?? 'Pending';
export const phaseCell = (build: Build): Cell => [phaseOf(build), PHASE_STYLES[phaseOf(build)]];
export const hasEnded = (build: Build): boolean => phaseOf(build) !== 'Pending' && phaseOf(build) !== 'Running';
/** The number, or the name until there is one. */
export const idOf = ({ metadata, status }: Build): string => String(status?.number || metadata.name);

export function timeBetween(start?: string, end?: string): string {
  return start ? formatDuration(Math.max(0, (end ? Date.parse(end) : Date.now()) - Date.parse(start))) : '';
}

/** In one unit, such as `3m`. */
export const ageOf = (time?: string): string =>
  timeBetween(time)
    .replace(/^\d+ms$/, '0s')
    .replace(/(?<=\D)\d.*/, '');

export function assignments(values: Record<string, string> = {}): string {
  return Object.entries(values)
    .map(([name, value]) => `${name}=${value}`)
    .join(' ');
}

export const matrixOf = ({ spec }: Build): string => assignments(spec.matrix);

/** Such as `widget (seed=1) on linux at 0a1b2c3d4e`. */
export function subjectOf(build: Build): string {
  const { spec, status } = build;
  const [matrix, origin, revision] = [matrixOf(build), proposalOrTagOf(spec), status?.shortRevision];
  return [
    spec.configuration,
    matrix && `(${matrix})`,
    spec.platform && `on ${spec.platform}`,
    origin && `for ${origin}`,
    revision && `at ${revision}`,
  ]
    .filter(Boolean)
    .join(' ');
}

export function testTotalsOf({ total, success, failure, error, ignore, verdicts }: Reports['test']): string {
  const counts = {
    failed: failure,
    'could not finish': error,
    'of those as expected': verdicts?.expected,
    skipped: ignore,
    'passed although expected to fail': verdicts?.unexpectedPass,
    flaky: verdicts?.flaky,
    fixed: verdicts?.fixed,
  };
  const others = Object.entries(counts).flatMap(([what, count]) => (count ? [`${count} ${what}`] : []));
  return [`${success} of ${total} passed`, ...others].join(', ');
}

function failureOf(test: TestItem, place?: string): string {
  const { fixture, name, verdict, since, reason, traceback = '' } = test;
  const why = verdict === 'expected' ? reason : traceback.trim().split('\n', 1)[0];
  const age = verdict === 'still failing' && since ? ` since ${shortRevision(since)}` : '';
  const title = [[fixture, name].filter(Boolean).join('.'), place && `[${place}]`, verdict && `(${verdict}${age})`];
  return `${title.filter(Boolean).join(' ')}${why ? `: ${clip(why, 200)}` : ''}`;
}

/** How a build ended, with its totals and the first of its failed tests. */
export function sayResult(terminal: Terminal, build: Build, pages: string): void {
  const { message = '', startedAt, finishedAt, reports } = build.status ?? {};
  const { test, coverage, lint, metric } = reports ?? {};
  const row = (title: string, text: Cell): void => terminal.say(`  ${title.padEnd(10)}`, text);
  const took = startedAt ? ` after ${timeBetween(startedAt, finishedAt)}` : '';
  terminal.say([`Build ${idOf(build)} `, 'bold'], phaseCell(build), `${took}: ${subjectOf(build)}`);
  row('Result', message);
  if (test) {
    row('Tests', testTotalsOf(test));
    const failed = test.items.filter(({ status }) => status === 'failure' || status === 'error').slice(0, SHOWN_ITEMS);
    const placeOf = placesAmong(test.items);
    for (const item of failed) row('', [failureOf(item, placeOf(item)), item.verdict === 'expected' ? 'dim' : 'red']);
    const more = test.failure + test.error - failed.length;
    if (more > 0 && failed.length > 0) row('', `and ${more} more`);
  }
  if (coverage) row('Coverage', `${coverage.percentage}% (${coverage.covered} of ${plural(coverage.lines, 'line')})`);
  if (coverage?.branches) row('Branches', `${coverage.coveredBranches ?? 0} of ${coverage.branches} taken`);
  if (lint) row('Lint', plural(lint.problems, 'problem'));
  for (const { name, value, unit } of metric?.items.slice(0, SHOWN_ITEMS) ?? [])
    row('Metric', `${name} = ${value}${unit ? ` ${unit}` : ''}`);
  for (const [title, text] of causeRowsOf(build)) row(title, text);
  const standing = standingOf(build);
  if (standing) row('Note', sentenceOf(standing));
  row('Page', `${pages}/build/${build.metadata.name}`);
}
