/** What a slave and the master tell each other about a step's `tests`. A file's name is relative to the step's `dir`. */

export const MAX_TEST_FILES = 50_000;
export const MAX_TESTS_MESSAGE = 16 * 1024 * 1024;

/** The body of `POST BUILD/tests/`. */
export interface TestQuery {
  step: string;
  /** Relative to the build directory. */
  dir: string;
  /** All that the globs match. */
  files: string[];
}

/** Its answer. */
export interface TestChoice {
  /** Those to run, in this order. */
  files: string[];
}

export interface FileResult {
  name: string;
  /** The sum of its tests' durations, if the reports tell which tests are its. */
  seconds?: number;
  failed?: boolean;
}

/** The body of `POST BUILD/timings/`: how the first run of the files went. */
export interface TestRun {
  step: string;
  /** How long it took in all; absent if it broke off, and so says nothing of durations. */
  seconds?: number;
  files: FileResult[];
}
