import { shortRevision, type AdmittedBuild, type Commit } from '../api/build.js';
import { BROKEN_IN } from '../api/causes.js';
import { describeCommit, type Summary } from './summary.js';

const describe = (commit: Commit): string => describeCommit(commit, shortRevision(commit.revision));
const more = (count: number): string[] => (count > 0 ? [`and ${count} more`] : []);
const indent = (line: string): string => `  ${line}`;
const section = (title: string, lines: string[]): string =>
  lines.length > 0 ? [title, ...lines.map(indent)].join('\n') : '';

export function mailTextOf({ status }: AdmittedBuild, summary: Summary): string {
  const { changes = [], changeCount = 0, reports } = status;
  const test = reports?.test;
  const failedTests = summary.failedTests.flatMap(({ name, verdict, traceback }) => [
    verdict ? `${name} (${verdict})` : name,
    ...(traceback ? [indent(traceback)] : []),
  ]);
  const culprits = summary.causes.filter((line) => line.startsWith(BROKEN_IN));
  const paragraphs = [
    [summary.headline, summary.message, summary.url].filter(Boolean).join('\n'),
    section(
      'Broken in:',
      culprits.map((line) => line.slice(BROKEN_IN.length)),
    ),
    section(
      'Cause:',
      summary.causes.filter((line) => !culprits.includes(line)),
    ),
    section(
      'Failed steps:',
      summary.failedSteps.flatMap(({ id, errors }) => [id, ...errors.map(indent)]),
    ),
    section('Failed tests:', [...failedTests, ...more(summary.moreFailedTests)]),
    test && `Tests: ${test.success} passed, ${test.failure + test.error} failed, ${test.ignore} skipped`,
    section('Changes:', [...changes.map(describe), ...more(changeCount - changes.length)]),
  ];
  return `${paragraphs.filter(Boolean).join('\n\n')}\n`;
}
