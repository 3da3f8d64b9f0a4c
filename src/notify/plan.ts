/** Which notifications a build gets. */
import { isConclusive, isFinished, isSearching, type AdmittedBuild } from '../api/build.js';
import type { Delivery, Notification } from '../api/notification.js';
import { comesBefore, countsForBranch, hasOtherVariables } from '../master/history/comparable.js';

const KINDS = ['mail', 'webhook', 'irc', 'commitStatus'] as const;
const CULPRIT = ' (culprit)';

const targetOf = (entry: Notification, index: number): string =>
  `notify[${index}].${KINDS.find((kind) => entry[kind])}`;
const whenOf = ({ when, commitStatus }: Notification): string => when ?? (commitStatus ? 'always' : 'failure');

/** A commit's pull requests are the business of `forge`. */
const getsCommitStatus = (build: AdmittedBuild): boolean =>
  build.spec.tag === undefined ? countsForBranch(build) : !hasOtherVariables(build);

/** A pull request is its author's affair until it is merged, so others hear of it only where an entry asks. */
function isOfInterest({ pullRequests, commitStatus }: Notification, { spec }: AdmittedBuild): boolean {
  if (spec.trigger === 'bisect' || spec.try || spec.shard) return false;
  return !spec.pullRequest || (pullRequests === true && !commitStatus);
}

const standsAlone = ({ spec }: AdmittedBuild): boolean => spec.tag !== undefined || spec.pullRequest !== undefined;

const isChange = (build: AdmittedBuild): boolean =>
  build.status.phase !== ((!standsAlone(build) && build.status.previous?.phase) || 'Succeeded');

/** `undecided` says that an earlier build of the branch may still change what counts as a change. */
function isWanted(entry: Notification, build: AdmittedBuild, undecided: boolean): boolean {
  const { phase, attempt } = build.status;
  if (entry.commitStatus && !getsCommitStatus(build)) return false;
  // A tag or a pull request has no earlier result, so each failure is a change.
  if (whenOf(entry) === 'change' && standsAlone(build))
    return !hasOtherVariables(build) && isChange(build) && phase !== 'Cancelled';
  if (whenOf(entry) === 'change' && !countsForBranch(build)) return false;
  // A build that never ran must not replace the status that another gave the commit.
  if (phase === 'Cancelled') return whenOf(entry) === 'always' && !(entry.commitStatus && !attempt);
  if (whenOf(entry) === 'change') return undecided || isChange(build);
  return whenOf(entry) === 'always' || phase !== 'Succeeded';
}

/**
 * Nobody else waits for a search. When it ends, a mail's culprit gets one apart, and a channel a second message unless
 * it wants only changes.
 */
function targetsOf(entry: Notification, index: number, build: AdmittedBuild): string[] {
  const target = targetOf(entry, index);
  if (!isSearching(build) || entry.commitStatus) return [target];
  const followsUp = whenOf(entry) !== 'change' && build.status.causes?.some((cause) => cause.new);
  if (!entry.mail) return followsUp ? [target, target + CULPRIT] : [target];
  const to = entry.mail.to ?? [];
  if (!to.includes('culprit')) return [target];
  return [...(to.some((each) => each !== 'culprit') ? [target] : []), target + CULPRIT];
}

/** Whether a finished build's notifications are still to be planned. */
export const lacksPlan = ({ status: { notifications } }: AdmittedBuild): boolean =>
  notifications !== undefined && (notifications.length === 0 || notifications.some(({ start }) => start));

const owes = (build: AdmittedBuild, target?: string): boolean =>
  lacksPlan(build) ||
  build.status.notifications?.some((each) => each.target === target && each.state === 'pending') === true;

/** Whether an earlier build of its branch is running or, given a target, has not told that yet. */
export function awaitsEarlier(build: AdmittedBuild, others: readonly AdmittedBuild[], target?: string): boolean {
  const isOpen = (other: AdmittedBuild): boolean =>
    other.status.phase === 'Running' ||
    (target !== undefined && isFinished(other) && owes(other, target.replace(CULPRIT, '')));
  return others.some((other) => isOpen(other) && comesBefore(other, build));
}

/** Changes are told in the order of the commits. A commit status is of its own commit, so it waits for no other. */
export const keepsOrder = (entry: Notification): boolean => whenOf(entry) === 'change' && !entry.commitStatus;

export const entryNameOf = (target: string): string => target.replace(CULPRIT, '');

export const isAboutCulprit = (target: string): boolean => target.endsWith(CULPRIT);

/** Why a notification that is due should not be sent after all. */
export function reasonToSkip(
  entry: Notification,
  target: string,
  build: AdmittedBuild,
  others: readonly AdmittedBuild[],
): string | undefined {
  const later = others.filter((other) => isConclusive(other) && comesBefore(build, other));
  if (whenOf(entry) === 'change' && !isChange(build)) return 'The result has not changed';
  if (!isAboutCulprit(target)) {
    const isOvertaken = keepsOrder(entry) && later.some((other) => !owes(other, target));
    return isOvertaken ? 'A later build of the branch has ended' : undefined;
  }
  if (entry.mail) return undefined;
  if (!build.status.causes?.some((cause) => cause.new && cause.culprit)) return 'The search has named no culprit';
  return later.some(({ status }) => status.phase === 'Succeeded') ? 'The branch has been fixed since' : undefined;
}

/** The list to put in the status, or nothing if the one that is there stands. */
export function planOf(
  build: AdmittedBuild,
  notify: readonly Notification[] = [],
  undecided = false,
): Delivery[] | undefined {
  const { notifications, phase } = build.status;
  if (!notifications) return undefined;
  if (isFinished(build)) {
    if (!lacksPlan(build)) return undefined;
    const targets = notify.flatMap((entry, index) =>
      isOfInterest(entry, build) && isWanted(entry, build, undecided) ? targetsOf(entry, index, build) : [],
    );
    return targets.map((target) => ({ target, state: 'pending' }));
  }
  if (phase !== 'Running' || notifications.length > 0 || !getsCommitStatus(build)) return undefined;
  // Only where the result is sure to follow, or the commit would stay pending for ever.
  const starts = notify.flatMap((entry, index): Delivery[] =>
    entry.commitStatus && isOfInterest(entry, build) && whenOf(entry) === 'always'
      ? [{ target: targetOf(entry, index), state: 'pending', start: 'pending' }]
      : [],
  );
  return starts.length > 0 ? starts : undefined;
}

export function isDue(build: AdmittedBuild, { target, state, start }: Delivery): boolean {
  if (start) return start === 'pending' && build.status.phase === 'Running';
  return state === 'pending' && !(target.endsWith(CULPRIT) && isSearching(build));
}

/** The entry as it is now, so that fixing it fixes the retries too. A mail has only this delivery's recipients. */
export function entryOf(
  target: string,
  build: AdmittedBuild,
  notify: readonly Notification[] = [],
): Notification | undefined {
  const entry = notify.find((each, index) => targetOf(each, index) === target.replace(CULPRIT, ''));
  if (
    !entry?.mail ||
    !build.status.notifications?.some((each) => each.target === target.replace(CULPRIT, '') + CULPRIT)
  )
    return entry;
  const to = entry.mail.to?.filter((each) => (each === 'culprit') === target.endsWith(CULPRIT));
  return { ...entry, mail: { ...entry.mail, to } };
}
