/** What the leader has done about a configuration's pull requests, and what a new list of them calls for. */
import { firstUidOf } from '../../api/backup.js';
import { shortRevision, type Build } from '../../api/build.js';
import type { BuildConfiguration } from '../../api/configuration.js';
import type { PullRequest } from '../../forges/forge.js';
import type { OpenHead, OpenHeads } from '../../forges/open-heads.js';
import type { Outcome } from '../../master/builds/transitions.js';
import type { Blobs } from '../../store/blobs.js';
import { pullRequestsKey } from '../../store/layout.js';
import { readNote, writeNote } from '../../store/notes.js';

export interface SeenHead extends OpenHead {
  fork?: boolean;
  /** Digests of the platforms and combinations that have a build. */
  lanes: string[];
}

export interface Seen extends OpenHeads {
  serial: number;
  open: Record<string, SeenHead>;
  /** When each was found closed, for as long as it may have builds. */
  closed: Record<string, string>;
}

/** The longest that a closed pull request's builds are kept. */
export const CLOSED_LIFETIME = 86_400_000;

export async function readSeen(blobs: Blobs, configuration: BuildConfiguration): Promise<Seen> {
  const [{ metadata }, uid] = [configuration, firstUidOf(configuration)];
  const stored = await readNote<Seen>(blobs, pullRequestsKey(metadata.namespace, metadata.name));
  return stored?.uid === uid ? stored : { uid, serial: 0, open: {}, closed: {} };
}

export function writeSeen(blobs: Blobs, { metadata }: BuildConfiguration, seen: Seen): Promise<void> {
  return writeNote(blobs, pullRequestsKey(metadata.namespace, metadata.name), seen);
}

/** A new title, or the base moving, changes nothing. */
export const isSameHead = (seen: SeenHead | undefined, { head, base }: PullRequest): seen is SeenHead =>
  seen?.head === head && seen.base === base;

/** The next note, given the heads that are open now. */
export function seenAfter(before: Seen, open: Seen['open'], now = new Date()): Seen {
  const closed = [
    ...Object.entries(before.closed).filter(([, time]) => now.getTime() - Date.parse(time) < CLOSED_LIFETIME),
    ...Object.keys(before.open).map((number) => [number, now.toISOString()] as const),
  ].filter(([number]) => !open[number]);
  return { uid: before.uid, serial: before.serial + 1, open, closed: Object.fromEntries(closed) };
}

/**
 * How an unfinished build must end as its pull request has moved on; nothing if it is still wanted. One that a person
 * asked for ends only by a change that comes after it, so that an old head or a closed pull request can be built again.
 */
export function staleness({ spec }: Pick<Build, 'spec'>, before: Seen['open'], now: Seen['open']): Outcome | undefined {
  const { pullRequest, revision, trigger } = spec;
  if (!pullRequest) return undefined;
  const isCurrent = (seen?: SeenHead): boolean => seen?.head === revision && seen?.base === pullRequest.base;
  const current = now[pullRequest.number];
  if (isCurrent(current) || (trigger !== 'pullRequest' && !isCurrent(before[pullRequest.number]))) return undefined;
  if (!current) {
    const message = `Pull request ${pullRequest.number} has been closed, or its target is not built any more`;
    return { phase: 'Cancelled', reason: 'PullRequestClosed', message };
  }
  const message =
    current.head === revision
      ? `Pull request ${pullRequest.number} has the target ${current.base} now`
      : `The head ${shortRevision(current.head)} has superseded it`;
  return { phase: 'Cancelled', reason: 'Superseded', message };
}
