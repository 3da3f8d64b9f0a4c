import t from 'tap';
import { seenAfter, staleness } from '#src/controllers/pull-requests/seen.js';
import { surplusOf } from '#src/controllers/retention/surplus.js';
import { pathsMatcher } from '#src/formats/glob.js';
import { configurationFor, occasionOf } from '#src/master/builds/trust.js';
import { holdsFor, selectSteps } from '#src/recipe/conditions.js';

const pullRequest = { number: 1, base: 'main' };
const at = (head, base = 'main') => ({ 1: { head, base } });

t.test('which builds a change of their pull request ends', async (t) => {
  for (const [trigger, before, now, reason] of [
    ['pullRequest', at('a'), at('a'), undefined],
    ['pullRequest', at('a'), at('b'), 'Superseded'],
    ['pullRequest', {}, at('b'), 'Superseded'],
    ['pullRequest', at('a'), at('a', 'stable'), 'Superseded'],
    ['pullRequest', at('a'), {}, 'PullRequestClosed'],
    ['rebuild', at('a'), at('b'), 'Superseded'],
    ['dependency', at('a'), {}, 'PullRequestClosed'],
    ['rebuild', at('b'), at('c'), undefined],
    ['rebuild', {}, {}, undefined],
  ]) {
    const spec = { trigger, revision: 'a', pullRequest };
    t.equal(staleness({ spec }, before, now)?.reason, reason, JSON.stringify([trigger, before, now]));
  }
  const closed = { 2: '2026-01-01T00:00:00.000Z', 3: '2026-01-02T12:00:00.000Z', 4: '2026-01-02T12:00:00.000Z' };
  const now = new Date('2026-01-03T00:00:00Z');
  t.same(seenAfter({ serial: 1, open: at('a'), closed }, { 4: {} }, now).closed, {
    1: now.toISOString(),
    3: closed[3],
  });
});

t.test('if', async (t) => {
  const builds = {
    push: { spec: { trigger: 'commit', branch: 'main' } },
    search: { spec: { trigger: 'bisect', branch: 'main', event: 'schedule' } },
    off: { spec: { trigger: 'forced', branch: 'main' }, status: { offBranch: true } },
    tag: { spec: { trigger: 'rebuild', tag: 'v1' } },
    pull: { spec: { trigger: 'commit', event: 'push', branch: 'main', tag: 'v1', pullRequest } },
    try: { spec: { trigger: 'tag', tag: 'v1', try: {} } },
  };
  const holding = (condition) => Object.keys(builds).filter((name) => holdsFor(condition, occasionOf(builds[name])));
  t.same(holding({}), Object.keys(builds));
  t.same(holding({ branches: ['**'] }), ['push', 'search']);
  t.same(holding({ tags: ['*'] }), ['tag']);
  t.same(holding({ branches: ['ma*'], tags: ['v*'], events: ['tag', 'schedule'] }), ['search', 'tag']);
  t.same(holding({ events: ['forced', 'pullRequest', 'try'] }), ['off', 'pull', 'try']);
  const xml = '<build><step id="a" if-events="tag try"/><step id="b" if-branches="x  y"/></build>';
  t.notMatch(selectSteps(xml, { event: 'push', branch: 'y' }), 'id="a"');
  t.equal(selectSteps(xml, { event: 'push', branch: 'z' }), undefined);
  t.throws(() => selectSteps(xml.replace('try', 'pull'), {}), /line 1: if-events takes push, .* not "pull"/);
});

t.test("an untrusted build gets nothing of the source's login", async (t) => {
  for (const [url, given] of [
    ['https://ada:p@ss@example.org/a@b', 'https://example.org/a@b'],
    ['https://token@example.org/a', 'https://example.org/a'],
    ['ssh://git:word@example.org/a', 'ssh://git@example.org/a'],
    ['git@example.org:a', 'git@example.org:a'],
  ]) {
    const configuration = { spec: { source: { url, checkoutSecretRef: { name: 'reader' } } } };
    const sourceFor = (fork) => configurationFor(configuration, { spec: { pullRequest: { fork } } }).spec.source;
    t.same(
      [sourceFor(false), sourceFor(true)],
      [configuration.spec.source, { url: given, checkoutSecretRef: undefined }],
    );
  }
});

t.test('paths', async (t) => {
  const files = ['a.md', '.ci/run', 'app/a.js', 'app/b/c.md', 'app2/a.js', 'x[1].js'];
  for (const [globs, counted] of [
    [[], files],
    [['app/**', '!**/*.md'], ['app/a.js']],
    [['/app/'], ['app/a.js', 'app/b/c.md']],
    [
      ['!app', '!*.md', 'app/b'],
      ['.ci/run', 'app/b/c.md', 'app2/a.js', 'x[1].js'],
    ],
    [
      ['*/run', 'x[1].js'],
      ['.ci/run', 'x[1].js'],
    ],
  ])
    t.same(files.filter(pathsMatcher(globs)), counted, globs.join(' '));
});

t.test('retention', async (t) => {
  const hours = (count) => new Date(count * 3_600_000).toISOString();
  const specs = [
    ...Array(2).fill({ branch: 'main' }),
    ...Array(4).fill({ pullRequest }),
    ...Array(2).fill({ pullRequest: { number: 2 } }),
    ...['a', 'b', 'c', 'd'].map((tag) => ({ tag })),
    ...['a', 'b', 'c', 'd'].map((patch) => ({ try: { patch } })),
  ];
  const builds = specs.map((spec, at) => ({ spec, status: { number: at + 1, phase: 'Failed', finishedAt: hours(1) } }));
  const pruned = (most, now) =>
    surplusOf(
      { spec: { retention: { builds: most } } },
      builds,
      { open: at('a'), closed: { 2: hours(2) } },
      Date.parse(hours(now)),
    )
      .map(({ status }) => status.number)
      .sort((a, b) => a - b);
  t.same(pruned(100, 3), []);
  t.same(pruned(100, 27), [7, 8], 'a day after it was closed');
  t.same(pruned(3, 3), [3, 7, 9, 13]);
  t.same(pruned(2, 3), [3, 4, 7, 8, 9, 10, 13, 14], "no branch's build makes room");
});
