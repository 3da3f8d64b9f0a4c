/** A build in words, for every channel. Each string is one line without control characters. */
import { branchOf, type AdmittedBuild, type BuildSpec, type Commit } from '../api/build.js';
import { causeLinesOf } from '../api/causes.js';
import type { TestItem } from '../api/reports.js';
import { clip, plural } from '../formats/clip.js';
import { countsForBranch, hasOtherVariables } from '../master/history/comparable.js';
import type { Settings } from '../master/settings.js';

const SHOWN_TESTS = 20;

export interface Summary {
  /** Such as "widget #12 failed on linux (main 1a2b3c4d5e)". */
  headline: string;
  /** Why it ended so. */
  message: string;
  failedSteps: { id: string; errors: string[] }[];
  /** The first of them. Those that are expected to fail are left out. */
  failedTests: { name: string; verdict?: string; traceback?: string }[];
  moreFailedTests: number;
  /** The culprit of each failure, its suspects, or why there is none. The newest comes first. */
  causes: string[];
  url?: string;
}

export function oneLine(text: string, length = 200): string {
  return clip(
    text
      .slice(0, 4 * length)
      .replace(/[\p{Cc}\s]+/gu, ' ')
      .trim(),
    length,
  );
}

/** The platform, with the combination of the matrix. */
export function variantOf({ spec }: { spec: Pick<BuildSpec, 'platform' | 'matrix'> }): string {
  const values = Object.entries(spec.matrix ?? {}).map(([name, value]) => `${name}=${value}`);
  return [spec.platform, ...values.sort()].join(' ');
}

export const buildUrlOf = (
  { publicUrl }: Pick<Settings, 'publicUrl'>,
  namespace: string,
  name: string,
): string | undefined => publicUrl && `${publicUrl}/ns/${namespace}/build/${name}`;

function subjectOf(build: AdmittedBuild): string {
  const { pullRequest, tag } = build.spec;
  if (pullRequest) return `pull request ${pullRequest.number} into ${pullRequest.base} at`;
  return tag === undefined ? branchOf(build) : `tag ${tag}`;
}

export const describeCommit = ({ author, message }: Commit, revision: string): string =>
  oneLine(`${revision} by ${author}: ${message}`, 300);

function headlineOf(build: AdmittedBuild, followsUp: boolean): string {
  const { number, phase, previous, shortRevision } = build.status;
  const verbs = {
    Pending: 'waits',
    Running: 'is running',
    Succeeded: previous?.phase === 'Failed' && countsForBranch(build) ? 'is fixed' : 'succeeded',
    Failed: 'failed',
    Errored: 'errored',
    Cancelled: 'was cancelled',
  };
  const place = [subjectOf(build), shortRevision, hasOtherVariables(build) && 'with other variables']
    .filter(Boolean)
    .join(' ');
  return oneLine(
    `${build.spec.configuration} #${number} ${followsUp ? 'has a culprit' : verbs[phase]} on ${variantOf(build)}${place && ` (${place})`}`,
  );
}

const isUnexpected = ({ status, verdict }: TestItem): boolean =>
  (status === 'failure' || status === 'error') && verdict !== 'expected';

/** `followsUp` is for the message that comes when a search has ended. */
export function summaryOf(build: AdmittedBuild, url: string | undefined, followsUp = false): Summary {
  const { steps = [], reports, message = '' } = build.status;
  const { failure = 0, error = 0, verdicts, items = [] } = reports?.test ?? {};
  const failedTests = items
    .filter(isUnexpected)
    .slice(0, SHOWN_TESTS)
    .map(({ fixture, name, verdict, traceback }) => ({
      name: oneLine([fixture, name].filter(Boolean).join('.')),
      verdict,
      traceback: traceback && oneLine(traceback, 300),
    }));
  return {
    headline: headlineOf(build, followsUp),
    message: oneLine(message, 500),
    failedSteps: steps
      .filter(({ status, ignored }) => status === 'failure' && !ignored)
      .slice(0, 20)
      .map(({ id, errors = [] }) => ({
        id: oneLine(id),
        errors: errors.slice(0, 3).map((each) => oneLine(each, 300)),
      })),
    failedTests,
    moreFailedTests: Math.max(failure + error - (verdicts?.expected ?? 0) - failedTests.length, 0),
    causes: causeLinesOf(build.status).map((line) => oneLine(line, 500)),
    url,
  };
}

/** Such as "3 failed tests: a, b and 1 more"; empty if none failed. */
export function failedTestsLine({ failedTests, moreFailedTests }: Summary, shown: number): string {
  const total = failedTests.length + moreFailedTests;
  const names = failedTests.slice(0, shown).map(({ name }) => name);
  const rest = total > names.length ? ` and ${total - names.length} more` : '';
  return names.length > 0 ? `${plural(total, 'failed test')}: ${names.join(', ')}${rest}` : '';
}
