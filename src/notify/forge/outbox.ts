import { setTimeout as sleep } from 'node:timers/promises';
import { ForgeError, isHopeless } from '../../forges/forge.js';

export interface Failure {
  error: unknown;
  /** Of this key, in a row. */
  count: number;
  /** It is not tried again. */
  final: boolean;
}

interface Options {
  signal: AbortSignal;
  /** Brings the forge up to date with what `key` names. With `givesUp`, it only records that nothing more is owed. */
  send(key: string, givesUp: boolean): Promise<void>;
  failed(key: string, failure: Failure): void;
}

/** Builds are queued and cancelled in bursts, of which the forge needs to hear only the outcome. */
const GATHER_MS = 100;
const LONGEST_OUTAGE_PAUSE_MS = 30_000;
const LONGEST_PAUSE_MS = 10 * 60_000;
const RETRY_FOR_MS = 24 * 3600_000;
const FEWEST_ATTEMPTS = 10;

const statusOf = (error: unknown): number | undefined => (error instanceof ForgeError ? error.status : undefined);

/** Whether other keys would fail too. Gitea answers 500 for a commit that it does not have. */
function isOutage(error: unknown): boolean {
  const status = statusOf(error);
  return status === undefined || status === 401 || status > 500;
}

/** What one configuration has to tell its forge, sent one at a time. While the forge is away, it is asked seldom. */
export class Outbox {
  readonly #due = new Set<string>();
  readonly #later = new Set<string>();
  readonly #failures = new Map<string, { count: number; since: number }>();
  #running = false;

  constructor(private readonly options: Options) {}

  /** Nothing is gained by holding back a verdict. */
  add(key: string, isVerdict = false): void {
    this.#later.delete(key);
    this.#due.add(key);
    void this.#run(isVerdict);
  }

  /** For what has probably been sent already, and should not hold up the news. */
  addLast(key: string): void {
    if (!this.#due.has(key)) this.#later.add(key);
    void this.#run();
  }

  async #run(atOnce = false): Promise<void> {
    if (this.#running) return;
    this.#running = true;
    await this.#pause(atOnce ? 0 : GATHER_MS);
    for (let outages = 0; !this.options.signal.aborted;) {
      const [key] = this.#due.size > 0 ? this.#due : this.#later;
      if (key === undefined) break;
      for (const keys of [this.#due, this.#later]) keys.delete(key);
      try {
        await this.options.send(key, false);
        this.#failures.delete(key);
        outages = 0;
      } catch (error) {
        await this.#retry(key, error);
        const asked = error instanceof ForgeError ? error.retryAfter : undefined;
        if (isOutage(error)) await this.#pause(asked ?? Math.min(500 * 2 ** ++outages, LONGEST_OUTAGE_PAUSE_MS));
      }
    }
    this.#running = false;
  }

  async #retry(key: string, error: unknown): Promise<void> {
    if (this.options.signal.aborted) return;
    const { count: before = 0, since = performance.now() } = this.#failures.get(key) ?? {};
    const count = before + 1;
    const isExhausted = count >= FEWEST_ATTEMPTS && performance.now() - since > RETRY_FOR_MS;
    const final = isExhausted || isHopeless(statusOf(error));
    this.options.failed(key, { error, count, final });
    if (final) {
      this.#failures.delete(key);
      // If this fails too, the next leader tries once more.
      return this.options.send(key, true).catch(() => {});
    }
    this.#failures.set(key, { count, since });
    if (isOutage(error)) return this.add(key);
    void this.#pause(Math.min(500 * 2 ** count, LONGEST_PAUSE_MS)).then(() => {
      if (this.#failures.get(key)?.count === count) this.add(key);
    });
  }

  #pause(ms: number): Promise<void> {
    return sleep(ms, undefined, { signal: this.options.signal }).catch(() => {});
  }
}
