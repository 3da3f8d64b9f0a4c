/** From a new Build to its first command in a pod, and to the end of many builds at once. */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { Follower } from '#operator/kubernetes/follow.js';
import { Project } from '../../test/cluster/support/builds.js';
import { client, driver, unique } from '../../test/cluster/support/cluster.js';
import { BUSYBOX, home } from '../../test/cluster/support/installation.js';
import { until } from '../../test/support/wait.js';
import { inTurns, figure, median, now, range, spread, timed, verdict } from '../measure.js';

/** A bare pod and a build's first command both call here, so both are timed the same way. */
async function stopwatch(scope, settle) {
  const server = createServer((_, response) => response.end()).listen(0, await driver('address'));
  await once(server, 'listening');
  scope.teardown(() => server.close());
  const { address, port } = server.address();
  return {
    command: `wget -qO- http://${address}:${port}/`,
    async time(begin) {
      await sleep(settle);
      const [start, called] = [now(), once(server, 'request', { signal: AbortSignal.timeout(150_000) })];
      await begin();
      await called;
      return now() - start;
    },
  };
}

/** It has no volume, not even its token's. The kubelet starts such a pod 300 ms sooner. */
function barePod(name, command) {
  const securityContext = {
    runAsNonRoot: true,
    runAsUser: 1000,
    allowPrivilegeEscalation: false,
    capabilities: { drop: ['ALL'] },
    seccompProfile: { type: 'RuntimeDefault' },
  };
  const containers = [{ name: 'main', image: BUSYBOX, command: ['sh', '-c', command], securityContext }];
  return {
    apiVersion: 'v1',
    kind: 'Pod',
    metadata: { name, labels: { bare: 'true' } },
    spec: { restartPolicy: 'Never', containers, automountServiceAccountToken: false },
  };
}

export async function podStarts(scope, { pods, settle }) {
  const { command, time } = await stopwatch(scope, settle);
  const barely = async () => {
    const name = unique('bare');
    const taken = await time(() => client.create('Pod', home.name, barePod(name, command)));
    await until('the pod to end', async () => (await home.get('Pod', name)).status.phase === 'Succeeded');
    await home.delete('Pod', name);
    return taken;
  };
  async function through(warmPods) {
    const project = await Project.create(scope, { steps: [{ id: 'call', run: command }], pod: { warmPods } });
    const isReady = () =>
      project.pods.length === warmPods && project.pods.every(({ status }) => status.phase === 'Running');
    const rest = () => until('only the warm pods to be there', isReady, 150);
    await rest();
    return async () => {
      let build;
      const taken = await time(async () => (build = await project.build()));
      const { phase, slave } = await project.ended(build);
      assert.equal(phase, 'Succeeded');
      await until('its pod to go', () => project.pods.every(({ metadata }) => metadata.name !== slave.pod), 150);
      await rest();
      return taken;
    };
  }
  const [bare, cold, warm] = await inTurns(pods, [barely, await through(0), await through(1)], (way) => way());
  const row = (work, times) => [
    work,
    spread(times, 'ms'),
    spread(bare, 'ms'),
    figure(median(times) / median(bare)),
    '',
  ];
  return [
    row('Cold pod: Build created to first command, against a bare pod with no volume', cold),
    row('Warm pod, against the same', warm),
  ];
}

/** The phases of a kind by name, from a watch, so that waiting costs the cluster next to nothing. */
async function phasesOf(scope, kind, label) {
  const [phases, stop] = [new Map(), new AbortController()];
  scope.teardown(() => stop.abort());
  const put = ({ metadata, status }) => phases.set(metadata.name, status?.phase);
  const remove = ({ metadata }) => phases.delete(metadata.name);
  const options = { client, scope: [home.name], log: console };
  await new Follower(options, kind, { label, put, remove, listed() {} }).start(stop.signal);
  return phases;
}

async function allPassed(phases, names) {
  for (const start = now(); !names.every((name) => phases.get(name) === 'Succeeded'); await sleep(10)) {
    const failed = names.filter((name) => ['Failed', 'Errored'].includes(phases.get(name)));
    assert.deepEqual(failed, []);
    assert.ok(now() - start < 300_000, 'They did not end');
  }
}

export async function podBurst(scope, { burst, runs, settle }) {
  const [pods, builds] = [await phasesOf(scope, 'Pod', 'bare'), await phasesOf(scope, 'Build')];
  const project = await Project.create(scope, { steps: [{ id: 'pass', run: 'true' }], pod: { maxPods: burst } });
  async function bare() {
    const names = range(burst).map(() => unique('bare'));
    const create = (name) => client.create('Pod', home.name, barePod(name, 'true'));
    const taken = await timed(async () => (await Promise.all(names.map(create)), allPassed(pods, names)));
    await Promise.all(names.map((name) => home.delete('Pod', name)));
    await until('the pods to go', () => names.every((name) => !pods.has(name)), 150);
    return taken;
  }
  async function built() {
    const taken = await timed(async () =>
      allPassed(builds, await Promise.all(range(burst).map(() => project.build()))),
    );
    await project.podsGone();
    return taken;
  }
  const [limit, ours] = await inTurns(runs, [bare, built], async (way) => (await sleep(settle), way()));
  return [
    `${burst} one-step pod builds at once, until all have passed, against ${burst} bare pods`,
    spread(ours, 'ms'),
    spread(limit, 'ms'),
    ...verdict(median(ours) / median(limit), { atMost: 1.25 }),
  ];
}
