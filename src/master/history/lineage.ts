/** What came before a build: its revision, that one's first parent, and so on, each with the runs that it has had. */
import { authorOf, revisionAt } from './commit-graph.js';
import type { Runs } from './evidence.js';
import { isEvidence, type Run } from './run.js';

export interface Ancestor {
  node: string;
  revision: string;
  position?: number;
  /** A digest. */
  author?: string;
  /** By number. */
  runs: readonly Run[];
  /** Unknown revisions may lie between it and the ancestor before it in the lineage. */
  afterGap: boolean;
}

export interface Baseline {
  run: Run;
  distance: number;
}

function ancestorAt(runs: Runs, node: string, afterGap: boolean): Ancestor {
  const own = runs.at(node);
  const commit = own.find((run) => run.commit)?.commit;
  const known = runs.graph.get(node) ?? (commit && { position: commit.position, author: authorOf(commit) });
  const revision = own[0]?.revision ?? revisionAt(node);
  return { node, revision, position: known?.position, author: known?.author, runs: own, afterGap };
}

/** The run of a branch that is nearest below a position. */
function nearestBelow(runs: Runs, branch: string | undefined, position: number): Run | undefined {
  const positionOf = (run?: Run): number => run?.commit?.position ?? -1;
  return runs.byNumber
    .filter((run) => run.branch === branch && !run.base && run.commit && run.commit.position < position)
    .reduce<Run | undefined>((best, run) => (positionOf(run) >= positionOf(best) ? run : best), undefined);
}

/**
 * Where the graph ends, positions stand in for it: on the build's own branch, and below that on the main one. Without a
 * repository, builds follow each other by number.
 */
function* ancestorsOf(runs: Runs, subject: Run): Generator<Ancestor> {
  let ancestor = ancestorAt(runs, subject.base?.node ?? subject.node, false);
  yield ancestor;
  if (!subject.commit && !subject.base) {
    for (const { node, number, commit } of runs.byNumber.toReversed())
      if (number < subject.number && node !== subject.node && !commit) yield ancestorAt(runs, node, true);
    return;
  }
  for (let { branch } = subject.base ?? subject; ; yield ancestor) {
    const { node, position = 0 } = ancestor;
    const parent = runs.graph.get(node)?.parent;
    if (parent !== undefined) {
      ancestor = ancestorAt(runs, parent, false);
      ancestor.position ??= position - 1;
      continue;
    }
    const next = nearestBelow(runs, branch, position) ?? nearestBelow(runs, runs.mainBranch, position);
    if (!next) return;
    const isParent = next.commit?.position === position - 1 && ancestor.runs.some((run) => run.branch === next.branch);
    ancestor = ancestorAt(runs, next.node, !isParent);
    branch = next.branch;
  }
}

/** It is walked only as far as it is asked for. */
export class Lineage {
  readonly #known: Ancestor[] = [];
  readonly #rest: Iterator<Ancestor, void>;
  /** The lowest position at which its branch has a result of its own, besides its own revision. */
  readonly #branchStart: number;

  constructor(
    readonly runs: Runs,
    readonly subject: Run,
  ) {
    this.#rest = ancestorsOf(runs, subject);
    this.#branchStart = runs.all.reduce(
      (lowest, run) => (this.#isOwnResult(run) ? Math.min(lowest, run.commit?.position ?? 0) : lowest),
      Infinity,
    );
  }

  /** 0 is the build's own revision, or its base if it has one. */
  at(distance: number): Ancestor | undefined {
    while (this.#known.length <= distance) {
      const { value } = this.#rest.next();
      if (!value) return undefined;
      this.#known.push(value);
    }
    return this.#known[distance];
  }

  /** The distance of the nearest ancestor, from `start` on, that `accepts` takes. `until` ends the walk early. */
  find(
    accepts: (ancestor: Ancestor, distance: number) => boolean,
    start = 0,
    until?: (ancestor: Ancestor) => boolean,
  ): number | undefined {
    for (let distance = start; ; distance++) {
      const ancestor = this.at(distance);
      if (!ancestor || until?.(ancestor)) return undefined;
      if (accepts(ancestor, distance)) return distance;
    }
  }

  /** From one distance up to, but without, another. */
  slice(start: number, end: number): Ancestor[] {
    this.at(end - 1);
    return this.#known.slice(start, end);
  }

  /**
   * The nearest earlier run that `has` what is asked for: of the build's own branch or, if that has none, of whichever
   * branch it left. A search's runs count only for other branches, so the push that broke a test stays where it is new.
   * For a build with a base it is the nearest from there on, whenever that was built.
   */
  baseline(has: (run: Run) => boolean): Baseline | undefined {
    const { subject } = this;
    const nearest = (counts: (run: Run) => boolean, until?: (ancestor: Ancestor) => boolean) => {
      const pick = ({ runs }: Ancestor, distance: number): Run | undefined =>
        runs.findLast((run) => (distance > 0 || this.#isEarlier(run)) && counts(run) && has(run));
      const distance = this.find((ancestor, at) => pick(ancestor, at) !== undefined, 0, until);
      const run = distance === undefined ? undefined : pick(this.at(distance) as Ancestor, distance);
      return run && { run, distance: distance as number };
    };
    if (subject.base) {
      // A target that is never built may have broken anything since it left a branch that is.
      const { branch } = subject.base;
      const isBuilt = branch === undefined || this.runs.all.some((run) => run.branch === branch && isEvidence(run));
      const found = nearest(isEvidence);
      return isBuilt || found?.distance === 0 ? found : undefined;
    }
    return (
      nearest(
        (run) => this.#isOwnResult(run),
        ({ position = 0 }) => position < this.#branchStart,
      ) ?? nearest((run) => isEvidence(run) && run.branch !== subject.branch)
    );
  }

  /** The runs before the build that are evidence, the nearest first. */
  *earlier(): Generator<Run> {
    for (let distance = 0, ancestor; (ancestor = this.at(distance)); distance++)
      yield* ancestor.runs.filter((run) => isEvidence(run) && (distance > 0 || this.#isEarlier(run))).reverse();
  }

  #isOwnResult(run: Run): boolean {
    return run !== this.subject && run.branch === this.subject.branch && isEvidence(run) && !run.search;
  }

  #isEarlier(run: Run): boolean {
    return run.number < this.subject.number || this.subject.otherVariables === true || this.subject.base !== undefined;
  }
}
