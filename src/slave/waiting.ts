import { setTimeout } from 'node:timers/promises';

/** Sleeps, and wakes early without an error when the signal is aborted. */
export async function pause(milliseconds: number, signal?: AbortSignal): Promise<void> {
  await setTimeout(milliseconds, undefined, { signal }).catch(() => undefined);
}

/** The pause after so many failures in a row. The random part keeps slaves from returning to a master all at once. */
export function backoff(failures: number): number {
  return Math.min(100 * 2 ** (failures - 1), 5000) * (0.5 + Math.random() / 2);
}

/** A controller that is aborted with its parent too. Aborting it releases the parent, which AbortSignal.any does not. */
export function childController(parent: AbortSignal): AbortController {
  const controller = new AbortController();
  const follow = () => controller.abort(parent.reason);
  if (parent.aborted) follow();
  else parent.addEventListener('abort', follow);
  controller.signal.addEventListener('abort', () => parent.removeEventListener('abort', follow));
  return controller;
}

/** Stops waiting for work that ignores the signal. */
export async function unlessAborted<T>(work: Promise<T> | T, signal: AbortSignal): Promise<T> {
  let onAbort = () => {};
  const aborted = new Promise<never>((_resolve, reject) => (onAbort = () => reject(signal.reason as Error)));
  if (signal.aborted) onAbort();
  signal.addEventListener('abort', onAbort);
  try {
    return await Promise.race([work, aborted]);
  } finally {
    signal.removeEventListener('abort', onAbort);
  }
}
