/** From a new Build to its first command, in a pod. */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { Project } from '../../test/cluster/support/builds.js';
import { client, driver, unique } from '../../test/cluster/support/cluster.js';
import { BUSYBOX, home } from '../../test/cluster/support/installation.js';
import { until } from '../../test/support/wait.js';
import { median, now, repeat, scoped, spread, verdict } from '../measure.js';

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
  const bareWith = (more) =>
    repeat(pods, async () => {
      const name = unique('bare');
      const taken = await time(() => client.create('Pod', home.name, barePod(name, command, more)));
      await until('the pod to end', async () => (await home.get('Pod', name)).status.phase === 'Succeeded');
      await home.delete('Pod', name);
      return taken;
    });
  const [bare, volumeless] = [await bareWith({}), await bareWith({ automountServiceAccountToken: false })];
  const through = (warmPods) =>
    scoped(async (inner) => {
      const project = await Project.create(inner, { steps: [{ id: 'call', run: command }], pod: { warmPods } });
      return repeat(pods, async () => {
        const ready = () =>
          project.pods.length === warmPods && project.pods.every(({ status }) => status.phase === 'Running');
        await until('only the warm pods to be there', ready, 150);
        let build;
        const taken = await time(async () => (build = await project.build()));
        assert.equal((await project.ended(build)).phase, 'Succeeded');
        return taken;
      });
    });
  const row = (work, times, atMost) => [
    work,
    spread(times, 'ms'),
    spread(bare, 'ms'),
    ...verdict(median(times) / median(bare), { atMost }),
  ];
  return [
    row('Cold pod: Build created to first command, against a bare pod', await through(0), 1.5),
    row('Warm pod, against a bare pod', await through(1), 0.25),
    ['A bare pod without any volume', spread(volumeless, 'ms'), '', '', ''],
  ];
}
