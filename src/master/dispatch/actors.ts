/** Who asked for what: an annotation on the resource, and an Event. On an open master nobody has a name to record. */
import type { Build } from '../../api/build.js';
import { GROUP } from '../../api/meta.js';
import type { Slave } from '../../api/slave.js';
import type { Announce } from '../events.js';

const ACTIONS = ['Forced', 'Repeated', 'Tried', 'Approved', 'Cancelled', 'Paused', 'Resumed'] as const;
export type Action = (typeof ACTIONS)[number];

/** Such as `bitten.dev/forced-by`. */
export const annotationOf = (action: Action): string => `${GROUP}/${action.toLowerCase()}-by`;

export const recordOf = (action: Action, user?: string): Record<string, string> | undefined =>
  user === undefined ? undefined : { [annotationOf(action)]: user };

export function withRecord<T extends Build | Slave>(resource: T, action: Action, user?: string): T {
  if (user === undefined) return resource;
  const annotations = { ...resource.metadata.annotations, ...recordOf(action, user) };
  return { ...resource, metadata: { ...resource.metadata, annotations } };
}

export function announceAction<T extends Build | Slave>(
  { announce }: { announce: Announce },
  resources: T[],
  action: Action,
  user?: string,
): T[] {
  for (const resource of user === undefined ? [] : resources)
    announce(resource, { type: 'Normal', reason: action, message: `${action} by ${user}`, user });
  return resources;
}

/** In the order in which they can happen. kubectl may have paused or resumed a slave since, and leaves no name. */
export function actionsOn(resource: Build | Slave): { action: Action; user: string }[] {
  const outdated = resource.kind === 'Slave' && (resource.spec.paused ? 'Resumed' : 'Paused');
  return ACTIONS.flatMap((action) => {
    const user = resource.metadata.annotations?.[annotationOf(action)];
    return user && action !== outdated ? { action, user } : [];
  });
}
