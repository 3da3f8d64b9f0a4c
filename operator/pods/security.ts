import type { V1Container, V1PodSpec } from '@kubernetes/client-node';
import type { PodSettings } from './settings.js';

/** Fills in what the `restricted` level asks for, wherever the template says nothing and does not ask for root. */
export function restricted(spec: V1PodSpec, id: PodSettings['user']): V1PodSpec {
  const given = spec.securityContext ?? {};
  const user = id !== 'assigned' && given.runAsNonRoot !== false && { runAsUser: id, runAsGroup: id };
  const securityContext = {
    ...(given.runAsUser === undefined && user),
    runAsNonRoot: given.runAsUser !== 0,
    ...(id !== 'assigned' && { fsGroup: id }),
    seccompProfile: { type: 'RuntimeDefault' },
    ...given,
  };
  const harden = (container: V1Container): V1Container => {
    const own = container.securityContext ?? {};
    const wantsRoot = own.runAsUser === undefined ? !securityContext.runAsNonRoot : own.runAsUser === 0;
    const defaults = wantsRoot
      ? { runAsNonRoot: false }
      : !own.privileged && { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } };
    return { ...container, securityContext: { ...defaults, ...own } };
  };
  return {
    ...spec,
    securityContext,
    containers: spec.containers.map(harden),
    ...(spec.initContainers && { initContainers: spec.initContainers.map(harden) }),
  };
}
