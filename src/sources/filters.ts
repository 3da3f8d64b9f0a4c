/** The parts of a history query that work alike for all version control systems. */
import type { Commit } from '../api/build.js';
import { pathsMatcher } from '../formats/glob.js';
import type { Clone, Driver } from './driver.js';
import type { HistoryQuery } from './repository.js';

/** The revision that is wanted is as a rule among the newest, so a short page comes first. */
const FIRST_PAGE = 8;
const LONGEST_PAGE = 2000;

export async function filteredHistory(driver: Driver, clone: Clone, query: HistoryQuery): Promise<Commit[]> {
  const { paths, unskipped, limit = Infinity } = query;
  if (!paths?.length && !unskipped) return driver.history(clone, query);
  const counts = pathsMatcher(paths ?? []);
  const found: Commit[] = [];
  let last: Commit | undefined;
  for (let size = limit === 1 && !paths?.length ? 1 : FIRST_PAGE; ; size = Math.min(size * 16, LONGEST_PAGE)) {
    const page = await driver.history(clone, { ...query, head: last?.revision ?? query.head, limit: size });
    const commits = page.filter(({ revision, skipCi }) => revision !== last?.revision && !(unskipped && skipCi));
    const files = paths?.length && commits.length > 0 ? await driver.filesOf(clone, commits, query.branch) : undefined;
    found.push(...commits.filter(({ revision }) => files?.get(revision)?.some(counts) ?? true));
    if (found.length >= limit || page.length < size) return found.slice(0, limit);
    last = page.at(-1);
  }
}
