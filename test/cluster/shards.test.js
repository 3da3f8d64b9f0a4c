import t from 'tap';
import { buildHead, pushHead } from '../support/proposals.js';
import { gitRepository } from '../support/repository.js';
import { configuration, platform, recipe, sourceOf } from '../support/resources.js';
import { needsS3, s3Server } from '../support/s3.js';
import { until } from '../support/wait.js';
import { HOLD, Project } from './support/builds.js';
import { home } from './support/installation.js';

process.env.BITTEN_TEST_STORE = 'kubernetes';
const { serve } = await import('../support/master.js');

/** Each listed file is a script, and one test. */
const TESTS = {
  id: 'test',
  tests: ['*.t'],
  retries: 1,
  run: `echo '<testsuite>' > r.xml
    while read -r f; do
      if sh "$f"; then body=; else body='<failure message="no"/>'; fi
      echo "<testcase name='$f' file='$f'>$body</testcase>" >> r.xml
    done < "$BITTEN_TESTS"
    echo '</testsuite>' >> r.xml`,
  reports: [{ format: 'junit', file: 'r.xml' }],
};

t.test('each shard has a pod, and one whose pod is deleted runs again alone', async (t) => {
  const steps = [{ id: 'make', run: 'touch a.t b.t c.t' }, HOLD, TESTS, { id: 'last', run: 'true' }];
  const project = await Project.create(t, { steps, configuration: { shards: 2 } });
  const whole = await project.build();
  const [first, second] = (await project.status(whole, ({ shards }) => shards)).shards.map(({ build }) => build);
  await project.finish(await project.holding(first));
  await home.delete('Pod', await project.holding(second));
  await project.finish(await project.holding(second, 2));
  const status = await project.ended(whole);
  t.match(status, { phase: 'Succeeded', steps: { length: 4 }, reports: { test: { total: 3, success: 3 } } });
  t.same([(await project.ended(first)).attempt, project.seen.size], [1, 3]);
});

t.test("a fork's split build, with a cache and a retry, on two replicas and S3", needsS3(), async (t) => {
  const s3 = await s3Server(t);
  Object.assign(process.env, s3.environment);
  const repository = gitRepository();
  const first = repository.commit({ 'a.t': '', 'b.t': '', 'c.t': '' });
  const install = { id: 'install', checkout: {}, cache: [{ paths: ['deps'] }] };
  const steps = [
    { ...install, run: 'cat deps/from || { mkdir deps; echo "made on $BITTEN_BRANCH" > deps/from; }' },
    TESTS,
  ];
  const project = [
    platform('any', {}, { allowUntrusted: true }),
    recipe(steps),
    configuration({ source: sourceOf(repository), shards: 2 }),
  ];
  const leader = await serve(t, project, { flags: s3.flags });
  await leader.ready('buildconfigurations/main', 'Ready');
  const other = await leader.replica();
  const singles = () => [leader, other].map((master, at) => master.slave(['--single', '--name', `on-${at}`]).exited);
  await Promise.all(singles());
  t.equal((await leader.built(first, ({ spec }) => !spec.shard)).status.phase, 'Succeeded');
  await until('the entry', async () => (await other.api('caches')).items.length > 0);

  const head = pushHead(repository, 1, { 'd.t': 'test -e again || { touch again; false; }' }, { fork: true });
  const { metadata } = await buildHead(leader, 1, head, { fork: true });
  await other.api(`builds/${metadata.name}/approve`, { json: {} });
  await Promise.all(singles());
  const { status } = await leader.ended(metadata.name);
  t.match(status, { phase: 'Succeeded', reports: { test: { total: 4, success: 4, verdicts: { flaky: 1 } } } });
  const shards = await leader.builds(({ spec }) => spec.shard && spec.pullRequest);
  t.same(shards.map((shard) => shard.status.slave.name).sort(), ['on-0', 'on-1']);
  for (const shard of shards) t.match(await other.api(`builds/${shard.metadata.name}/log`), 'made on main');
});
