import t from 'tap';
import { isExcused, toleratedAmong } from '#src/master/builds/excuses.js';
import { countsForBranch, writesHistory } from '#src/master/history/comparable.js';
import { judge } from '#src/master/history/judge.js';
import { searchBuildsFor } from '#src/master/history/search-builds.js';
import { toleratedIn } from '#src/master/history/tolerance.js';
import { judged, seriesOf } from '../support/series.js';

const verdictIn = ({ verdicts }) => [...verdicts.values()].flatMap(Object.values).filter(Boolean).join(' ');

t.test('pull requests, tags, tries and shards count for no branch', async (t) => {
  for (const [spec, counts, writes] of [
    [{ branch: 'main' }, true, true],
    [{ pullRequest: { number: 1, base: 'main' } }, false, true],
    [{ pullRequest: { number: 1, base: 'main', fork: true } }, false, false],
    [{ tag: 'v1' }, false, true],
    [{ try: { patch: 'abc' } }, false, false],
    [{ branch: 'main', shard: { index: 0, count: 2 } }, false, false],
  ]) {
    const build = { spec, status: { tip: true } };
    t.same([countsForBranch(build), writesHistory(build)], [counts, writes], JSON.stringify(spec));
  }
});

t.test('verdicts against a base', async (t) => {
  for (const [builds, expected, running] of [
    ['1p 1fA*', 'new A'],
    ['1p 2f 2fA*', 'still failing r2 r2'],
    ['1p 2f 3f 3fA*', 'still failing r2 r2'],
    ['1p 3f 3fA*', 'still failing r3'],
    ['1p 2f 3- 3fA*', 'still failing r2 r2'],
    ['1p 2f 2pA*', 'fixed'],
    ['1p 1pA*', ''],
    // What the target has done since the base says nothing.
    ['1p 2f 1fA*', 'new A'],
    ['1f 2p 1fA*', 'still failing r1'],
    // An earlier head is no baseline, nor is another pull request.
    ['1p 1fA 1fB*', 'new B'],
    ['1p 1fA 1pB*', ''],
    ['1p 1pA 1fB*', 'new B'],
    ['1p 1fO 1fA*', 'new A'],
    ['1p 1fA* 1pA', 'flaky A'],
    ['1p 1fA 1pA*', 'flaky'],
    ['1p 1rA*', 'flaky'],
    ['1p 2p 1fA* 2pA', 'new A'],
    // The base's build has not ended, or ends later.
    ['1p 2fA*', '', [2]],
    ['1p 3fA*', '', [2]],
    ['1p 1fA*', 'new A', [1, 2]],
    ['1f 2pA*', '', [2]],
    ['1f 2fA*', 'still failing r1', [2]],
    ['1p 2fA* 2f', 'still failing r2 r2'],
    ['1p 2fA* 2p', 'new A'],
    // The test is new, or no build of the base has come as far.
    ['1. 1fA*', 'new A'],
    ['1. 2fA*', '', [2]],
    ['1- 1fA*', ''],
    ['1fA*', ''],
    ['1fv 1fA*', ''],
    // The target has no builds, so another branch's result holds only for the very same commit.
    ['1pt 2fA*', ''],
    ['1ft 2fA*', ''],
    ['1pt 1fA*', 'new A'],
    // It is known to be flaky, until it fails every time.
    ['1r 2p 2fA*', 'flaky A'],
    ['1f 1p 1fA*', 'flaky A'],
    ['1r 2p 2fA 2fB 2fC*', 'new C'],
    ['1r 2f 2fA*', 'still failing r2'],
    ['1p 1fA* 2r', 'new A'],
    ['1p 1fY*', 'new'],
    ['1p 2f 2fY*', 'still failing r2 r2'],
    ['1p 2f 3p 2fT*', 'still failing r2 r2'],
    ['1p 1fT*', 'new r1'],
    ['1p 2f 2pT*', ''],
    ['1p 2fT*', '', [2]],
  ])
    t.equal(verdictIn(judged(builds, { running })), expected, `${builds} ${running ?? ''}`);
});

t.test('a branch takes nothing from them', async (t) => {
  for (const [builds, expected] of [
    ['1p 1fA 2f*', 'new r2 r2'],
    ['1p 2f* 2pA', 'new r2 r2'],
    ['1p 2f* 2pT', 'new r2 r2'],
    ['1p 1fT 2p*', ''],
    ['1p 1rY 2f*', 'new r2 r2'],
  ])
    t.equal(verdictIn(judged(builds)), expected, builds);
});

t.test('their causes name no culprit of their own, and want no builds', async (t) => {
  for (const [builds, message, previous, running] of [
    ['1p 2p 2fA*', /new here/, 2],
    ['1p 2p 2pt 2fA*', /new here/, 2],
    ['1p 5f 5fA*', /base fails it too/, 2],
    ['1p 2f 2f? 1p? 2f? 2fA*', /^Broken in r2/, 2],
    ['1p 2fA*', /when the base's build has ended/, 1, [2]],
    ['1p 1-A*', /new here/, 1],
    ['1p 2- 2-A*', /base fails it too/, 2],
    ['1-A*', /no build of the base/],
    ['1p 1-A* 1pA', /flaky/, 1],
  ]) {
    const { causes, probes, previous: run } = judged(builds, { bisect: true, running });
    t.match(causes[0].message, message, builds);
    t.same([causes[0].new, causes[0].suspects, probes], [/new here/.test(message) || undefined, undefined, []]);
    t.equal(run?.number, previous);
  }
});

t.test('what is tolerated', async (t) => {
  for (const [builds, tolerate, expected] of [
    ['1f 1fA*', 'existing', 'existing'],
    ['1f 1fY*', 'existing', 'existing'],
    ['1f 1fA*', 'flaky'],
    ['1p 1fA*', 'existing flaky'],
    ['1p 1fA 1fB*', 'existing'],
    ['1f 2p 2fA*', 'existing'],
    ['1fA*', 'existing'],
    ['1f 2f*', 'existing'],
    ['1f 1fT*', 'existing'],
    ['1r 2f*', 'flaky', 'flaky'],
    ['1r 2f*', 'existing'],
    ['1f 1p 2f*', 'flaky', 'flaky'],
    ['1p 1f*', 'flaky', 'flaky'],
    ['1f 2p 3f*', 'flaky'],
    ['1r 2f~ 3f*', 'flaky', 'flaky'],
    ['1r 2f~ 3f~ 4f*', 'flaky'],
    ['1r 2f~ 3f~ 4p 5f*', 'flaky', 'flaky'],
    ['1p 1f~ 1f~ 1f*', 'flaky'],
    ['1r 1fA~ 1fB*', 'flaky', 'flaky'],
    ['1r 1fA~ 1fB~ 1fC*', 'flaky'],
    ['1r 2f~ 3f~ 3fA*', 'flaky'],
    ['1r 2f~ 3f~ 3fA*', 'flaky existing', 'existing'],
    ['1p 1rY 2f*', 'flaky'],
    ['1p 1rv 2f*', 'flaky'],
    [`1r ${'2p '.repeat(100)}3f*`, 'flaky'],
  ]) {
    const { evidence, subject } = seriesOf(builds);
    const tolerated = toleratedIn(evidence, subject, tolerate.split(' '));
    t.strictSame(tolerated, expected && { [expected]: 1 }, `${builds.slice(0, 30)} with ${tolerate}`);
  }
});

t.test('a tolerated failure stays a failure', async (t) => {
  t.equal(verdictIn(judged('1r 2f~*')), 'flaky r2');
  t.equal(verdictIn(judged('1r 2f~ 3f~ 4f*')), 'new r2', 'it is news when it first fails a build, and dated back');
  t.equal(verdictIn(judged('1r 2f~ 3p*')), '');
  t.equal(verdictIn(judged('1r 2f~ 2f*')), 'new r2', 'the build that passed with it is no pass of the same inputs');
});

t.test('tolerated and expected failures add up, with the same guards', async (t) => {
  const errorKinds = { exit: 1, tests: 1, other: 0 };
  const failures = { errorKinds, failedTests: 3, expectedTests: 1, tolerated: { existing: 1, flaky: 1 } };
  t.ok(isExcused(failures));
  t.notOk(isExcused({ ...failures, failedTests: 4 }));
  t.notOk(isExcused({ ...failures, errorKinds: { ...errorKinds, exit: 2 } }));
  t.notOk(isExcused({ ...failures, errorKinds: { ...errorKinds, other: 1 } }));
  t.same(toleratedAmong([{}, failures, { tolerated: { flaky: 2 } }]), { existing: 1, flaky: 3 });
  t.equal(toleratedAmong([{}]), undefined);
});

t.test('a step that only a schedule runs is not taken to be absent from a push', async (t) => {
  const causeOf = (builds) => {
    const { evidence, subject } = seriesOf(builds);
    evidence.steps.set('test', '.t');
    return judge(evidence, subject, { bisect: false, unfinished: [] }).causes[0].message;
  };
  t.match(causeOf('1. 2f*'), /^Broken in r2/);
  t.match(causeOf('1. 2fs*'), /no earlier build is known to have passed/);
});

/** Searches until it ends. `fares` gives the test's letter at a position, alone or among all files. */
function search(start, fares) {
  const made = [];
  for (;;) {
    const words = [start, ...made].join(' ');
    const judgement = judged(words, { bisect: true, divisible: new Set(['test']) });
    const [probe] = judgement.probes;
    if (!probe) return { said: judgement.causes[0].message, verdict: verdictIn(judgement), made: made.join(' ') };
    const { position } = probe.ancestor;
    made.push(`${position}${fares(position, Boolean(probe.files))}${probe.files ? '/' : '?'}`);
  }
}

t.test('a search runs only the failing files while they fare as they do among all', async (t) => {
  const from = (first, position) => (position >= first ? 'f' : 'p');
  const plain = search('1p 9f*', (position) => from(4, position));
  t.match(plain, { said: /^Broken in r4/, made: /^9f\/ [^?]*$/ });
  const among = search('1p 9f*', (position, alone) => (alone ? 'p' : from(4, position)));
  t.match(among, { said: /^Broken in r4/, verdict: 'new r4 r4', made: /^9p\/ [^/]*$/ }, 'it fails only among all');
  const always = search('1p 9f*', (position, alone) => (alone ? 'f' : from(4, position)));
  t.match(always.said, /^Broken in r4/, 'it always fails alone');
  const unrun = search('1p 9f*', (position, alone) => (alone ? '.' : from(4, position)));
  t.match(unrun, { said: /^Broken in r4/, made: /^9\.\/ [^/]*$/ }, 'the file that its report names does not run it');
  const added = search('1. 9f*', (position) => (position >= 4 ? 'f' : '.'));
  t.match(added, { said: /^Broken in r4/, made: /3\.\?/ }, 'only a run of all shows that it did not exist');
  t.match(
    search('1p 9f*', () => 'p'),
    { said: /flaky/, made: /^9p\/ .*9p\?$/ },
    'only a pass of all shows a flake',
  );
  t.match(search('1p 9f* 9f?', (position) => from(4, position)).said, /^Broken in r4/, 'it began with a run of all');
  t.equal(verdictIn(judged('1p 9f* 9p/')), 'new r9');
  t.equal(judged('1p 9f*', { bisect: true }).probes[0].files, undefined, 'a step without tests runs all');
});

t.test("a search's build has the files of all its failures, and the event that it follows", async (t) => {
  const build = { spec: { trigger: 'schedule' }, status: { steps: [{ id: 'test' }] } };
  const probe = (files) => ({ ancestor: { node: 'r1', revision: 'r1', runs: [] }, past: [], step: 'test', files });
  const specOf = (...files) => searchBuildsFor(build, files.map(probe))[0].spec;
  t.has(specOf(['b', 'a'], ['a']), { event: 'schedule', search: { files: ['a', 'b'] } });
  t.equal(specOf(['a'], undefined).search.files, undefined);
});
