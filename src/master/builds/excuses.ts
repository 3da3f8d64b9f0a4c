/** When failures that were expected, or are tolerated, let a failed step pass. */
import type { Step } from '../../api/build.js';
import type { ErrorKind, ProgramEnd } from '../../protocol/extensions.js';

export interface Failures {
  errorKinds: Record<ErrorKind, number>;
  failedTests: number;
  /** How many of those were expected to fail. */
  expectedTests: number;
  /** How many of the others `tolerate` allows, and why. */
  tolerated?: Tolerated;
}

export type Tolerated = NonNullable<Step['tolerated']>;

/** Of several steps, or of one step in several shards; nothing if none has any. */
export function toleratedAmong(steps: readonly Pick<Step, 'tolerated'>[]): Tolerated | undefined {
  const [existing, flaky] = (['existing', 'flaky'] as const).map(
    (why) => steps.reduce((sum, { tolerated }) => sum + (tolerated?.[why] ?? 0), 0) || undefined,
  );
  return (existing ?? flaky) ? { existing, flaky } : undefined;
}

/**
 * Whether nothing went wrong but tests. Each report of failed tests accounts for the exit status
 * of one program, its runner; a second failing program, such as a compiler, is not excused.
 */
export function onlyTestsFailed({ failedTests, errorKinds }: Failures): boolean {
  const { exit, tests, other } = errorKinds;
  return failedTests > 0 && other === 0 && exit <= Math.max(1, tests);
}

/** Whether nothing went wrong but tests that were expected to, or are tolerated. */
export function isExcused(failures: Failures): boolean {
  const { failedTests, expectedTests, tolerated: { existing = 0, flaky = 0 } = {} } = failures;
  return onlyTestsFailed(failures) && expectedTests + existing + flaky >= failedTests;
}

/** For the slaves that give the status only in words. */
export function programEndIn(message: string): ProgramEnd {
  const status = /(?:exited with status |error code |failed \()(\d+)\)?\s*$/.exec(message)?.[1];
  return { status: status === undefined ? undefined : Number(status) };
}

/** Why failed tests do not account for the way that a program ended; nothing if they may. */
export function objectionTo(
  { status = 1, early }: ProgramEnd,
  failedTests: number,
  excuse: 'expected' | 'tolerated' = 'expected',
): string | undefined {
  // Some runners exit with the number of failures.
  const meaning = status === failedTests ? undefined : meaningOf(status);
  if (meaning) return `The failed tests were ${excuse}, but status ${status} means that a program ${meaning}`;
  if (!early) return undefined;
  const advice =
    'Make the test run its last command, outside any loop or function, and give what follows it a step of its own';
  return `The failed tests were ${excuse}, but the script stopped before its end. ${advice}`;
}

/** The statuses that shells, `timeout` and Windows keep for themselves. */
function meaningOf(status: number): string | undefined {
  if (status === 124) return 'timed out';
  if (status >= 125 && status <= 127) return 'could not be started';
  if (status > 128 && status <= 192) return `was killed by signal ${status - 128}`;
  return status > 255 ? 'crashed' : undefined;
}
