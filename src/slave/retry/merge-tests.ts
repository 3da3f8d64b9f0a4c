/** Makes one report of the tests of a run and of its retry, in which each test is one item. */
import { digest } from '../../api/names.js';
import type { ReportItem } from '../../reports/item.js';
import { isFailed, statusOf } from '../../reports/status-item.js';

/** Can be read more than once. */
type Source = () => Iterable<ReportItem>;

export interface Rerun {
  /** How likely it is, from 0 to 1, that the retry was given the file of an earlier test. */
  shareOf(item: ReportItem): number;
  /** For a failure that stands for a whole file, and so has no test of its name when that passes: whether it has. */
  hasPassedWhole(item: ReportItem): boolean;
}

type Counts = Record<'passed' | 'failed' | 'skipped', number>;

/** Tests that nothing tells apart; as a rule there is one. */
interface Namesakes {
  before: Counts;
  after: Counts;
  /** How many of them the retry should have run. */
  due: number;
}

const outcomeOf = (item: ReportItem): keyof Counts =>
  isFailed(item) ? 'failed' : statusOf(item) === 'ignore' ? 'skipped' : 'passed';
const noCounts = (): Counts => ({ passed: 0, failed: 0, skipped: 0 });
const nameOf = ({ suite, fixture, name }: ReportItem): string => digest([suite, fixture, name], 16);

function countNamesakes(earlier: Source, later: Source, rerun: Rerun): (item: ReportItem) => Namesakes {
  // Some tools name the file only of a test that fails.
  const withoutFile = new Set<string>();
  for (const source of [earlier, later]) for (const item of source()) if (!item.file) withoutFile.add(nameOf(item));
  const groups = new Map<string, Namesakes>();
  const groupOf = (item: ReportItem): Namesakes => {
    const name = nameOf(item);
    const key = withoutFile.has(name) ? name : digest([name, item.file], 16);
    const group = groups.get(key) ?? { before: noCounts(), after: noCounts(), due: 0 };
    groups.set(key, group);
    return group;
  };
  for (const item of earlier()) {
    const group = groupOf(item);
    group.before[outcomeOf(item)]++;
    if (outcomeOf(item) !== 'skipped') group.due += rerun.shareOf(item);
  }
  for (const item of later()) groupOf(item).after[outcomeOf(item)]++;
  return groupOf;
}

/** Which earlier items give way, and which of the retry's are added. */
function changesOf({ before, after }: Namesakes): { dropped: Counts; added: Counts } {
  const more = Math.max(0, after.passed + after.failed - before.passed - before.failed);
  const failed = Math.max(0, after.failed - before.failed);
  const isNew = before.passed + before.failed + before.skipped === 0;
  return {
    dropped: { passed: Math.max(0, failed - more), failed: 0, skipped: more },
    added: { passed: Math.max(0, more - failed), failed, skipped: isNew ? after.skipped : 0 },
  };
}

/** A namesake's pass must not clear a failure, so all that were to run again must have passed. */
const isCleared = ({ before, after, due }: Namesakes): boolean =>
  after.failed === 0 && after.passed >= Math.max(before.failed, Math.round(due));

/**
 * A failure that has now passed is a flaky pass, with its traceback. One that has failed again or was not run stays.
 * A pass that has now failed is a flaky failure, and tests that only the retry has reached are added.
 */
export function* mergeTests(earlier: Source, later: Source, rerun: Rerun): Generator<ReportItem> {
  const groupOf = countNamesakes(earlier, later, rerun);
  const used = new Map<Namesakes, ReturnType<typeof changesOf>>();
  const take = (group: Namesakes, change: 'dropped' | 'added', outcome: keyof Counts): boolean => {
    const left = used.get(group) ?? changesOf(group);
    if (left[change][outcome] === 0) return false;
    left[change][outcome]--;
    used.set(group, left);
    return true;
  };
  for (const item of earlier()) {
    const group = groupOf(item);
    if (isFailed(item) && (isCleared(group) || rerun.hasPassedWhole(item)))
      yield { ...item, status: 'success', flaky: 'true' };
    else if (!take(group, 'dropped', outcomeOf(item))) yield item;
  }
  for (const item of later()) {
    const group = groupOf(item);
    if (!take(group, 'added', outcomeOf(item))) continue;
    yield isFailed(item) && changesOf(group).dropped.passed > 0 ? { ...item, flaky: 'true' } : item;
  }
}
