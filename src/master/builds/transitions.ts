/** A build's state machine. Each transition gives the next status, or nothing if it does not apply. */
import { isFinished, type AdmittedBuild, type BuildStatus, type Phase, type Step } from '../../api/build.js';
import type { Reason } from '../../api/reasons.js';
import { clip } from '../../formats/clip.js';
import { MAX_ATTEMPTS, rule, type Incident } from './fault.js';

export type Transition = (build: AdmittedBuild) => BuildStatus | undefined;

export interface Why {
  reason: Reason;
  message: string;
}

export interface Outcome extends Why {
  phase: Exclude<Phase, 'Pending' | 'Running'>;
}

export interface Claim {
  slave: NonNullable<BuildStatus['slave']>;
  recipe: NonNullable<BuildStatus['recipe']>;
  setup: string;
  firstStep: Pick<Step, 'id' | 'description'>;
}

const CAUSE_LENGTH = 800;
const REMEMBERED_OWNERS = 10;

/** Says why a pending build waits. */
export const wait =
  (why: Why): Transition =>
  ({ status }) =>
    status.phase === 'Pending' ? { ...status, ...why } : undefined;

export const claim =
  ({ slave, recipe, setup, firstStep }: Claim, now = new Date()): Transition =>
  ({ spec, status }) => {
    if (status.phase !== 'Pending' || status.held || status.shards || spec.cancelled) return undefined;
    const startedAt = now.toISOString();
    return {
      ...status,
      phase: 'Running',
      reason: 'Running',
      message: `Running on ${slave.name}`,
      pause: undefined,
      attempt: (status.attempt ?? 0) + 1,
      slave,
      recipe,
      setup,
      startedAt,
      lastActivity: startedAt,
      steps: [{ id: firstStep.id, description: firstStep.description, status: 'running', startedAt }],
    };
  };

/** Makes a running build pending again, without what its slave had sent. */
export const requeue =
  (why: Why): Transition =>
  ({ status }) => {
    if (status.phase !== 'Running') return undefined;
    const { steps, reports, startedAt, lastActivity, ...kept } = status;
    const formerOwners = [...(status.formerOwners ?? []), status.slave?.owner ?? ''].slice(-REMEMBERED_OWNERS);
    return { ...kept, ...why, phase: 'Pending', formerOwners };
  };

/** Ends an attempt before its last step, as `rule` decides. A pod that never got as far as its claim is one too. */
export const settle =
  (incident: Incident, why: Why, now = new Date()): Transition =>
  (build) => {
    if (isFinished(build)) return undefined;
    const { phase, slave, setbacks = [], returns = 0 } = build.status;
    const ruling = rule(incident, build.status);
    const counts = incident.kind === 'unexplained' && { returns: returns + 1 };
    const noting = (next: BuildStatus | undefined, more?: Partial<BuildStatus>): BuildStatus | undefined =>
      next && { ...next, ...counts, ...more };
    if (ruling.next === 'Returned') return noting(requeue(why)(build));
    if (!('losses' in ruling))
      return end({ phase: ruling.next === 'Errored' ? 'Errored' : 'Failed', ...why }, now)(build);

    const { reason } = why;
    const message = clip(why.message.replace(/\.?\s*$/, ''), CAUSE_LENGTH);
    const onMachine = phase === 'Running' && !slave?.pod && reason !== 'StorageFailed';
    const { losses = 0 } = ruling;
    const lost = { losses, setbacks: [...setbacks, { reason, message, slave: onMachine ? slave?.name : undefined }] };
    if (ruling.next !== 'Retried') {
      const outcome = { phase: 'Errored', reason, message: `${message}. Gave up after ${losses} attempts.` } as const;
      return noting(end(outcome, now)(build), lost);
    }
    const again = { reason, message: `${message}. It will be tried again (attempt ${losses + 1} of ${MAX_ATTEMPTS}).` };
    return noting(requeue(again)(build) ?? wait(again)(build), { ...lost, pause: ruling.pause });
  };

/** Trouble that says nothing of the code, so the build is tried again, but not for ever. */
export const lose = (why: Why, now = new Date()): Transition => settle({ kind: 'trouble' }, why, now);

/** Ends a build from outside. A step that was running fails with the same message. */
export const end =
  (outcome: Outcome, now = new Date()): Transition =>
  (build) => {
    if (isFinished(build)) return undefined;
    const finishedAt = now.toISOString();
    const { held, pause, lastActivity, ...status } = build.status;
    const steps = status.steps?.map((step): Step =>
      step.status === 'running' ? { ...step, status: 'failure', finishedAt, errors: [outcome.message] } : step,
    );
    return { ...status, ...outcome, finishedAt, steps };
  };

/** Applies a transition only while the build is where it was seen: in the same attempt, phase and step. */
export const ifStill =
  ({ status: seen }: AdmittedBuild, transition: Transition): Transition =>
  (build) => {
    const { phase, attempt, steps } = build.status;
    const same = phase === seen.phase && attempt === seen.attempt && steps?.length === seen.steps?.length;
    return same ? transition(build) : undefined;
  };

/** Applies a transition only while the attempt that was seen is running, in whichever step. */
export const inAttempt =
  ({ status: seen }: AdmittedBuild, transition: Transition): Transition =>
  (build) =>
    build.status.phase === 'Running' && build.status.attempt === seen.attempt ? transition(build) : undefined;
