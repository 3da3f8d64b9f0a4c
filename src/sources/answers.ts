const BUDGET = 20_000;

/** In commits, or the bytes that one takes. */
function weigh(value: unknown): number {
  if (Buffer.isBuffer(value)) return 1 + value.length / 500;
  return 1 + (Array.isArray(value) ? value.length : 0);
}

/** Remembers answers up to a budget, dropping the least recently used. Equal questions share one that is under way. */
export class Answers {
  readonly #entries = new Map<string, { answer: Promise<unknown>; weight: number }>();
  #weight = 0;

  get<T>(question: unknown[], find: () => Promise<T>): Promise<T> {
    const key = JSON.stringify(question);
    const known = this.#entries.get(key);
    const entry = known ?? { answer: find(), weight: 0 };
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    if (!known) {
      entry.answer.then(
        (value) => {
          if (this.#entries.get(key) !== entry) return;
          entry.weight = Math.min(weigh(value), BUDGET);
          this.#weight += entry.weight;
          this.#trim();
        },
        () => this.#entries.get(key) === entry && this.#entries.delete(key),
      );
    }
    return entry.answer as Promise<T>;
  }

  /** Drops the answers to the questions that begin with this word. */
  forget(kind: string): void {
    for (const [key, { weight }] of this.#entries) {
      if (!key.startsWith(`["${kind}",`)) continue;
      this.#entries.delete(key);
      this.#weight -= weight;
    }
  }

  #trim(): void {
    if (this.#weight <= BUDGET) return;
    for (const [key, { weight }] of this.#entries) {
      if (this.#weight <= BUDGET) return;
      this.#entries.delete(key);
      this.#weight -= weight;
    }
  }
}
