/** Each call of a store or a bucket takes milliseconds, and a backup has tens of thousands. */
const AT_ONCE = 8;

/** Runs a few tasks at a time. After one has failed no more are begun. */
export class Tasks {
  readonly #running = new Set<Promise<void>>();
  #failure?: { error: unknown };

  /** Resolves when the task has begun, so whoever adds them is held back. */
  async add(task: () => Promise<unknown>): Promise<void> {
    while (this.#running.size >= AT_ONCE) await Promise.race(this.#running);
    if (this.#failure) return this.finish();
    const running: Promise<void> = task()
      .catch((error: unknown) => (this.#failure ??= { error }))
      .then(() => void this.#running.delete(running));
    this.#running.add(running);
  }

  async finish(): Promise<void> {
    await Promise.all(this.#running);
    if (this.#failure) throw this.#failure.error;
  }
}

export async function forEach<T>(items: Iterable<T>, task: (item: T) => Promise<unknown>): Promise<void> {
  const tasks = new Tasks();
  for (const item of items) await tasks.add(() => task(item));
  await tasks.finish();
}
