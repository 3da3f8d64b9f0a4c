import type { Logger } from 'pino';
import { messageOf } from '../formats/errors.js';
import { Turns } from '../formats/turns.js';
import type { Metrics } from '../master/metrics.js';
import { isStoreError, StoreError } from '../store/store.js';

interface Parts {
  log: Logger;
  metrics: Metrics;
}

/**
 * Reads the present state of what `key` names and moves it toward the wanted one, whatever woke it. It may give the
 * milliseconds after which it wants to be called again.
 */
export type Reconcile = (key: string, withoutBlocking: WithoutBlocking) => Promise<number | void>;

/** Waits for something that may hang, such as a user's server, and lets other keys have the turn if it takes long. */
export type WithoutBlocking = <T>(slow: Promise<T>) => Promise<T>;

const LONGEST_BACKOFF = 30_000;
const TURN = 200;
/** Node fires a longer timer at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

/**
 * Runs a reconciler for keys: never twice at once for one key, once for many wake-ups, and again after a failure. A key
 * begins with its namespace, and namespaces take turns.
 */
export class WorkQueue {
  private readonly due = new Turns<string>();
  private readonly active = new Set<string>();
  private readonly again = new Set<string>();
  private readonly timers = new Map<string, { timer: NodeJS.Timeout; at: number }>();
  private readonly failures = new Map<string, number>();
  private scheduled = false;
  private unblocked = 0;

  constructor(
    private readonly parts: Parts,
    private readonly options: { name: string; signal: AbortSignal; concurrency?: number },
    private readonly reconcile: Reconcile,
  ) {
    options.signal.addEventListener('abort', () => {
      for (const { timer } of this.timers.values()) clearTimeout(timer);
      this.due.clear();
    });
  }

  /** Asks for a reconcile, now or within `delay` milliseconds. */
  add(key: string, delay = 0): void {
    if (this.options.signal.aborted || delay === Infinity) return;
    const at = performance.now() + delay;
    const planned = this.timers.get(key);
    if (planned && planned.at <= at && delay > 0) return;
    clearTimeout(planned?.timer);
    this.timers.delete(key);
    if (delay > 0) {
      this.timers.set(key, { at, timer: setTimeout(() => this.add(key), Math.min(delay, LONGEST_TIMER)) });
      return;
    }
    if (this.active.has(key)) this.again.add(key);
    else this.due.add(key.split('/', 1)[0] ?? '', key);
    // Not at once, as the caller may be one of several listeners that must all hear of a change first.
    if (!this.scheduled) queueMicrotask(() => this.startDue());
    this.scheduled = true;
  }

  private startDue(): void {
    this.scheduled = false;
    while (this.active.size - this.unblocked < (this.options.concurrency ?? 8)) {
      const key = this.due.take();
      if (key === undefined) return;
      this.active.add(key);
      void this.run(key);
    }
  }

  private async run(key: string): Promise<void> {
    let delay: number | void;
    try {
      delay = await this.reconcile(key, (slow) => this.withoutBlocking(slow));
      this.failures.delete(key);
    } catch (error) {
      const failures = (this.failures.get(key) ?? 0) + 1;
      this.failures.set(key, failures);
      delay = Math.min(20 * 3 ** (failures - 1), LONGEST_BACKOFF);
      if (!isStoreError(error, 'Conflict', 'NotFound') && !this.options.signal.aborted) this.report(key, error);
    }
    // Reconciles that find nothing to do never wait for I/O, and thousands in a row would keep requests waiting.
    await new Promise(setImmediate);
    this.active.delete(key);
    if (this.again.delete(key)) this.add(key);
    else if (typeof delay === 'number') this.add(key, Math.max(delay, 1));
    this.startDue();
  }

  private async withoutBlocking<T>(slow: Promise<T>): Promise<T> {
    let released = 0;
    const timer = setTimeout(() => {
      this.unblocked += ++released;
      this.startDue();
    }, TURN);
    try {
      return await slow;
    } finally {
      clearTimeout(timer);
      this.unblocked -= released;
    }
  }

  private report(key: string, error: unknown): void {
    const controller = this.options.name;
    this.parts.metrics.reconcileErrors.inc({ controller });
    const cause = error instanceof StoreError ? { error: messageOf(error) } : { err: error };
    this.parts.log.warn({ controller, key, ...cause }, 'A reconcile failed, and will be tried again');
  }
}
