import t from 'tap';
import { BITTEN, start } from '../support/master.js';
import { scratch } from '../support/repository.js';
import { until } from '../support/wait.js';
import { HOLD, Project, QUICK, SIDECAR, withContainers } from './support/builds.js';
import { client, driver, Namespace, run, unique } from './support/cluster.js';
import { annex, BUSYBOX, GRACE_SECONDS, home } from './support/installation.js';
import { relay } from './support/relay.js';

const evict = (name) =>
  client.request({
    method: 'POST',
    path: `/api/v1/namespaces/${home.name}/pods/${name}/eviction`,
    body: { apiVersion: 'policy/v1', kind: 'Eviction', metadata: { name } },
  });

// Most of these wait out a grace period, so they all do it at once.
t.jobs = 20;

for (const [what, reason, message, pod] of [
  ['an image that cannot be pulled', 'ImagePullFailed', /localhost\/absent:1/, { image: 'localhost/absent:1' }],
  [
    'a missing Secret in the environment',
    'ContainerBlocked',
    /secret "absent" not found/,
    withContainers([{ name: 'build', envFrom: [{ secretRef: { name: 'absent' } }] }]),
  ],
  [
    'a missing Secret as a volume',
    'PodBlocked',
    /secret "absent" not found/,
    withContainers([{ name: 'build', volumeMounts: [{ name: 'key', mountPath: '/key' }] }], {
      volumes: [{ name: 'key', secret: { secretName: 'absent' } }],
    }),
  ],
  [
    'no node that fits',
    'Unschedulable',
    /didn't match.*selector/,
    withContainers([], { nodeSelector: { gpu: 'yes' } }),
  ],
  [
    'a pod that the namespace forbids',
    'PodRefused',
    /PodSecurity/,
    withContainers([], { securityContext: { runAsUser: 0 } }),
  ],
]) {
  t.test(`${what} is named, and the wait is bounded`, async (t) => {
    const project = await Project.create(t, { pod });
    const build = await project.build();
    t.match(await project.waiting(build, reason), { message });
    const status = await project.ended(build);
    t.match(status, { phase: 'Errored', reason, message });
    const { metadata } = await home.get('Build', build);
    t.ok(Date.parse(status.finishedAt) - Date.parse(metadata.creationTimestamp) >= GRACE_SECONDS * 1000);
    t.equal(project.seen.size, reason === 'PodRefused' ? 0 : 1);
    await until('no pod to be left', () => project.pods.length === 0);
  });
}

for (const [what, reason, message, pod] of [
  ['image name', 'InvalidImageName', /localhost\/UPPER::1/, { image: 'localhost/UPPER::1' }],
  ['template', 'PodInvalid', /pod\.template\.spec\.containers must be a list/, withContainers('build')],
  ['container name', 'PodInvalid', /Not_A_Name/, withContainers([{ name: 'Not_A_Name' }])],
]) {
  t.test(`a malformed ${what} has no grace period`, async (t) => {
    const project = await Project.create(t, { pod });
    const status = await project.ended(await project.build());
    t.match(status, { phase: 'Errored', reason, message });
    t.notMatch(status.message, 'Gave up');
  });
}

t.test('a pull that recovers in time builds normally', async (t) => {
  const image = `localhost/${unique('late')}:1`;
  const project = await Project.create(t, { pod: { image } });
  const build = await project.build();
  await project.waiting(build, 'ImagePullFailed');
  await driver('busybox', image);
  t.match(await project.ended(build), { phase: 'Succeeded', attempt: 1 });
  t.equal(project.seen.size, 1);
});

t.test('a build that waits on a wrong image goes on when the platform is corrected', async (t) => {
  const project = await Project.create(t, { pod: { image: 'localhost/absent:2' } });
  const build = await project.build();
  await project.waiting(build, 'ImagePullFailed');
  await home.patch('TargetPlatform', project.name, { spec: { pod: { image: BUSYBOX } } });
  t.match(await project.ended(build), { phase: 'Succeeded', attempt: 1 });
});

t.test('a pod that is lost in a step is replaced twice, and then the build is Errored', async (t) => {
  // Told to stop, this step makes out that all went well.
  const steps = [{ ...HOLD, run: `trap 'exit 0' TERM; ${HOLD.run}` }];
  const project = await Project.create(t, { steps });
  const build = await project.build();
  await home.delete('Pod', await project.holding(build, 1));
  await home.delete('Pod', await project.holding(build, 2), { gracePeriodSeconds: 0 });
  await evict(await project.holding(build, 3));
  t.match(await project.ended(build), {
    phase: 'Errored',
    losses: 3,
    reason: 'PodLost',
    message: /evicted (in|during) step "?hold/,
  });
  await project.podsGone();
  t.equal(project.seen.size, 3);
});

t.test('a build passes on the pod that replaces an evicted one', async (t) => {
  const project = await Project.create(t, { steps: [HOLD] });
  const build = await project.build();
  await evict(await project.holding(build, 1));
  await project.finish(await project.holding(build, 2));
  t.match(await project.ended(build), { phase: 'Succeeded', attempt: 2, losses: 1 });
});

t.test("a step that fails on a pod's full disk is tried again, whatever onerror says, and is Errored", async (t) => {
  const volumes = [{ name: 'small', emptyDir: { medium: 'Memory', sizeLimit: '4Mi' } }];
  const pod = withContainers([{ name: 'build', volumeMounts: [{ name: 'small', mountPath: '/workspace' }] }], {
    volumes,
  });
  const project = await Project.create(t, {
    steps: [{ id: 'fill', run: 'cat /dev/zero >big', onerror: 'ignore' }],
    pod,
  });
  const status = await project.ended(await project.build());
  t.match(status, { phase: 'Errored', reason: 'InfrastructureFailed', losses: 3, message: /disk of .* is full/ });
  await project.podsGone();
  t.equal(project.seen.size, 3);
});

for (const [what, script] of [
  ['the step', 'exec tail /dev/zero'],
  ['a process that the step outlives', 'tail /dev/zero || sleep 600'],
]) {
  t.test(`${what} runs out of memory, with a sidecar still up`, async (t) => {
    const pod = withContainers([{ name: 'build', resources: { limits: { memory: '160Mi' } } }, SIDECAR]);
    const project = await Project.create(t, { steps: [QUICK, { id: 'link', run: script }], pod });
    const status = await project.ended(await project.build());
    t.match(status, { phase: 'Errored', reason: 'OutOfMemory', message: /in step "link".*160Mi/, attempt: 1 });
    await project.podsGone();
  });
}

t.test('a container that cannot start is tried without the image volume, and then given up', async (t) => {
  const pod = withContainers([{ name: 'build', workingDir: '/bin/busybox' }]);
  const project = await Project.create(t, { pod });
  const status = await project.ended(await project.build());
  t.match(status, { phase: 'Errored', reason: 'PodFailed', losses: 3, message: /not a directory/ });
  t.equal([...project.seen.values()].filter(({ spec }) => spec.initContainers).length, 3);
});

t.test('with watches that have gone silent, no second pod is started and none is left', async (t) => {
  const namespace = await Namespace.create(unique('stale'), t);
  const wire = await relay(t);
  const flags = ['--namespace', namespace.name, '--data', scratch(), '--listen', `${await driver('address')}:0`];
  // The long lease keeps it leading, and so keeps its stale list of pods.
  flags.push('--slave-image', 'localhost/bitten-slave:test', '--lease-duration', '10m');
  const operator = start(t, [BITTEN, 'operator', ...flags], { KUBECONFIG: wire.kubeconfig });
  await until('the operator to lead', () => operator.output.includes('Leading'), 180);
  const project = await Project.create(t, { namespace, steps: [HOLD], pod: { maxPods: 2 } });
  const [first, second] = [await project.build(), await project.build()];
  const pods = [await project.holding(first), await project.holding(second)];
  const third = await project.build();
  await project.waiting(third, 'MaxPods');

  wire.silence();
  wire.restore();
  await Promise.all(pods.map(project.finish));
  await project.finish(await project.holding(third));
  for (const build of [first, second, third]) t.match(await project.ended(build), { phase: 'Succeeded', attempt: 1 });
  await project.podsGone();
  t.same([project.peak, project.seen.size], [2, 3]);
});

t.test('a quota keeps builds pending, with few attempts, until there is room', async (t) => {
  const refusals = async () => {
    const metrics = await run('kubectl', ['get', '--raw', '/metrics']);
    const counter =
      /^apiserver_admission_controller_admission_duration_seconds_count\{name="ResourceQuota",operation="CREATE",rejected="true".* (\d+)$/m;
    return Number(counter.exec(metrics)?.[1] ?? 0);
  };
  const quota = (pods) =>
    annex.apply(
      JSON.stringify({ apiVersion: 'v1', kind: 'ResourceQuota', metadata: { name: 'pods' }, spec: { hard: { pods } } }),
    );
  await quota('0');
  await until(
    'the quota',
    async () => JSON.parse(await annex.kubectl('get', 'quota/pods', '-ojson')).status.hard.pods === '0',
  );
  const [before, began] = [await refusals(), Date.now()];
  const project = await Project.create(t, { namespace: annex });
  const builds = await Promise.all([1, 2, 3].map(() => project.build()));
  for (const build of builds)
    t.match(await project.waiting(build, 'QuotaExceeded'), { message: /exceeded quota: pods/ });

  await until('the grace period to be over', () => Date.now() - began > (GRACE_SECONDS + 5) * 1000, 150);
  const attempts = (await refusals()) - before;
  t.ok(attempts > 0 && attempts <= 6 + (Date.now() - began) / 20_000, `${attempts} attempts`);
  await quota('1');
  for (const build of builds) t.match(await project.ended(build), { phase: 'Succeeded', attempt: 1 });
});
