/** A build's state machine. Each transition gives the next status, or nothing if it does not apply. */
import { isFinished, type AdmittedBuild, type BuildStatus, type Phase, type Step } from '../../api/build.js';
import type { Reason } from '../../api/reasons.js';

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

/** The first attempt and two more. */
const MAX_LOSSES = 3;
const REMEMBERED_OWNERS = 10;

/** Says why a pending build waits. */
export const wait =
  (why: Why): Transition =>
  ({ status }) =>
    status.phase === 'Pending' ? { ...status, ...why } : undefined;

export const claim =
  ({ slave, recipe, setup, firstStep }: Claim, now = new Date()): Transition =>
  ({ spec, status }) => {
    if (status.phase !== 'Pending' || status.held || spec.cancelled) return undefined;
    const startedAt = now.toISOString();
    return {
      ...status,
      phase: 'Running',
      reason: 'Running',
      message: `Running on ${slave.name}`,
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

/** The slave or pod is gone. That says nothing of the code, so the build is tried again, but not for ever. */
export const lose =
  ({ reason, message }: Why, now = new Date()): Transition =>
  (build) => {
    if (isFinished(build)) return undefined;
    const losses = (build.status.losses ?? 0) + 1;
    const again = { reason, message: `${message}. It will be tried again (attempt ${losses + 1} of ${MAX_LOSSES}).` };
    const next =
      losses < MAX_LOSSES
        ? (requeue(again)(build) ?? wait(again)(build))
        : end({ phase: 'Errored', reason, message: `${message}. Gave up after ${losses} attempts.` }, now)(build);
    return next && { ...next, losses };
  };

/** Ends a build from outside. A step that was running fails with the same message. */
export const end =
  (outcome: Outcome, now = new Date()): Transition =>
  (build) => {
    if (isFinished(build)) return undefined;
    const finishedAt = now.toISOString();
    const { held, lastActivity, ...status } = build.status;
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
