import type { AdmittedBuild } from '../../src/api/build.js';
import { compareBuilds, compareUrgency, lineOf } from '../../src/master/dispatch/backlog.js';

/** Keeps the order among the builds of one key, and lets the keys take turns. A running build has had its turn. */
function byTurns(
  builds: AdmittedBuild[],
  running: AdmittedBuild[],
  keyOf: (build: AdmittedBuild) => string,
): AdmittedBuild[] {
  const turns = new Map<string, number>();
  const takeTurn = (build: AdmittedBuild): number => {
    const turn = turns.get(keyOf(build)) ?? 0;
    turns.set(keyOf(build), turn + 1);
    return turn;
  };
  running.forEach(takeTurn);
  return builds
    .map((build) => ({ build, turn: takeTurn(build) }))
    .sort((a, b) => a.turn - b.turn || a.build.status.number - b.build.status.number)
    .map(({ build }) => build);
}

/** Configurations take turns, and so do the branches of each, so that none starves another. */
export function inTurn(pending: AdmittedBuild[], running: AdmittedBuild[]): AdmittedBuild[] {
  const byLine = byTurns(pending.toSorted(compareBuilds), running, lineOf).sort(compareUrgency);
  return byTurns(byLine, running, ({ spec }) => spec.configuration);
}
