import { until } from '../../support/wait.js';
import { run, unique } from './cluster.js';

const PODS = { apiGroups: [''], apiVersions: ['v1'], operations: ['CREATE'], resources: ['pods'] };

/** Puts a `Validating` or `Mutating` policy on the new pods of a namespace, and gives a function that lifts it. */
export async function admissionPolicy(t, type, namespace, spec) {
  const metadata = { name: unique('bitten-test') };
  const namespaceSelector = { matchLabels: { 'kubernetes.io/metadata.name': namespace.name } };
  const common = { apiVersion: 'admissionregistration.k8s.io/v1', metadata };
  const binding = { policyName: metadata.name, ...(type === 'Validating' && { validationActions: ['Deny'] }) };
  const matchConstraints = { resourceRules: [PODS], namespaceSelector };
  const items = [
    { ...common, kind: `${type}AdmissionPolicy`, spec: { matchConstraints, ...spec } },
    { ...common, kind: `${type}AdmissionPolicyBinding`, spec: binding },
  ];
  const kubectl = (...args) =>
    run('kubectl', [...args, '-f', '-'], JSON.stringify({ apiVersion: 'v1', kind: 'List', items }));
  await kubectl('create');
  const lift = () => kubectl('delete', '--ignore-not-found');
  t.teardown(lift);
  return lift;
}

/** A policy takes a moment to come into force. Waits until what becomes of a pod, or its refusal, matches. */
export function inForce(namespace, pattern, labels = 'trial=true') {
  const securityContext = { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } };
  const spec = {
    securityContext: { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } },
    containers: [{ name: 'trial', image: 'none', securityContext }],
  };
  const flags = ['--image=none', `--labels=${labels}`, `--overrides=${JSON.stringify({ spec })}`, '--dry-run=server'];
  const trial = () => namespace.kubectl('run', 'trial', ...flags, '-ojson').catch(({ message }) => message);
  return until('the policy', async () => pattern.test(await trial()));
}
