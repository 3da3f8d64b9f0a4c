import t from 'tap';
import { Clock } from '#operator/pods/clock.js';
import { plan } from '#operator/pods/plan.js';
import { podNameFor } from '#operator/pods/pod.js';
import { PodRegistry } from '#operator/pods/registry.js';
import { lacksImageVolume } from '#operator/pods/trouble.js';

const GRACE = 100_000;
const build = (name, status) => ({
  metadata: { name, uid: name },
  spec: { configuration: 'c' },
  status: { phase: 'Pending', ...status },
});
const running = (name, pod) =>
  build(name, { phase: 'Running', slave: { pod }, steps: [{ id: 'link', status: 'running' }] });

function pod(name, { owner, state = { running: {} }, digest = 'new', metadata, status, limit } = {}) {
  const annotations = { 'bitten.dev/pod-template': digest, 'bitten.dev/build': owner, 'bitten.dev/platform': 'p' };
  return {
    metadata: { name, namespace: 'ci', uid: name, annotations, ...metadata },
    spec: {
      containers: [{ name: 'build', env: [{ name: 'BITTEN_TOKEN' }], resources: { limits: { memory: limit } } }],
    },
    status: { containerStatuses: [{ name: 'build', state }], ...status },
  };
}
const podOf = (build, options) => pod(podNameFor(build), { owner: build.metadata.name, ...options });

/** The plan, in short, when things have been as they are for `after` milliseconds. */
function decide({ after = 0, maxPods = 10, warmPods = 0, ...given }) {
  const clock = new Clock();
  const situation = {
    ...{ pods: [], running: [], pending: [], wanted: { maxPods, warmPods, digest: 'new' } },
    ...{ hasRoom: () => true, buildOf: () => undefined, warningOf: () => undefined },
    ...{ clock, grace: GRACE, startTimeout: 10 * GRACE, ...given },
  };
  plan(situation);
  clock.beginPass(after);
  const { start, warm, adopt, remove, decisions } = plan(situation);
  const actions = [
    ...start.map((it) => `start ${it.metadata.name}`),
    ...(warm ? [`warm ${warm}`] : []),
    ...adopt.map(([it]) => `adopt ${it.metadata.name}`),
    ...remove.map((it) => `remove ${it.metadata.name}`),
    ...decisions.map((it) => `${it.do} ${it.build.metadata.name} ${it.reason}`),
  ];
  return given.messages ? decisions.map(({ message }) => message) : actions;
}

const [a, b, c] = ['a', 'b', 'c'].map((name) => build(name));

t.test('pending builds get pods up to the limits', async (t) => {
  t.same(decide({ pending: [a, b, c], pods: [podOf(a)], maxPods: 2 }), ['start b', 'wait c MaxPods']);
  t.same(decide({ pending: [a, b], hasRoom: (_, others) => others < 1 }), ['start a']);
  t.same(decide({ pending: [a], wanted: undefined }), []);
});

t.test('each shard gets a pod, and those of one build count once for maxConcurrent', async (t) => {
  const shard = (whole, index) => ({
    ...build(whole + index),
    metadata: { name: whole + index, uid: whole + index, ownerReferences: [{ kind: 'Build', uid: whole }] },
    spec: { configuration: 'c', shard: { index, count: 2 } },
  });
  const pending = [shard('a', 0), shard('b', 0), shard('a', 1)];
  t.same(decide({ pending, hasRoom: (_, others) => others < 1 }), ['start a0', 'start a1']);
});

t.test('a pod that starts quickly costs no write, and one that never calls is given up', async (t) => {
  const situation = { pending: [a], pods: [podOf(a)] };
  t.same(decide(situation), []);
  t.same(decide({ ...situation, after: 6000 }), ['wait a PodStarting']);
  t.same(decide({ ...situation, after: 61_000 }), ['wait a SlaveSilent']);
});

t.test('in a burst, pods get longer to start, and spent ones are removed afterwards', async (t) => {
  const many = Array.from({ length: 10 }, (_, index) => build(`b${index}`));
  const burst = { pending: many, pods: many.map((it) => podOf(it)) };
  t.same([decide({ ...burst, after: 6000 }).length, decide({ ...burst, after: 10_000 }).length], [0, 10]);

  const buildOf = ({ metadata }) => (metadata.name === 'p' ? build('done', { phase: 'Succeeded' }) : undefined);
  const situation = { pending: [a], pods: [podOf(a), pod('p', { owner: 'done' })], buildOf };
  t.same(decide(situation), []);
  for (const change of [{ after: 16_000 }, { pending: [] }, { pending: [a, b], maxPods: 2 }, { warmPods: 1 }])
    t.ok(decide({ ...situation, ...change }).includes('remove p'), JSON.stringify(Object.keys(change)));
});

t.test('a pod that is leaving holds its place, but not for ever', async (t) => {
  const pods = [pod('old', { owner: 'x', metadata: { deletionTimestamp: 'then' } })];
  t.same(decide({ pending: [a], pods, maxPods: 1 }), ['wait a MaxPods']);
  t.same(decide({ pending: [a], pods, maxPods: 1, after: 2 * GRACE }), ['start a']);
});

t.test('the pod of a finished build is left to save its caches, but not for ever', async (t) => {
  const done = (status) => () => build('a', { phase: 'Succeeded', recipe: { needs: ['cache'] }, ...status });
  const saving = { pods: [pod('p', { owner: 'a' })], buildOf: done() };
  t.same(decide(saving), []);
  t.same(decide({ ...saving, buildOf: done({ phase: 'Failed' }) }), []);
  t.same(decide({ ...saving, pending: [b], maxPods: 1 }), ['wait b MaxPods']);
  for (const change of [
    { after: 601_000 },
    { pods: [pod('p', { owner: 'a', state: { terminated: { exitCode: 0 } } })] },
    { buildOf: done({ recipe: {} }) },
    { buildOf: done({ phase: 'Cancelled' }) },
  ])
    t.same(decide({ ...saving, ...change }), ['remove p']);
});

t.test('pods of past tries, and outdated ones that have no build yet, are removed', async (t) => {
  const again = build('a', { attempt: 1, losses: 1 });
  t.same(decide({ pending: [again], pods: [podOf(a)] }), ['start a', `remove ${podNameFor(a)}`]);
  t.same(decide({ pending: [a], pods: [podOf(a, { digest: 'old' })] }), [`remove ${podNameFor(a)}`]);
  t.same(
    decide({ running: [running('a', 'p')], pods: [pod('p', { owner: 'a', digest: 'old' })], wanted: undefined }),
    [],
  );
});

t.test('warm pods', async (t) => {
  const pods = [pod('w')];
  t.same(decide({ warmPods: 5, maxPods: 3, pods }), ['warm 2']);
  t.same(decide({ warmPods: 1, pods, pending: [a, b] }), ['start b']);
  t.same(decide({ warmPods: 1, pods, running: [running('a', 'w')] }), ['warm 1', 'adopt w']);
  t.same(decide({ warmPods: 1, pods, buildOf: () => a }), ['warm 1', 'remove w']);
  t.same(decide({ warmPods: 1, maxPods: 1, pods, pending: [a], after: 31_000 }), ['remove w', 'wait a MaxPods']);

  const broken = { warmPods: 1, pods: [pod('w', { state: { terminated: { exitCode: 69 } } })] };
  t.same(decide(broken), [], 'a broken one is not replaced at once');
  t.same(decide({ ...broken, after: GRACE }), ['warm 1', 'remove w']);
  t.same(decide({ ...broken, pending: [a] }), ['start a']);
});

t.test('what ends a running build', async (t) => {
  const fate = (options, more) =>
    decide({ running: [running('a', 'p')], pods: [pod('p', { owner: 'a', ...options })], ...more });
  const killed = { state: { terminated: { reason: 'OOMKilled', exitCode: 137 } } };
  t.same(decide({ running: [running('a', 'p')] }), ['lose a PodLost']);
  t.same(fate({ state: { terminated: { exitCode: 0 } } }), ['lose a PodFailed']);
  t.same(fate({ ...killed, limit: '1Gi' }), ['end a OutOfMemory']);
  t.match(fate({ ...killed, limit: '1Gi' }, { messages: true }), [/in step "link".*1Gi/]);
  t.same(fate(killed), ['lose a OutOfMemory'], 'with no limit, another node may do');
  const status = { phase: 'Failed', reason: 'Evicted', message: 'The node was low on resource: ephemeral-storage.' };
  t.match(fate({ status }, { messages: true }), [/evicted in step "link": The node was low/]);
  t.same(fate({ status: { conditions: [{ type: 'DisruptionTarget', status: 'True' }] } }), [], 'it may be called off');
});

t.test('a node without image volumes is recognised', async (t) => {
  const failed = pod('p', { state: { waiting: { reason: 'CreateContainerError' } } });
  t.notOk(lacksImageVolume(failed));
  failed.spec.volumes = [{ name: 'bitten-slave', image: {} }];
  t.ok(lacksImageVolume(failed));
});

t.test('a watch that lags neither hides a new pod nor brings back a deleted one', async (t) => {
  const registry = new PodRegistry(() => undefined);
  const at = (resourceVersion) => pod('p', { metadata: { resourceVersion } });
  registry.put(at('10'));
  registry.put(at('9'));
  registry.listed(new Set(), '8');
  t.same(registry.of('ci/p'), [at('10')]);
  registry.listed(new Set(), '11');
  registry.put(at('10'));
  t.same(registry.of('ci/p'), []);
});
