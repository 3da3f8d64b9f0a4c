interface Share<T> {
  values: Map<string, T>;
  weight: number;
}

/** Remembers what can be worked out again, up to a budget. Past that, the namespace that takes the most forgets. */
export class Memo<T> {
  private readonly shares = new Map<string, Share<T>>();
  private weight = 0;

  constructor(private readonly budget: number) {}

  get(namespace: string, key: string): T | undefined {
    return this.shares.get(namespace)?.values.get(key);
  }

  set(namespace: string, key: string, value: T, weight = 1): void {
    if (this.weight > this.budget) this.forget(this.heaviest());
    const share = this.shares.get(namespace) ?? { values: new Map<string, T>(), weight: 0 };
    this.shares.set(namespace, share);
    const added = share.values.has(key) ? 0 : weight;
    share.values.set(key, value);
    share.weight += added;
    this.weight += added;
  }

  forget(namespace: string): void {
    this.weight -= this.shares.get(namespace)?.weight ?? 0;
    this.shares.delete(namespace);
  }

  private heaviest(): string {
    return [...this.shares].reduce((most, next) => (next[1].weight > most[1].weight ? next : most))[0];
  }
}
