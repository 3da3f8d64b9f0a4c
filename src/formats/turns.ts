/** A queue whose owners take turns, so that one with a long line does not keep the others waiting. */
export class Turns<T> {
  /** The next to be served first. No line is empty. */
  private readonly lines = new Map<string, Set<T>>();

  /** An item that is waiting already keeps its place. */
  add(owner: string, item: T): void {
    this.lines.set(owner, (this.lines.get(owner) ?? new Set<T>()).add(item));
  }

  take(): T | undefined {
    for (const [owner, line] of this.lines) {
      const [item] = line;
      line.delete(item as T);
      this.lines.delete(owner);
      if (line.size > 0) this.lines.set(owner, line);
      return item;
    }
    return undefined;
  }

  clear(): void {
    this.lines.clear();
  }
}
