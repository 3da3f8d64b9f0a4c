/** Which notifications a build gets. */
import { isFinished, type AdmittedBuild } from '../api/build.js';
import type { Delivery, Notification } from '../api/notification.js';

const KINDS = ['mail', 'webhook', 'irc', 'commitStatus'] as const;
const CULPRIT = ' (culprit)';

const targetOf = (entry: Notification, index: number): string =>
  `notify[${index}].${KINDS.find((kind) => entry[kind])}`;
const whenOf = ({ when, commitStatus }: Notification): string => when ?? (commitStatus ? 'always' : 'failure');
const isSearching = ({ status }: AdmittedBuild): boolean => status.bisection?.state === 'searching';

function isWanted(entry: Notification, { status }: AdmittedBuild): boolean {
  const { phase, previous, attempt } = status;
  // A build that never ran must not replace the status that another gave the commit.
  if (phase === 'Cancelled') return whenOf(entry) === 'always' && !(entry.commitStatus && !attempt);
  if (whenOf(entry) === 'change') return phase !== (previous?.phase ?? 'Succeeded');
  return whenOf(entry) === 'always' || phase !== 'Succeeded';
}

/** The other recipients of a mail do not wait for the search, so the culprit then gets one apart. */
function targetsOf(entry: Notification, index: number, build: AdmittedBuild): string[] {
  const target = targetOf(entry, index);
  const to = entry.mail?.to ?? [];
  if (!isSearching(build) || !to.includes('culprit')) return [target];
  return [...(to.some((each) => each !== 'culprit') ? [target] : []), target + CULPRIT];
}

/** The list to put in the status, or nothing if the one that is there stands. */
export function planOf(build: AdmittedBuild, notify: readonly Notification[] = []): Delivery[] | undefined {
  const { notifications, phase } = build.status;
  if (!notifications) return undefined;
  const entries = build.spec.trigger === 'bisect' ? [] : notify;
  if (isFinished(build)) {
    if (notifications.length > 0 && !notifications.some(({ start }) => start)) return undefined;
    const targets = entries.flatMap((entry, index) => (isWanted(entry, build) ? targetsOf(entry, index, build) : []));
    return targets.map((target) => ({ target, state: 'pending' }));
  }
  if (phase !== 'Running' || notifications.length > 0) return undefined;
  // Only where the result is sure to follow, or the commit would stay pending for ever.
  const starts = entries.flatMap((entry, index): Delivery[] =>
    entry.commitStatus && whenOf(entry) === 'always'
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
