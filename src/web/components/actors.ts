import type { Build } from '../../api/build.js';
import type { Slave } from '../../api/slave.js';
import { actionsOn } from '../../master/dispatch/actors.js';

/** Who did what to it, as rows for `facts`. */
export const actorFacts = (resource: Build | Slave): [string, string][] =>
  actionsOn(resource).map(({ action, user }) => [`${action} by`, user]);
