/** Whose fault it is, and what follows for the build: the one decision, for pods and machines. See docs/failures.md. */

export type Incident =
  /** A step's result. `trouble` says that one of its errors is not the code's. */
  | { kind: 'result'; failed: boolean; trouble: boolean }
  /** `timeout` has run out. `alive` says that the slave is known to have been at work until then. */
  | { kind: 'timeout'; alive: boolean }
  /** The code has produced more than the master takes. */
  | { kind: 'excess' }
  /** With a machine, a pod, the network, a server or the blob store. `lasting` if another attempt would meet the same. */
  | { kind: 'trouble'; lasting?: boolean }
  /** A dry run, a clean shutdown, or a race within the master. */
  | { kind: 'harmless' }
  /** An older slave has handed the build back, which it does alike in trouble, after a dry run and when it is stopped. */
  | { kind: 'unexplained'; begun: boolean };

/** What the build has been through so far. */
export interface Past {
  losses?: number;
  returns?: number;
}

export type Ruling =
  /** It is the code's doing, good or bad, and so is evidence. */
  | { next: 'Succeeded' | 'Failed' }
  /** It waits again, and has used no attempt. */
  | { next: 'Returned' }
  /** It has used an attempt, and waits for so many seconds. */
  | { next: 'Retried'; losses: number; pause: number }
  /** `losses` is absent if it was not worth another attempt. */
  | { next: 'Errored'; losses?: number };

/** In seconds, before the second attempt and the third. */
const PAUSES = [3, 12];
export const MAX_ATTEMPTS = PAUSES.length + 1;
/** How many unexplained returns are taken to be harmless. A slave that had begun the build could start it. */
const FREE_RETURNS = { unbegun: 3, begun: 10 };

export function rule(incident: Incident, { losses = 0, returns = 0 }: Past = {}): Ruling {
  const pause = PAUSES[losses];
  const lost: Ruling = pause ? { next: 'Retried', losses: losses + 1, pause } : { next: 'Errored', losses: losses + 1 };
  switch (incident.kind) {
    case 'result':
      return incident.trouble ? lost : { next: incident.failed ? 'Failed' : 'Succeeded' };
    case 'timeout':
      return incident.alive ? { next: 'Failed' } : lost;
    case 'excess':
      return { next: 'Failed' };
    case 'trouble':
      return incident.lasting ? { next: 'Errored' } : lost;
    case 'harmless':
      return { next: 'Returned' };
    case 'unexplained':
      return returns < FREE_RETURNS[incident.begun ? 'begun' : 'unbegun'] ? { next: 'Returned' } : lost;
  }
}
