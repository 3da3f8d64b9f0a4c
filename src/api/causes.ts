/** What a Build's status says of the causes of its failures, for all that show it. */
import { firstFew } from '../formats/clip.js';
import { shortRevision, type BuildStatus, type Cause, type Commit } from './build.js';

/** How the message of a cause that has a culprit begins. */
export const BROKEN_IN = 'Broken in ';
const SHOWN_SUSPECTS = 10;

/** Such as "a, b and 4 more". */
export function failuresIn({ failures, count }: Cause): string {
  return count > failures.length ? `${failures.join(', ')} and ${count - failures.length} more` : firstFew(failures);
}

export const subjectOf = ({ message }: Commit): string => message.trimStart().split('\n', 1)[0] ?? '';

/** What a build knows of a revision besides its id. */
export function commitIn(status: BuildStatus, revision: string): Commit | undefined {
  const { causes = [], bisection, commit, changes = [] } = status;
  const known = [...causes.map(({ culprit }) => culprit), bisection?.commit, commit, ...changes];
  return known.find((each) => each?.revision === revision);
}

/** An earlier release kept one cause for the whole build, and no words for a culprit. */
export function causesIn(status: BuildStatus): Cause[] {
  const { causes, culprit, bisection } = status;
  if (causes || !(culprit ?? bisection)) return causes ?? [];
  const found = culprit ? commitIn(status, culprit) : undefined;
  const by = found ? ` by ${found.author}: ${subjectOf(found)}` : '';
  const unknown =
    bisection?.message ?? (bisection?.state === 'searching' ? 'The search goes on' : 'No culprit: none was found');
  const message = culprit ? `${BROKEN_IN}${shortRevision(culprit)}${by}` : unknown;
  return [{ state: bisection?.state ?? 'found', message, failures: [], count: 0, culprit: found }];
}

/** The revision of a cause's culprit, which may be all that an earlier release knew of it. */
export function culpritOf(status: BuildStatus, cause: Cause): string | undefined {
  return status.causes ? cause.culprit?.revision : status.culprit;
}

/** The newest of a cause's suspects, and how many more it lists. */
export function suspectsOf(
  status: BuildStatus,
  { suspects = [] }: Cause,
): { shown: { id: string; commit?: Commit }[]; more: number } {
  const shown = suspects.slice(0, SHOWN_SUSPECTS).map((id) => ({ id, commit: commitIn(status, id) }));
  return { shown, more: suspects.length - shown.length };
}

/** A line for each cause, the newest first. Where there are several, each says which failures it is of. */
export function causeLinesOf(status: BuildStatus): string[] {
  const causes = causesIn(status);
  return causes.map((cause) => (causes.length > 1 ? `${cause.message} (${failuresIn(cause)})` : cause.message));
}
