/** How a test or a step fared in each run of a series: a string with a letter for each run. */

export const NOT_RUN = '.';

export const TestCode = {
  passed: 'p',
  /** Its report shows that it failed first. */
  retried: 'r',
  failed: 'f',
  expected: 'x',
  /** It failed in one step and passed in another. */
  both: 'm',
  skipped: 's',
} as const;

export const StepCode = {
  passed: 'p',
  /** It failed, and reported tests that were not expected to. */
  testsFailed: 't',
  /** It failed and reported no tests, as when the code does not compile. */
  failedEarly: 'e',
  /** It failed although its tests did not. */
  failedLate: 'l',
  /** It failed with no failing test, and the recipe ignores that. */
  ignored: 'i',
} as const;

/** Whether a test has ever done other than pass at once or be skipped. It holds for the packed form too. */
export const hasEverFailed = (outcomes: string): boolean => /[rfxm]/.test(outcomes);

/** The outcome of a test that two steps of one build ran. */
export function combine(first: string, second: string): string {
  if (first === NOT_RUN || first === TestCode.skipped || first === second) return second;
  if (second === TestCode.skipped) return first;
  const pair = first + second;
  if (pair.includes(TestCode.expected)) return TestCode.expected;
  return /[fm]/.test(pair) ? TestCode.both : TestCode.retried;
}

/** `pppf` is `p3f`. Most tests have always passed, so most records stay a few bytes long. */
export const pack = (outcomes: string): string =>
  outcomes.replace(/(.)\1+/g, (repeated, letter: string) => `${letter}${repeated.length}`);

export const unpack = (packed: string): string =>
  packed.replace(/(\D)(\d+)/g, (_, letter: string, times: string) => letter.repeat(Number(times)));

/** From packed outcomes and the letters of the added runs to new packed outcomes. */
export type Append = (packed: string, added: string) => string;

/** `kept` says of each run so far whether it stays. Most tests share their outcomes, so answers are remembered. */
export function appender(kept: readonly boolean[]): Append {
  const known = new Map<string, string>();
  return (packed, added) => {
    const key = `${packed} ${added}`;
    let joined = known.get(key);
    if (joined === undefined) {
      const before = unpack(packed);
      joined = pack(kept.map((stays, index) => (stays ? (before[index] ?? NOT_RUN) : '')).join('') + added);
      known.set(key, joined);
    }
    return joined;
  };
}
