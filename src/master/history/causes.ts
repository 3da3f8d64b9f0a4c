/** A build's failures, put together by their causes. */
import type { Cause } from '../../api/build.js';
import { clip } from '../../formats/clip.js';
import type { Failure } from './failure.js';
import { describe } from './wording.js';

export interface NamedFailure extends Failure {
  names: readonly string[];
}

const SHOWN_CAUSES = 10;
const SHOWN_FAILURES = 3;
const SHOWN_SUSPECTS = 50;
/** Of the causes after the first. */
const FEWER_SUSPECTS = 10;

/** What a change has broken comes before what its base has. Flaky failures come last, as they have no cause to look for. */
export function causesOf(failures: readonly NamedFailure[]): Cause[] {
  const groups = new Map<string, NamedFailure[]>();
  for (const failure of failures) {
    const key = `${failure.diagnosis.state} ${describe(failure.diagnosis)}`;
    if (!groups.get(key)?.push(failure)) groups.set(key, [failure]);
  }
  const ranked = [...groups].map(([key, group]) => {
    const { diagnosis } = group[0] as NamedFailure;
    const distance = group.reduce(
      (least, { onset, verdict }) => Math.min(least, onset?.distance ?? (verdict ? -2 : -1)),
      Infinity,
    );
    return { key, group, diagnosis, rank: diagnosis.state === 'flaky' ? Number.MAX_SAFE_INTEGER : distance };
  });
  ranked.sort((a, b) => a.rank - b.rank || (a.key < b.key ? -1 : 1));
  return ranked.slice(0, SHOWN_CAUSES).map(({ group, diagnosis }, index) => {
    const { state, why, culprit, suspects, incomplete } = diagnosis;
    const isPlain = why === 'no search' && !incomplete && new Set(suspects?.map(({ author }) => author)).size === 1;
    const names = group.flatMap((failure) => failure.names.slice(0, SHOWN_FAILURES));
    return {
      state,
      message: describe(diagnosis),
      failures: names
        .sort()
        .slice(0, SHOWN_FAILURES)
        .map((name) => clip(name, 120)),
      count: group.reduce((sum, failure) => sum + failure.names.length, 0),
      new: group.some(({ verdict }) => verdict === 'new') || undefined,
      culprit,
      suspects: suspects?.slice(0, index === 0 ? SHOWN_SUSPECTS : FEWER_SUSPECTS).map(({ revision }) => revision),
      suspectAuthor: isPlain ? suspects?.[0]?.runs[0]?.commit?.email : undefined,
    };
  });
}
