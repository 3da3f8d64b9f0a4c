/** What the API takes and gives besides resources. */
import type { Static } from '@sinclair/typebox';
import { BuildSpecSchema, PHASES, variables } from '../../api/build.js';
import { choice, count, flag, group, list, optional, quantity, ref, text, time } from '../../api/fields.js';
import { ReportsSchema, ReportTotalsSchema } from '../../api/reports.js';
import { TEST_ORDERS, TestStatisticsSchema } from '../../api/test-statistics.js';

export const ORDERS = ['name', 'newest'] as const;

export const LIST_QUERY = {
  labelSelector: text('As in Kubernetes, such as bitten.dev/platform in (linux,mac).'),
  limit: count('The most items to give; default: all.'),
  continue: text('The metadata.continue of the page before, with the same other parameters.'),
};

export const BUILD_QUERY = {
  configuration: text('Only builds of this configuration.'),
  platform: text('Only builds on this platform.'),
  branch: text('Only builds of this branch, without those whose revision is not on it.'),
  pullRequest: count('Only builds of the pull request with this number.'),
  tag: text('Only builds of this tag.'),
  trigger: text('Only builds with these triggers, with commas between.'),
  revision: text('Only builds of this revision. A hash may be abbreviated.'),
  phase: text('Only builds in these phases, with commas between.'),
  shards: flag('Whether shards are listed beside the builds that they are part of; default: unless order is newest.'),
  order: choice('By name, or by number with the newest first.', ORDERS, 'name'),
  brief: flag('Leaves out the items of test, coverage and lint reports.', false),
};

export const DEFAULT_TESTS = 10_000;

export const TEST_QUERY = {
  order: choice('What comes first. failing is those that have failed longest.', TEST_ORDERS, 'flakiest'),
  limit: count('The most tests to give.', { minimum: 1, default: DEFAULT_TESTS }),
  platform: text('Only results on this platform.'),
  q: text('Only tests whose FIXTURE.NAME has this text, in either case.'),
  id: text('Only the test with this FIXTURE.NAME, and its namesakes, each with its history.'),
};

export const TestsSchema = group("A configuration's tests.", {
  items: list('The first of them in the order.', TestStatisticsSchema),
  total: count('How many there are without the limit.'),
});

const { platform, branch, revision, variables: forcedVariables } = BuildSpecSchema.properties;
export const ForceRequestSchema = group('What to build. Without a platform there is a build on each.', {
  platform: { ...platform, description: 'The TargetPlatform; default: each of the configuration.' },
  branch,
  revision,
  variables: forcedVariables,
});

const commitId = text('The full id of a commit.', {
  pattern: '^([0-9a-f]{40}|[0-9a-f]{64})$',
  hint: 'a full commit id',
});

export const TryBaseRequestSchema = group("A working tree's commits.", {
  revisions: list('HEAD and its ancestors, the nearest first.', commitId, { minItems: 1 }),
});

export const TryBaseSchema = group('What a patch must be made against.', {
  revision: commitId,
  limit: count('The most bytes that it may have.'),
});

export const TryRequestSchema = group(
  'Changes to build. Without a platform there is a build on each with allowUntrusted.',
  {
    revision: commitId,
    patch: text('What git diff --binary gives from that commit, in base64.'),
    platform: { ...platform, description: 'The TargetPlatform.' },
  },
);

export const ErrorSchema = group('Why a request was refused.', {
  code: count('The HTTP status.'),
  message: text('The cause, for people.'),
});

export const MasterSchema = group('The master.', {
  version: text('Its release.'),
  namespace: text('Its own namespace, which the front page and /builds serve.'),
});

const FindingSchema = group('One thing that bears on it.', {
  subject: text('What it is about, such as "slave bob" or "platform linux".'),
  reason: text('The kind of finding, as one word for programs.'),
  blocking: flag('Whether it stands in the way.'),
  message: text('What was found.'),
  advice: optional(text('What to do about it.')),
});

export const ExplanationSchema = group('Why a build or slave is, or is not, building.', {
  kind: choice('What is explained.', ['Build', 'Slave']),
  name: text('The name of the resource.'),
  summary: text('The answer, in a sentence.'),
  advice: optional(text('What to do.')),
  findings: list('The details.', FindingSchema),
});

const LogPartSchema = group('More of the log of one step.', {
  step: count('Its index in status.steps.'),
  lines: list(
    'Whole lines, which may hold escape sequences.',
    group('One line.', {
      level: choice('Its level.', ['info', 'warning', 'error']),
      text: text('Its text.'),
      elapsed: optional(count('Milliseconds since its step began, if the slave says.')),
    }),
  ),
  ended: flag('The step has ended, and these are its last lines.'),
});

export const ProgressSchema = group('What a build has done since a cursor.', {
  build: ref('Build'),
  parts: list("The log. If status.attempt has changed, it is the new attempt's, from its start.", LogPartSchema),
  cursor: text('Where to go on from.'),
  more: flag('There is more already, so ask again at once.'),
});

export const TrendPointSchema = group('One build that passed or failed.', {
  number: count('Its number.'),
  platform: text('Its platform.'),
  branch: optional(text('Its branch.')),
  matrix: optional(variables('Its combination of the matrix.')),
  revision: optional(text('Its revision, abbreviated.')),
  position: optional(count("The revision's distance from the start of the history.")),
  phase: choice('How it ended.', PHASES),
  finishedAt: time('When it ended.'),
  duration: quantity('Seconds.'),
  reports: ReportTotalsSchema,
  metrics: optional(ReportsSchema.properties.metric.properties.items),
});

export type MasterInfo = Static<typeof MasterSchema>;
export type ExplanationItem = Static<typeof FindingSchema>;
export type Explanation = Static<typeof ExplanationSchema>;
export type LogPart = Static<typeof LogPartSchema>;
export type TestsAnswer = Static<typeof TestsSchema>;
export type TryBase = Static<typeof TryBaseSchema>;
