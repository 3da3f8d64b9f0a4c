import type { AdmittedBuild } from '../../src/api/build.js';
import { compareBuilds } from '../../src/master/dispatch/backlog.js';

/** Each configuration's builds in their own order, and the configurations by turns, so that none starves another. */
export function inTurn(pending: AdmittedBuild[], running: AdmittedBuild[]): AdmittedBuild[] {
  const turns = new Map<string, number>();
  const takeTurn = ({ spec }: AdmittedBuild): number => {
    const turn = turns.get(spec.configuration) ?? 0;
    turns.set(spec.configuration, turn + 1);
    return turn;
  };
  running.forEach(takeTurn);
  return pending
    .toSorted(compareBuilds)
    .map((build) => ({ build, turn: takeTurn(build) }))
    .sort((a, b) => a.turn - b.turn || a.build.status.number - b.build.status.number)
    .map(({ build }) => build);
}
