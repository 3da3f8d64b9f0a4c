import type { V1Container, V1PodSpec } from '@kubernetes/client-node';
import type { Build } from '../../src/api/build.js';
import { ownerReferenceTo, type DraftMeta } from '../../src/api/meta.js';
import { digest, legalName } from '../../src/api/names.js';
import type { TargetPlatform } from '../../src/api/platform.js';
import { Mark } from './pod.js';
import { restricted } from './security.js';
import type { PodSettings, SlaveDelivery } from './settings.js';
import { readTemplate, splitContainers, type Template } from './template.js';

const WORKSPACE = '/workspace';
/** Where the slave image, or a copy of its /bitten, appears in another image. */
const MOUNT = '/.bitten';

/** All that the pods of a platform have in common. */
export interface Blueprint {
  platform: TargetPlatform;
  settings: PodSettings;
  delivery: SlaveDelivery;
}

export interface Order {
  name: string;
  token: string;
  /** Absent for a warm pod. */
  build?: Build;
}

/** Changes when a pod that has not begun a build should be replaced. */
export function digestOf({ platform, settings, delivery }: Blueprint): string {
  const { maxPods, warmPods, ...pod } = platform.spec.pod ?? {};
  const { grace, startTimeout, ...used } = settings;
  return digest([platform.metadata.uid, platform.spec.rules, pod, used, delivery]);
}

/** The metadata by which a pod belongs to a build. */
export function belongingTo(build: Build): Omit<DraftMeta, 'name' | 'namespace'> {
  const marks = { [Mark.build]: build.metadata.name, [Mark.configuration]: build.spec.configuration };
  return { labels: asLabels(marks), annotations: marks, ownerReferences: [ownerReferenceTo(build)] };
}

export function podManifest(blueprint: Blueprint, order: Order): { metadata: DraftMeta; spec: V1PodSpec } {
  const { platform } = blueprint;
  const template = readTemplate(platform.spec.pod?.template);
  const marks = { [Mark.platform]: platform.metadata.name, [Mark.template]: digestOf(blueprint) };
  const owner = order.build ? belongingTo(order.build) : { ownerReferences: [ownerReferenceTo(platform)] };
  const labels = { 'app.kubernetes.io/name': 'bitten-slave', ...asLabels(marks), ...owner.labels };
  const container = { 'kubectl.kubernetes.io/default-container': splitContainers(template)[0].name };
  const metadata = {
    name: order.name,
    namespace: platform.metadata.namespace,
    labels: { ...template.metadata?.labels, ...labels },
    annotations: { ...container, ...template.metadata?.annotations, ...marks, ...owner.annotations },
    ownerReferences: owner.ownerReferences,
  };
  return { metadata, spec: restricted(podSpec(blueprint, template, order), blueprint.settings.user) };
}

function podSpec(blueprint: Blueprint, template: Template, order: Order): V1PodSpec {
  const { platform, settings } = blueprint;
  const given = template.spec ?? {};
  const [own, sidecars] = splitContainers(template);
  const image = own.image ?? platform.spec.pod?.image ?? settings.slaveImage;
  const foreign = image !== settings.slaveImage;
  const mounts = own.volumeMounts ?? [];
  const needsWorkspace = !mounts.some(({ mountPath }) => mountPath === WORKSPACE);
  const slave: V1Container = {
    ...(!foreign && { imagePullPolicy: settings.pullPolicy }),
    workingDir: WORKSPACE,
    ...own,
    image,
    command: slaveCommand(foreign ? `${MOUNT}/bitten` : '/bitten'),
    args: slaveArguments(blueprint, order.name),
    env: [
      ...(own.env?.some(({ name }) => name === 'HOME') ? [] : [{ name: 'HOME', value: WORKSPACE }]),
      ...(own.env ?? []),
      { name: 'BITTEN_TOKEN', value: order.token },
    ],
    volumeMounts: [
      ...mounts,
      ...(needsWorkspace ? [{ name: 'bitten-workspace', mountPath: WORKSPACE }] : []),
      ...(foreign ? [{ name: 'bitten-slave', mountPath: MOUNT, readOnly: true }] : []),
    ],
    // The slave's last words then reach the pod's status, with no right to read logs.
    terminationMessagePolicy: 'FallbackToLogsOnError',
  };
  const brought = foreign ? bringSlave(blueprint, slave) : {};
  return {
    enableServiceLinks: false,
    terminationGracePeriodSeconds: 10,
    ...given,
    restartPolicy: 'Never',
    automountServiceAccountToken: false,
    imagePullSecrets: [...(given.imagePullSecrets ?? []), ...settings.pullSecrets.map((name) => ({ name }))],
    initContainers: [...(brought.initContainers ?? []), ...(given.initContainers ?? [])],
    // The kubelet starts them in this order, so a sidecar's image has been pulled before the first step runs.
    containers: [...sidecars, slave],
    volumes: [
      ...(given.volumes ?? []),
      ...(needsWorkspace ? [{ name: 'bitten-workspace', emptyDir: {} }] : []),
      ...(brought.volumes ?? []),
    ],
  };
}

/**
 * Through its own loader, Node runs where there is no glibc, and no variable has to leak into the steps. The slave
 * images of all releases take this command: see slave-image/bitten/ld.so.
 */
function slaveCommand(home: string): string[] {
  return [`${home}/ld.so`, '--library-path', `${home}/lib`, `${home}/node`, `${home}/pod.cjs`];
}

function slaveArguments({ platform, settings }: Blueprint, name: string): string[] {
  const properties = Object.entries(platform.spec.pod?.properties ?? {});
  const url = `${settings.masterUrl}/ns/${platform.metadata.namespace}/builds`;
  const options = properties.map(([key, value]) => `--property=${key}=${value}`);
  const all = ['--single', `--name=${name}`, `--work-dir=${WORKSPACE}`, '--keep-files', ...options, url];
  // The kubelet would take $(NAME) for a variable, and $$ for $.
  return all.map((argument) => argument.split('$').join('$$'));
}

function bringSlave({ settings, delivery }: Blueprint, slave: V1Container): Partial<V1PodSpec> {
  const { slaveImage, pullPolicy } = settings;
  const name = 'bitten-slave';
  if (delivery === 'volume') return { volumes: [{ name, image: { reference: slaveImage, pullPolicy } }] };
  const copier = {
    name,
    image: slaveImage,
    imagePullPolicy: pullPolicy,
    command: ['cp', '-RL', '/bitten', MOUNT],
    volumeMounts: [{ name, mountPath: MOUNT }],
    // A quota may refuse a container that states none, and these add nothing to the pod's total.
    resources: slave.resources,
  };
  return { volumes: [{ name, emptyDir: {} }], initContainers: [copier] };
}

function asLabels(marks: Record<string, string>): Record<string, string> {
  return Object.fromEntries(Object.entries(marks).map(([name, value]) => [name, legalName(value)]));
}
