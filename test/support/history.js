/** A master's history by itself, on a real directory, for tests that need more builds than a slave would make quickly. */
import { DEFAULT_LIMITS } from '#src/master/limits.js';
import { BuildIndex } from '#src/master/builds/build-index.js';
import { Recipes } from '#src/master/builds/recipes.js';
import { History } from '#src/master/history/history.js';
import { Cache } from '#src/store/cache.js';
import { DiskBlobs } from '#src/store/disk-blobs.js';
import { reportKey } from '#src/store/layout.js';
import { scratch } from './repository.js';

export const SERIES = { configuration: 'ns/main', platform: 'any' };

export const commitAt = (position) => ({
  revision: `r${position}`,
  position,
  author: 'Ada',
  email: 'ada@example.org',
  message: 'Change',
  time: new Date(position * 1000).toISOString(),
});

export async function historyOn(blobs, { bisect = false } = {}) {
  blobs ??= await DiskBlobs.open(scratch());
  const cache = new Cache();
  const warnings = [];
  const history = new History({
    ...{ cache, blobs, settings: { limits: DEFAULT_LIMITS } },
    log: { warn: (_, message) => warnings.push(message) },
    builds: { index: new BuildIndex(cache) },
    recipes: new Recipes(blobs, DEFAULT_LIMITS),
  });
  const metadataOf = (name) => ({ name, namespace: 'ns', uid: name, resourceVersion: '1' });
  const configuration = {
    kind: 'BuildConfiguration',
    metadata: metadataOf('main'),
    spec: { platforms: ['any'], recipe: { name: 'main' }, bisect },
    status: { queued: { branches: [{ name: 'main' }] } },
  };
  cache.put(configuration);

  /** Ends a build of one step. `tests` maps names to statuses; without it, the step fails before any test. */
  async function end({ number, position = number, tests, spec }) {
    const entries = Object.entries(tests ?? {});
    const failure = entries.filter(([, status]) => status === 'failure').length;
    const failed = !tests || failure > 0;
    const build = {
      kind: 'Build',
      metadata: metadataOf(`build-${number}`),
      spec: { configuration: 'main', platform: 'any', branch: 'main', trigger: 'commit', ...spec },
      status: {
        ...{ number, attempt: 1, tip: true, setup: 'same', judgement: 'some', commit: commitAt(position) },
        phase: failed ? 'Failed' : 'Succeeded',
        startedAt: new Date(number * 1000).toISOString(),
        finishedAt: new Date(number * 1000).toISOString(),
        steps: [{ id: 'test', status: failed ? 'failure' : 'success', reports: tests && ['test'] }],
        reports: tests && { test: { total: entries.length, failure, error: 0, items: [] } },
      },
    };
    const lines = entries.map(([name, status]) => `${JSON.stringify({ name, status, duration: String(number) })}\n`);
    if (tests) await blobs.put(reportKey(build, 0, 'test'), Buffer.from(lines.join('')));
    cache.put(build);
    return build;
  }

  /** What is said of a build, as plain data. */
  async function said(build) {
    const { verdicts, causes, previous, digest } = (await history.judge(build)).judgement;
    const tests = [...verdicts].flatMap(([{ names }, verdict]) => names.map((name) => [name, verdict]));
    return JSON.parse(JSON.stringify({ tests: Object.fromEntries(tests), causes, previous: previous?.number, digest }));
  }
  return { history, blobs, cache, configuration, warnings, end, said };
}
