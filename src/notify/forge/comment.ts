/** The text of the one comment that a configuration keeps on a pull request. */
import { isFinished, revisionOf, shortRevision, type AdmittedBuild } from '../../api/build.js';
import { splitKey } from '../../api/meta.js';
import type { OpenHead } from '../../forges/open-heads.js';
import { plural } from '../../formats/clip.js';
import { variantOf } from '../summary.js';
import { newProblemsOf, reasonsOf, stepsOf, testsOf, type Finding, type Findings, type Logs } from './findings.js';
import { block, code } from './markdown.js';

export interface Report {
  /** `NAMESPACE/NAME` */
  configurationKey: string;
  /** One for each variant that has been queued, with report items. All have the same head and target. */
  builds: readonly AdmittedBuild[];
  /** Those that the configuration calls for. */
  variants: readonly string[];
  logs: Logs;
  urlOf(build: AdmittedBuild): string | undefined;
}

/** Characters. Together they stay well under the 65,536 that GitHub takes. */
const ROOM = { detailed: 12_000, plain: 3000 };
const SHOWN = { detailed: 10, items: 30, variants: 4 };
const REASONS: Record<string, string> = {
  MergeConflict: 'It cannot be merged',
  RequirementMissed: 'It misses a requirement',
  Errored: 'There is no result, for a cause outside the code',
};
const PHASES = {
  Pending: 'is waiting',
  Running: 'is running',
  Succeeded: 'passed',
  Failed: 'failed',
  Errored: 'errored',
  Cancelled: 'was cancelled',
};

/** A comment of ours that begins with it is this configuration's. */
export const markerOf = (configurationKey: string): string =>
  `<!-- bitten:${configurationKey.replaceAll('--', '-_')} -->`;

/** As many items as there is room for, and how many more there are. */
function listOf(items: string[][], count: number, room: number): string[] {
  const shown = items.slice(0, SHOWN.items).map((lines) => `- ${lines.join('\n')}`);
  let left = room;
  const fitting = shown.filter((item) => (left -= item.length + 1) >= 0);
  return count > fitting.length ? [...fitting, `- and ${count - fitting.length} more`] : fitting;
}

const section = (title: string, lines: string[]): string =>
  lines.length > 0 ? [`**${title}**`, '', ...lines].join('\n') : '';

function whereOf({ variants }: Report, found: readonly string[]): string {
  if (variants.length < 2) return '';
  const more = found.length - SHOWN.variants;
  const shown = found.slice(0, SHOWN.variants).map((variant) => code(variant, 60));
  return ` on ${shown.join(', ')}${more > 0 ? ` and ${more} more` : ''}`;
}

function findingsSection(
  report: Report,
  title: (count: number) => string,
  { items, count }: Findings,
  kind: keyof typeof ROOM,
): string {
  const linesOf = ({ name, note, lines = '', variants }: Finding, index: number): string[] => [
    `${code(name)}${whereOf(report, variants)}${note ? `: ${code(note, 300)}` : ''}`,
    ...(kind === 'detailed' && index < SHOWN.detailed ? block(lines) : []),
  ];
  return section(title(count), listOf(items.slice(0, SHOWN.items).map(linesOf), count, ROOM[kind]));
}

function reasonsSection(report: Report): string {
  const { items, count } = reasonsOf(report.builds);
  const lines = items.map(({ name, note = '', variants }) => [
    `${REASONS[name] ?? 'It failed'}${whereOf(report, variants)}: ${code(note, 800)}`,
  ]);
  return listOf(lines, count, ROOM.plain).join('\n');
}

function coverageSection(report: Report): string {
  const lines = report.builds.flatMap((build) => {
    const { lines = 0, covered, percentage } = build.status.reports?.coverage?.patch ?? {};
    const where = whereOf(report, [variantOf(build)]);
    return lines > 0 ? [[`${percentage}%${where}: ${covered} of ${plural(lines, 'changed line')} ran`]] : [];
  });
  return section('Patch coverage', listOf(lines, lines.length, ROOM.plain));
}

function buildsSection(report: Report): string {
  const failedFirst = report.builds.toSorted(
    (a, b) => Number(b.status.phase === 'Failed') - Number(a.status.phase === 'Failed'),
  );
  const lines = failedFirst.map((build) => {
    // Not #12, which a forge takes for an issue.
    const [name, url] = [`Build ${build.status.number}`, report.urlOf(build)];
    return [`${url ? `[${name}](${url})` : name} ${PHASES[build.status.phase]} on ${code(variantOf(build), 60)}`];
  });
  return section('Builds', listOf(lines, lines.length, ROOM.plain));
}

export const hasFailed = (builds: readonly AdmittedBuild[]): boolean =>
  builds.some(({ status }) => status.phase === 'Failed');

function headlineOf({ builds, variants }: Report): string {
  if (hasFailed(builds)) return 'failed';
  const passed = builds.filter(({ status }) => status.phase === 'Succeeded').map(variantOf);
  if (!variants.every((variant) => passed.includes(variant))) return 'has no full result';
  if (testsOf(builds, 'new').count + testsOf(builds, 'unjudged').count > 0) return 'passed, although tests failed';
  return testsOf(builds, 'existing').count > 0 ? 'passed: this change breaks nothing' : 'passed: all is well';
}

const openingOf = (configurationKey: string, headline: string, head: string, base: string): string[] => [
  markerOf(configurationKey),
  `### ${code(splitKey(configurationKey)[1])} ${headline}`,
  `This is about ${code(shortRevision(head))}, merged into ${code(base)}.`,
];

export const nothingToBuildOf = (configurationKey: string, { head, base }: OpenHead): string =>
  openingOf(configurationKey, 'passed: it changes no file that counts', head, base).join('\n\n');

export function commentOf(report: Report): string {
  const [first] = report.builds;
  const finished = report.builds.filter(isFinished);
  const target = first?.spec.pullRequest?.base ?? '';
  const base = code(target);
  const part = findingsSection.bind(undefined, report);
  return [
    ...openingOf(report.configurationKey, headlineOf(report), first ? revisionOf(first) : '', target),
    part((count) => plural(count, 'new failure'), testsOf(finished, 'new'), 'detailed'),
    part((count) => plural(count, 'failed step'), stepsOf(finished, report.logs), 'detailed'),
    reasonsSection(report),
    part(
      (count) => `${plural(count, 'failure')} for which ${base} has no result to compare with`,
      testsOf(finished, 'unjudged'),
      'detailed',
    ),
    part((count) => `${plural(count, 'failure')} that ${base} has too`, testsOf(finished, 'existing'), 'plain'),
    part((count) => plural(count, 'flaky test'), testsOf(finished, 'flaky'), 'plain'),
    coverageSection({ ...report, builds: finished }),
    part((count) => plural(count, 'new lint problem'), newProblemsOf(finished), 'plain'),
    buildsSection(report),
  ]
    .filter(Boolean)
    .join('\n\n');
}
