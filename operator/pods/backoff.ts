import { InputError, messageOf } from '../../src/formats/errors.js';
import { isStoreError } from '../../src/store/store.js';
import { ApiError } from '../kubernetes/errors.js';
import { quote, trouble, type Trouble } from './trouble.js';

const FIRST_PAUSE = 1000;
const LONGEST_PAUSE = 20_000;
/** A policy or a webhook chooses its own status, as a rule 422 or 400, so only the API server's wording tells. */
const BY_ADMISSION =
  /^(pods? "[^"]*" is forbidden: |admission webhook "[^"]*" denied |Internal error occurred: failed calling webhook )/i;

/** After a pod of a platform is refused, all of its builds wait together: one attempt at a time finds out for all. */
export class Backoff {
  private last?: { refusal: Trouble; digest: string; until: number; pause: number };

  /** Gives the refusal, new or still standing, if the pod was not created. */
  async attempt(digest: string, create: () => Promise<void>): Promise<Trouble | undefined> {
    const last = this.last?.digest === digest ? this.last : undefined;
    if (last && performance.now() < last.until) return last.refusal;
    try {
      await create();
      return (this.last = undefined);
    } catch (error) {
      const refusal = refusalOf(error);
      const pause = last ? Math.min(last.pause * 2, LONGEST_PAUSE) : FIRST_PAUSE;
      this.last = { refusal, digest, pause, until: performance.now() + pause };
      return refusal;
    }
  }

  /** A pod has gone, so a quota will have room in a moment. */
  hurry(): void {
    if (this.last) Object.assign(this.last, { pause: FIRST_PAUSE, until: performance.now() + FIRST_PAUSE / 2 });
  }
}

/** Throws what is no refusal, and may pass by itself. */
export function refusalOf(error: unknown): Trouble {
  const isDenied = error instanceof ApiError && (error.status === 403 || BY_ADMISSION.test(error.message));
  if (!isDenied && !(error instanceof InputError) && !isStoreError(error, 'Invalid')) throw error;
  // The message serves every build that waits, so it must not name the pod of one, nor change with each pod.
  const cause = quote(messageOf(error).replace(/^pods? "[^"]*" is (forbidden|invalid): /i, ''));
  if (cause.startsWith('exceeded quota')) {
    return trouble('queued', 'QuotaExceeded', `Its pod waits for room: ${cause.replace(/ used: \S+/, '')}`);
  }
  return isDenied
    ? trouble('fault', 'PodRefused', `The cluster refuses its pod: ${cause}`)
    : trouble('fatal', 'PodInvalid', `Its platform's pod cannot be made: ${cause}`);
}
