/** A project's commits and pushes, made up from a seed, with the truth about each. */
import { execFileSync } from 'node:child_process';
import { renameSync, writeFileSync } from 'node:fs';
import { gitRepository } from '../test/support/repository.js';
import { range } from './measure.js';

export const TESTS = range(40).map((index) => `t${index}`);
export const FLAKE_RATES = { t0: 0.03, t1: 0.03, t2: 0.1, t3: 0.1 };

/** The chance that a commit does each of these, and that a push begins an outage. */
const CHANCE = {
  breakTests: 0.04,
  breakSeveral: 0.25,
  fixTest: 0.08,
  breakCompiling: 0.015,
  fixCompiling: 0.7,
  outage: 0.01,
};

/** `broken` maps each broken test to the commit that broke it, and `doesNotCompile` is such a commit too. */
function commitAfter(parent, random) {
  const commit = { broken: new Map(parent.broken), doesNotCompile: parent.doesNotCompile };
  if (parent.doesNotCompile && random() < CHANCE.fixCompiling) return { ...commit, doesNotCompile: undefined };
  if (!parent.doesNotCompile && random() < CHANCE.breakCompiling)
    return Object.assign(commit, { doesNotCompile: commit, guilty: true });
  for (const name of parent.broken.keys()) if (random() < CHANCE.fixTest) commit.broken.delete(name);
  if (random() >= CHANCE.breakTests) return commit;
  const sound = TESTS.filter((name) => !parent.broken.has(name));
  const count = random() < CHANCE.breakSeveral ? random.between(2, 5) : 1;
  for (const name of range(count).map(() => random.pick(sound))) commit.broken.set(name, commit);
  // No build can show which of the commits that do not compile broke a test.
  return Object.assign(commit, { guilty: true, hidden: parent.doesNotCompile !== undefined });
}

/** Each push has one to eight commits. An outage fails one test on every revision, for three to ten pushes. */
export function historyFrom(random, count) {
  const commits = [{ broken: new Map() }];
  let outage = { until: 0 };
  const pushes = range(count).map((index) => {
    for (let left = random.between(1, 8); left > 0; left--) commits.push(commitAfter(commits.at(-1), random));
    if (index >= outage.until && random() < CHANCE.outage)
      outage = { test: random.pick(TESTS), until: index + random.between(3, 10) };
    return { head: commits.at(-1), outage: index < outage.until ? outage.test : undefined };
  });
  return { commits, pushes };
}

/** A real repository with all the commits on a branch that nobody watches. Each is given its `revision`. */
export function pushableRepository(commits) {
  const repository = gitRepository();
  const { dir } = repository;
  const stream = commits.map(
    (_, index) => `commit refs/heads/all\ncommitter Ada <ada@example.org> ${1e9 + index} +0000\ndata 7\nChange\n\n`,
  );
  execFileSync('git', ['fast-import', '--quiet'], { cwd: dir, input: stream.join('') });
  for (const [index, revision] of repository.git('rev-list', '--reverse', 'all').split('\n').entries())
    commits[index].revision = revision;
  const push = ({ revision }) => {
    writeFileSync(`${dir}/.git/pushed`, `${revision}\n`);
    renameSync(`${dir}/.git/pushed`, `${dir}/.git/refs/heads/main`);
  };
  return { repository, push };
}
