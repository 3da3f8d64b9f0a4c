/** What the API says of a configuration's tests, from its history. */
import type { Static } from '@sinclair/typebox';
import { variables } from './build.js';
import { choice, count, flag, group, list, optional, quantity, text, time } from './fields.js';

export const TEST_ORDERS = ['flakiest', 'slowest', 'failing', 'name'] as const;

const TestRunSchema = group('One result of the test.', {
  number: count('The number of the build, which may have been deleted since.'),
  platform: text('Its platform.'),
  matrix: optional(variables('Its combination of the matrix.')),
  branch: optional(text('Its branch.')),
  revision: optional(text('Its revision.')),
  finishedAt: time('When it ended.'),
  status: choice('The outcome.', ['success', 'failure']),
  expected: optional(flag('It was expected to fail.')),
  flaky: optional(flag('It failed by chance, or passed only when it was tried again.')),
  search: optional(flag('A search for a culprit made the build.')),
  duration: optional(quantity('Seconds. They are kept for the last ten results on each platform.')),
});

export const TestStatisticsSchema = group("One test, in the builds that had the configuration's own variables.", {
  id: text('FIXTURE.NAME. Namesakes share it.'),
  fixture: optional(text('The class, suite or module.')),
  name: optional(text('The name within the fixture.')),
  suite: optional(text('The suite, if that is not the fixture.')),
  file: optional(text('The source file.')),
  place: optional(text('For a test that has a namesake: what tells them apart, such as its suite or file.')),
  runs: count('How often it has passed or failed.'),
  failures: count('How often it has failed.'),
  flakes: count('How often it has failed by chance: the same inputs have passed too.'),
  flakeRate: quantity('flakes over runs, from 0 to 1.'),
  duration: optional(quantity('Its usual seconds: the median of its last results.')),
  since: optional(text('If it fails on the main branch now: the revision at which it began to.')),
  failingSince: optional(time('If it fails on the main branch now: when it was first seen to.')),
  history: optional(list('Its results, newest first. Only a request for one id has them.', TestRunSchema)),
});

export type TestOrder = (typeof TEST_ORDERS)[number];
export type TestRun = Static<typeof TestRunSchema>;
export type TestStatistics = Static<typeof TestStatisticsSchema>;
