/** The branches of one line: whether each was taken, or only how many, as some tools say no more. */
type Fork = { ways: Map<string, boolean> } | { taken: number; all: number };

const countsOf = (fork: Fork): { taken: number; all: number } =>
  'ways' in fork ? { taken: [...fork.ways.values()].filter(Boolean).length, all: fork.ways.size } : fork;

/** The branches of one source file. What is added for a line twice gives the union, as far as that can be known. */
export class BranchHits {
  private readonly forks = new Map<number, Fork>();

  /** Reads `branch_hits`: words such as `12:1/2` and `14:0110`. */
  static parse(text: string): BranchHits {
    const hits = new BranchHits();
    for (const [, number, taken, all, ways = ''] of text.matchAll(
      /(?<!\S)(\d{1,9}):(?:(\d{1,6})\/(\d{1,6})|([01]+))(?!\S)/g,
    )) {
      const line = Number(number);
      const known = hits.forks.get(line);
      if (all) hits.count(line, Number(taken), Number(all));
      else if (known && (!('ways' in known) || known.ways.size !== ways.length))
        hits.count(line, ways.replaceAll('0', '').length, ways.length);
      else for (let way = 0; way < ways.length; way++) hits.add(line, String(way), ways[way] === '1');
    }
    return hits;
  }

  add(line: number, way: string, taken: boolean): void {
    const fork = this.forks.get(line) ?? { ways: new Map<string, boolean>() };
    this.forks.set(line, fork);
    if ('ways' in fork) fork.ways.set(way, taken || fork.ways.get(way) === true);
  }

  count(line: number, taken: number, all: number): void {
    const known = countsOf(this.forks.get(line) ?? { taken: 0, all: 0 });
    if (all > 0)
      this.forks.set(line, { taken: Math.max(known.taken, Math.min(taken, all)), all: Math.max(known.all, all) });
  }

  totals(): { branches: number; coveredBranches: number } {
    const totals = { branches: 0, coveredBranches: 0 };
    for (const fork of this.forks.values()) {
      const { taken, all } = countsOf(fork);
      totals.branches += all;
      totals.coveredBranches += taken;
    }
    return totals;
  }

  toString(): string {
    const wordOf = (fork: Fork): string => {
      if (!('ways' in fork)) return `${fork.taken}/${fork.all}`;
      // In one order, however a report listed them. The shorter first, so that 2 comes before 10.
      const ways = [...fork.ways].sort(([a], [b]) => a.length - b.length || (a < b ? -1 : 1));
      return ways.map(([, taken]) => Number(taken)).join('');
    };
    return [...this.forks]
      .sort(([a], [b]) => a - b)
      .map(([line, fork]) => `${line}:${wordOf(fork)}`)
      .join(' ');
  }
}
