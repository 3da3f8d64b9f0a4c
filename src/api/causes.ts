/** What a Build's status says of the causes of its failures, for all that show it. */
import { firstFew } from '../formats/clip.js';
import { shortRevision, type BuildStatus, type Cause } from './build.js';

/** How the message of a cause that has a culprit begins. */
export const BROKEN_IN = 'Broken in ';

/** Such as "a, b and 4 more". */
export function failuresIn({ failures, count }: Cause): string {
  return count > failures.length ? `${failures.join(', ')} and ${count - failures.length} more` : firstFew(failures);
}

/** An earlier release kept one cause for the whole build, and no words for a culprit. */
export function causesIn({ causes, culprit, bisection, commit }: BuildStatus): Cause[] {
  if (causes || !(culprit ?? bisection)) return causes ?? [];
  const found = [bisection?.commit, commit].find((known) => culprit && known?.revision === culprit);
  const by = found ? ` by ${found.author}: ${found.message}` : '';
  const message = culprit ? `${BROKEN_IN}${shortRevision(culprit)}${by}` : (bisection?.message ?? 'The search goes on');
  return [{ state: bisection?.state ?? 'found', message, failures: [], count: 0, culprit: found }];
}

/** A line for each cause, the newest first. Where there are several, each says which failures it is of. */
export function causeLinesOf(status: BuildStatus): string[] {
  const causes = causesIn(status);
  return causes.map((cause) => (causes.length > 1 ? `${cause.message} (${failuresIn(cause)})` : cause.message));
}
