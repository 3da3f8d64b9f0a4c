/** Reads from a pod's status what keeps it from building, in words for the Build's status. */
import type { V1ContainerStateTerminated, V1ContainerStatus } from '@kubernetes/client-node';
import type { Build } from '../../src/api/build.js';
import { stripEscapes } from '../../src/formats/text.js';
import type { Why } from '../../src/master/builds/transitions.js';
import { slaveContainerOf, slaveStatusOf, type Pod } from './pod.js';

/** The slave's exit status when the master refuses it. */
const REFUSED = 69;
const MAX_QUOTE = 700;
const PULL_FAULTS = new Set(['ErrImagePull', 'ImagePullBackOff', 'ErrImageNeverPull', 'ImageInspectError']);
const NORMAL_WAITS = new Set(['ContainerCreating', 'PodInitializing']);

export interface Trouble extends Why {
  /**
   * - `fatal`: another try would meet the same
   * - `lost`: this pod is done for, but another may fare better
   * - `fault`: someone may fix it within the grace period
   * - `slow`: it may pass by itself before the start timeout
   * - `queued`: it passes when other builds end, however long that takes
   */
  kind: 'fatal' | 'lost' | 'fault' | 'slow' | 'queued';
}

export const trouble = (kind: Trouble['kind'], reason: Why['reason'], message: string): Trouble => ({
  kind,
  reason,
  message,
});

export function troubleOf(pod: Pod, build?: Build): Trouble | undefined {
  return outOfMemory(pod, build) ?? removal(pod, build) ?? exit(pod, build) ?? blockage(pod);
}

export function vanished(name: string, build: Build | undefined): Trouble {
  return trouble('lost', 'PodLost', `Pod ${name} was deleted${during(build)}`);
}

export function quote(text = ''): string {
  const line = stripEscapes(text).replace(/\s+/g, ' ').trim().replace(/\.$/, '');
  return line.length > MAX_QUOTE ? `${line.slice(0, MAX_QUOTE / 2)} … ${line.slice(-MAX_QUOTE / 2)}` : line;
}

function during(build: Build | undefined): string {
  const step = build?.status?.steps?.at(-1);
  return step ? ` in step "${step.id}"` : '';
}

function outOfMemory(pod: Pod, build: Build | undefined): Trouble | undefined {
  const ended = slaveStatusOf(pod)?.state?.terminated;
  // The message is from slave-image/bitten/pod.cjs. The runtime may put its own before it.
  if (ended?.reason !== 'OOMKilled' && !(ended?.exitCode === 137 && ended.message?.endsWith('OOMKilled'))) return;
  const limit = slaveContainerOf(pod)?.resources?.limits?.memory;
  const what = `Pod ${pod.metadata.name} ran out of memory${during(build)}`;
  return limit
    ? trouble('fatal', 'OutOfMemory', `${what} (OOMKilled): its memory limit is ${limit}. Raise it in pod.template`)
    : trouble('lost', 'OutOfMemory', `${what} (OOMKilled): it has no memory limit, and its node ran short`);
}

function removal({ metadata, status }: Pod, build: Build | undefined): Trouble | undefined {
  const disruption = status?.conditions?.find((it) => it.type === 'DisruptionTarget' && it.status === 'True');
  // The condition alone only announces an eviction, which may yet be called off.
  if (status?.reason === 'Evicted' || (disruption && (metadata.deletionTimestamp || status?.phase === 'Failed'))) {
    const cause = quote(status?.message ?? disruption?.message);
    return trouble('lost', 'PodLost', `Pod ${metadata.name} was evicted${during(build)}: ${cause}`);
  }
  return metadata.deletionTimestamp ? vanished(metadata.name, build) : undefined;
}

function exit(pod: Pod, build: Build | undefined): Trouble | undefined {
  const { metadata, status } = pod;
  const ended = slaveStatusOf(pod)?.state?.terminated;
  if (status?.phase === 'Failed' && status.reason) {
    return trouble('lost', 'PodFailed', `Pod ${metadata.name} failed${during(build)}: ${quote(status.message)}`);
  }
  if (ended?.exitCode === REFUSED && build?.status?.phase !== 'Running') {
    return trouble('fault', 'SlaveRefused', `The slave of pod ${metadata.name} was refused: ${quote(ended.message)}`);
  }
  if (ended) return trouble('lost', 'PodFailed', `The slave of pod ${metadata.name} ${describe(ended, build)}`);
  if (status?.phase !== 'Failed') return undefined;
  const init = status.initContainerStatuses?.find(({ state }) => state?.terminated?.exitCode);
  const cause = init?.state?.terminated && `: container ${init.name} ${describe(init.state.terminated, build)}`;
  return trouble('lost', 'PodFailed', `Pod ${metadata.name} failed${cause ?? ''}`);
}

function describe({ exitCode, message }: V1ContainerStateTerminated, build: Build | undefined): string {
  // Once a build runs, the container's log may hold the steps' output, which belongs in the build's own.
  const lastWords = message && build?.status?.phase !== 'Running' ? `: ${quote(message)}` : '';
  return `ended with status ${exitCode}${during(build)}${lastWords}`;
}

function blockage({ metadata, status }: Pod): Trouble | undefined {
  const unscheduled = status?.conditions?.find((it) => it.type === 'PodScheduled' && it.status === 'False');
  if (unscheduled) {
    return trouble('slow', 'Unschedulable', `No node fits pod ${metadata.name}: ${quote(unscheduled.message)}`);
  }
  const containers = [...(status?.initContainerStatuses ?? []), ...(status?.containerStatuses ?? [])];
  const found = containers.map((container) => waiting(metadata.name, container));
  return found.find((it) => it?.kind === 'fatal') ?? found.find(Boolean);
}

function waiting(pod: string, { name, image, state }: V1ContainerStatus): Trouble | undefined {
  const { reason, message } = state?.waiting ?? {};
  if (!reason || NORMAL_WAITS.has(reason)) return undefined;
  const cause = `${reason}: ${quote(message)}`;
  if (reason === 'InvalidImageName') return trouble('fatal', reason, `"${image}" is no image name. ${quote(message)}`);
  // One reason for all, as the kubelet goes back and forth between them.
  if (PULL_FAULTS.has(reason)) return trouble('fault', 'ImagePullFailed', `Pod ${pod} cannot pull an image. ${cause}`);
  return trouble('fault', 'ContainerBlocked', `Container ${name} of pod ${pod} cannot start. ${cause}`);
}

/** Whether the pod looks as it does on a node whose runtime has no image volumes: the slave is not there to start. */
export function lacksImageVolume(pod: Pod): boolean {
  const state = slaveStatusOf(pod)?.state;
  const failed = state?.waiting?.reason === 'CreateContainerError' || state?.terminated?.reason === 'StartError';
  return failed && (pod.spec.volumes ?? []).some(({ name, image }) => name === 'bitten-slave' && image);
}
