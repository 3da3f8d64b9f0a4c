/** Intervals are measured with `performance.now()`, which never jumps. These lead to and from the wall clock. */

const JUMP = 1000;

/** What the wall clock, as it is set now, would have shown at a moment of `performance.now()`. */
export const wallTimeOf = (moment: number): number => Math.floor(Date.now() - (performance.now() - moment));

/** The moment of `performance.now()` that a stored time stands for. One in the future, or none, counts as now. */
export const momentOf = (time = ''): number => performance.now() - Math.max(0, Date.now() - Date.parse(time) || 0);

/** Calls back soon after the wall clock has been set, or the machine has slept. */
export function onClockJump(signal: AbortSignal, listener: () => void): void {
  if (signal.aborted) return;
  let origin = wallTimeOf(0);
  const timer = setInterval(() => {
    if (Math.abs(wallTimeOf(0) - origin) < JUMP) return;
    origin = wallTimeOf(0);
    listener();
  }, JUMP);
  signal.addEventListener('abort', () => clearInterval(timer));
}
