import type { AdmittedBuild } from '../../src/api/build.js';
import { formatDuration } from '../../src/api/durations.js';
import { settle, wait, type Transition, type Why } from '../../src/master/builds/transitions.js';
import type { Clock } from './clock.js';
import type { PodSettings } from './settings.js';
import type { Trouble } from './trouble.js';

/** The kubelet words one cause in several ways by turns, and each change of the message is a write. */
const SETTLING_TIME = 15_000;

/** `wait` says why a build is pending, `lose` gives it another try if it has one left, and `end` makes it Errored. */
export interface PodDecision extends Why {
  do: 'wait' | 'lose' | 'end';
  build: AdmittedBuild;
}

export interface Patience extends Pick<PodSettings, 'grace' | 'startTimeout'> {
  clock: Clock;
}

export function decide(build: AdmittedBuild, { kind, reason, message }: Trouble, patience: Patience): PodDecision {
  if (kind === 'fatal' || kind === 'lost') return { do: kind === 'fatal' ? 'end' : 'lose', build, reason, message };
  if (kind === 'queued') return { do: 'wait', build, reason, message };
  const limit = kind === 'fault' ? patience.grace : patience.startTimeout;
  return patience.clock.age(`${kind} ${build.metadata.uid}`) < limit
    ? { do: 'wait', build, reason, message }
    : { do: 'end', build, reason, message: `Gave up after ${formatDuration(limit)}. ${message}` };
}

/** Whether the build's status should be written for it. */
export function changesStatus({ do: action, build, reason, message }: PodDecision, clock: Clock): boolean {
  const { metadata, status } = build;
  if (action !== 'wait') return true;
  if (status.phase !== 'Pending') return false;
  return reason !== status.reason || (message !== status.message && clock.age(metadata.uid + message) > SETTLING_TIME);
}

/** It applies only while the build is in the try that the decision is about, so a stale cache can do no harm. */
export function transitionFor({ do: action, build, reason, message }: PodDecision): Transition {
  const why = { reason, message };
  const transition = action === 'wait' ? wait(why) : settle({ kind: 'trouble', lasting: action === 'end' }, why);
  const fields = ['phase', 'attempt', 'losses', 'held'] as const;
  return (now) => (fields.every((field) => now.status[field] === build.status[field]) ? transition(now) : undefined);
}
