/** From a new Build to its first command, in a pod. */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { Project } from '../../test/cluster/support/builds.js';
import { client, driver, unique } from '../../test/cluster/support/cluster.js';
import { BUSYBOX, home } from '../../test/cluster/support/installation.js';
import { until } from '../../test/support/wait.js';
import { inTurns, median, now, spread, verdict } from '../measure.js';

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

/** By default a pod has one volume, with its token. The kubelet starts a pod with none 300 ms sooner. */
function barePod(name, command, more) {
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
    metadata: { name },
    spec: { restartPolicy: 'Never', containers, ...more },
  };
}

export async function podStarts(scope, { pods, settle }) {
  const { command, time } = await stopwatch(scope, settle);
  const barely = (more) => async () => {
    const name = unique('bare');
    const taken = await time(() => client.create('Pod', home.name, barePod(name, command, more)));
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
  const ways = [barely({}), barely({ automountServiceAccountToken: false }), await through(0), await through(1)];
  const [bare, volumeless, cold, warm] = await inTurns(pods, ways, (way) => way());
  const row = (work, times, atMost) => [
    work,
    spread(times, 'ms'),
    spread(bare, 'ms'),
    ...verdict(median(times) / median(bare), { atMost }),
  ];
  return [
    row('Cold pod: Build created to first command, against a bare pod', cold, 1.5),
    row('Warm pod, against a bare pod', warm, 0.25),
    ['A bare pod without any volume', spread(volumeless, 'ms'), '', '', ''],
  ];
}
