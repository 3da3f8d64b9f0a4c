import { setTimeout as sleep } from 'node:timers/promises';

const FREE_FAILURES = 3;
const LONGEST_PAUSE = 2000;
const LONGEST_QUEUE = 20_000;
const FORGET_AFTER = 10 * 60_000;
const REMEMBERED = 10_000;

/**
 * Slows the guessing of passwords. After a few failures from an address, its attempts take turns, the right ones too:
 * otherwise a guesser would only have to stop waiting for the slow answers.
 */
export class LoginThrottle {
  private readonly addresses = new Map<
    string,
    { failures: number; waiting: number; failedAt: number; nextTurn: number }
  >();

  /** Runs an attempt in its turn. `busy` means that too many are waiting, and that this one was not looked at. */
  async attempt<T>(address: string, check: () => T | undefined): Promise<T | undefined | 'busy'> {
    const now = performance.now();
    const known = this.addresses.get(address);
    const record =
      known && now - known.failedAt < FORGET_AFTER ? known : { failures: 0, waiting: 0, failedAt: 0, nextTurn: 0 };
    if (record.failures >= FREE_FAILURES) {
      if (record.nextTurn - now > LONGEST_QUEUE) return 'busy';
      // Attempts that wait count as failures, or a burst would all get the shortest pause.
      const pause = Math.min(50 * 2 ** (record.failures + record.waiting++ - FREE_FAILURES), LONGEST_PAUSE);
      record.nextTurn = Math.max(now, record.nextTurn) + pause;
      await sleep(record.nextTurn - now);
      record.waiting--;
    }
    const result = check();
    if (result !== undefined) return result;
    this.addresses.set(address, Object.assign(record, { failures: record.failures + 1, failedAt: performance.now() }));
    if (this.addresses.size > REMEMBERED) this.addresses.delete(this.addresses.keys().next().value as string);
    return undefined;
  }
}
