import type { Build } from '../../../api/build.js';
import type { Slave } from '../../../api/slave.js';
import { actionsOn } from '../../../master/dispatch/actors.js';
import type { Explanation } from '../schemas.js';
import { about, nameOf, remark } from './facts.js';

/** Adds who did what to it. */
export function withActors(resource: Build | Slave, explanation: Explanation): Explanation {
  const subject =
    resource.kind === 'Slave'
      ? `slave ${nameOf(resource)}`
      : `build ${resource.status?.number ?? resource.metadata.name}`;
  const facts = actionsOn(resource).map(({ action, user }) => remark(action, `was ${action.toLowerCase()} by ${user}`));
  return { ...explanation, findings: [...explanation.findings, ...about(subject, ...facts)] };
}
