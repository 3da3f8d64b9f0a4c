import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

/** Wall-clock milliseconds with a fraction, to compare with what `date +%s%N` prints in a step. */
export const now = () => performance.timeOrigin + performance.now();
export const CLOCK = 'date +%s%N';
export const clockIn = (log) => Number(/^(\d{19})$/m.exec(log)[1]) / 1e6;

export const range = (length) => Array.from({ length }, (_, index) => index);
export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export async function timed(work) {
  const start = now();
  await work();
  return now() - start;
}

export async function repeat(times, work) {
  const values = [];
  for (const index of range(times)) values.push(await work(index));
  return values;
}

/** Gives each subject's figures. They take turns, as the speed of a shared machine drifts from second to second. */
export async function inTurns(times, subjects, measure) {
  const rounds = await repeat(times, (round) => repeat(subjects.length, (index) => measure(subjects[index], round)));
  return subjects.map((_, index) => rounds.map((figures) => figures[index]));
}

/** Asks until the answer is yes. The pauses are 3% of the time so far, so that asking costs fast and slow work alike. */
export async function poll(done) {
  for (const start = now(); !(await done()); await sleep(Math.max(3, 0.03 * (now() - start)))) {
    if (now() - start > 900_000) throw new Error('The work did not end');
  }
}

/** Waits for the last of some builds, which as a rule ends last, and then makes sure of the others, all at once. */
export async function pollAll(builds, hasEnded) {
  await poll(() => hasEnded(builds.at(-1)));
  await Promise.all(builds.slice(0, -1).map((build) => poll(() => hasEnded(build))));
}

/** The most memory that a process has had resident, in MiB. */
export const peakMemory = (pid) => Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;

/** Runs work with something to register clean-ups on, as the tests' helpers expect. */
export async function scoped(work) {
  const cleanups = [];
  try {
    return await work({ teardown: (cleanup) => cleanups.push(cleanup) });
  } finally {
    for (const cleanup of cleanups.reverse()) await cleanup();
  }
}

export const figure = (value) => Number(value.toPrecision(3)).toLocaleString('en');

/** The median, and the least and the most. */
export function spread(values, unit) {
  const span = values.length > 1 ? ` (${figure(Math.min(...values))} to ${figure(Math.max(...values))})` : '';
  return `${figure(median(values))} ${unit}${span}`;
}

/** The cells for a ratio and its target. */
export function verdict(ratio, { atLeast, atMost }) {
  const met = atLeast === undefined ? ratio <= atMost : ratio >= atLeast;
  return [
    figure(ratio),
    `${atLeast === undefined ? `at most ${figure(atMost)}` : `at least ${figure(atLeast)}`}: ${met ? 'met' : '**missed**'}`,
  ];
}

export function printTable(head, rows) {
  console.log(
    ['', head, head.map(() => '---'), ...rows, ''].map((cells) => (cells ? `| ${cells.join(' | ')} |` : '')).join('\n'),
  );
}
