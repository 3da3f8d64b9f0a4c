/** The evidence of one test in a line of commits, written as words, for tables of what is said of it. */
import { graphWith } from '#src/master/history/commit-graph.js';
import { evidenceOf, Runs } from '#src/master/history/evidence.js';
import { judge } from '#src/master/history/judge.js';
import { commitAt } from './history.js';

/** A test's letter, and the letter of its step. `-` did not compile, `.` passed without the test, `!` was Errored. */
const LETTERS = { p: 'pp', f: 'ft', r: 'rp', m: 'mt', s: 'sp', '-': '.e', '.': '.p', '!': '..' };
const ASIDE = { counts: undefined, tip: undefined };

const against = ({ node }, change, revision, more) => ({
  ...{ ...ASIDE, branch: '', revision, node: `${change}:${revision}:${node}` },
  base: { node, change, ...more },
});
const pull = (number, head) => (run) => against(run, `pull:${number}`, head, { branch: 'main' });

const FLAGS = {
  '?': () => ({ ...ASIDE, search: { cut: true } }),
  // A search's build of the test's file alone.
  '/': () => ({ ...ASIDE, search: { cut: true, partial: true } }),
  v: () => ({ otherVariables: true, counts: undefined, setup: 'debug' }),
  n: () => ({ setup: 'new' }),
  t: () => ({ branch: 'topic' }),
  s: () => ({ event: 'schedule' }),
  // It passed, as its failure was tolerated.
  '~': () => ({ phase: 'Succeeded', tolerated: ['test'] }),
  // Three heads of one pull request, another pull request, a try and a tag. The commit is their base.
  A: pull(1, 'A'),
  B: pull(1, 'B'),
  C: pull(1, 'C'),
  O: pull(2, 'O'),
  Y: (run) => ({ ...against(run, 'try:1', run.revision), unrecorded: true }),
  T: (run) => against(run, 'tag:v1', run.revision, { tag: true }),
};

/**
 * Each word is a build, in the order of their numbers: the commit's position, how its test fared, and flags, as for a
 * search's build, other variables, a new recipe, and another branch. `subject` is the one marked `*`.
 */
export function seriesOf(words) {
  const builds = words.split(' ').map((word) => /^(\d+)(.)(.*)/.exec(word));
  const runs = builds.map(([, position, letter, flags], index) => {
    const run = {
      ...{ number: index + 1, node: `r${position}`, revision: `r${position}`, commit: commitAt(Number(position)) },
      ...{ branch: 'main', setup: 'old', event: 'push', counts: true, tip: true },
      conclusive: letter !== '!' || undefined,
      phase: letter === '!' ? 'Errored' : 'fm-'.includes(letter) ? 'Failed' : 'Succeeded',
    };
    return Object.assign({ ...run }, ...[...flags].map((flag) => FLAGS[flag]?.(run)));
  });
  const graph = graphWith(
    new Map(),
    'main',
    Array.from({ length: 20 }, (_, index) => commitAt(20 - index)),
  );
  const outcomesAt = (place) => builds.map(([, , letter]) => LETTERS[letter][place]).join('');
  const records = [{ name: 'a', tests: [{ step: 'test', file: 'a.js', outcomes: outcomesAt(0), durations: [] }] }];
  const evidence = evidenceOf(new Runs(runs, graph, 'main'), [['test', outcomesAt(1)]], records);
  return { evidence, subject: runs[builds.findIndex(([word]) => word.includes('*'))] };
}

/** `running` has the positions of the builds that have not ended. */
export function judged(words, { bisect = false, running = [], divisible } = {}) {
  const { evidence, subject } = seriesOf(words);
  const unfinished = running.map((position) => ({ node: `r${position}`, number: 0, running: true }));
  return judge(evidence, subject, { bisect, unfinished, divisible });
}
