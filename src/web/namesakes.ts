/** Tells apart the tests of one build that have the same FIXTURE.NAME. */
import type { TestItem } from '../api/reports.js';
import { clip } from '../formats/clip.js';
import { testId } from '../reports/status-item.js';

export function placeOf({ suite, file }: Pick<TestItem, 'suite' | 'file'>): string | undefined {
  return clip([...new Set([suite, file])].filter(Boolean).join(', '), 300) || undefined;
}

/** Gives what says whether a test has a namesake among these. */
export function namesakesAmong(tests: readonly TestItem[]): (test: TestItem) => boolean {
  const counts = new Map<string, number>();
  for (const id of tests.map(testId)) counts.set(id, (counts.get(id) ?? 0) + 1);
  return (test) => (counts.get(testId(test)) ?? 0) > 1;
}

/** For the items of a build's status, where a test has a suite only if it has a namesake. */
export function placesAmong(tests: readonly TestItem[]): (test: TestItem) => string | undefined {
  const hasNamesake = namesakesAmong(tests);
  return (test) => (test.suite || hasNamesake(test) ? placeOf(test) : undefined);
}
