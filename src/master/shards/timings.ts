/** How long test files take, and which have failed lately. It is kept per configuration and platform. */
import type { AdmittedBuild } from '../../api/build.js';
import { legalName } from '../../api/names.js';
import type { TestRun } from '../../protocol/test-files.js';
import { putJson, readJson, type Blobs } from '../../store/blobs.js';
import { attemptPrefix, timingsOfConfiguration } from '../../store/layout.js';

export interface Timing {
  /** A mean in which later runs weigh more. */
  seconds?: number;
  runs?: number;
  /** How often it has passed since it last failed, while that is recent. */
  passes?: number;
}

/** By step and file; the one that was run longest ago first. */
export type Timings = Map<string, Timing>;

const VERSION = 1;
/** The newest run is at least one part in so many of the mean. */
const REMEMBERED_RUNS = 8;
const RECENT_PASSES = 10;
/** In characters, roughly. */
const MOST_STORED = 8 << 20;
const ENTRY_SIZE = 50;

export const timingKey = (step: string, file: string): string => `${step}\n${file}`;
const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

/** The seconds that each file is expected to take. A new one is taken to be like the others. */
export function estimatesOf(timings: Timings, step: string, files: readonly string[]): number[] {
  const recorded = files.map((file) => timings.get(timingKey(step, file))?.seconds);
  const known = recorded.filter((seconds) => seconds !== undefined);
  const guess = known.length > 0 ? sum(known) / known.length : 1;
  return recorded.map((seconds) => seconds ?? guess);
}

/**
 * Shares out the time that no test accounts for: among the files without a duration, as they were expected to compare,
 * or else evenly, as the cost of starting each.
 */
function durationsOf(timings: Timings, { step, seconds: total, files }: TestRun): (number | undefined)[] {
  if (total === undefined) return [];
  const rest = Math.max(0, total - sum(files.map(({ seconds }) => seconds ?? 0)));
  if (files.every(({ seconds }) => seconds !== undefined))
    return files.map(({ seconds = 0 }) => seconds + rest / files.length);
  // After a failure, the runner may not have come to the others.
  const isTelling = rest > 0 && !files.some(({ failed }) => failed);
  const names = files.map(({ name }) => name);
  const weights = estimatesOf(timings, step, names).map((estimate) => estimate + 0.001);
  const unknown = sum(weights.filter((_, index) => files[index]?.seconds === undefined));
  return files.map(
    ({ seconds }, index) => seconds ?? (isTelling ? (rest * (weights[index] ?? 0)) / unknown : undefined),
  );
}

export function learn(timings: Timings, run: TestRun): void {
  const durations = durationsOf(timings, run);
  for (const [index, { name, failed }] of run.files.entries()) {
    const key = timingKey(run.step, name);
    const timing = { ...timings.get(key) };
    const took = durations[index];
    if (took !== undefined) {
      timing.runs = Math.min((timing.runs ?? 0) + 1, REMEMBERED_RUNS);
      const { seconds = took } = timing;
      timing.seconds = Number((seconds + (took - seconds) / timing.runs).toPrecision(5));
    }
    if (failed) timing.passes = 0;
    else if (timing.passes !== undefined && run.seconds !== undefined && ++timing.passes >= RECENT_PASSES)
      delete timing.passes;
    timings.delete(key);
    timings.set(key, timing);
  }
}

const keyOf = ({ metadata, spec }: AdmittedBuild): string =>
  `${timingsOfConfiguration(metadata.namespace, spec.configuration)}/${legalName(spec.platform ?? '')}.json`;

/** Those of a build's configuration and platform. They are only advice, so any that cannot be understood are none. */
export async function readTimings(blobs: Blobs, build: AdmittedBuild): Promise<Timings> {
  const stored = await readJson<{ version: number; files: [string, Timing][] }>(blobs, keyOf(build)).catch(
    (error: unknown) => {
      if (!(error instanceof SyntaxError)) throw error;
    },
  );
  return new Map(stored?.version === VERSION ? stored.files : []);
}

export function writeTimings(blobs: Blobs, build: AdmittedBuild, timings: Timings): Promise<void> {
  let room = MOST_STORED;
  const files = [...timings].reverse().filter(([key]) => (room -= key.length + ENTRY_SIZE) >= 0);
  return putJson(blobs, keyOf(build), { version: VERSION, files: files.reverse() });
}

const runKey = (build: AdmittedBuild, planned: number): string => `${attemptPrefix(build)}/timings/${planned}.json`;

/** Keeps what a slave has said of a step, by its index in the recipe, until the build has ended. */
export function keepRun(blobs: Blobs, build: AdmittedBuild, planned: number, run: TestRun): Promise<void> {
  return putJson(blobs, runKey(build, planned), { version: VERSION, ...run });
}

export async function* runsOf(blobs: Blobs, build: AdmittedBuild): AsyncIterable<TestRun> {
  for (const name of await blobs.list(`${attemptPrefix(build)}/timings`)) {
    const run = await readJson<TestRun & { version: number }>(blobs, `${attemptPrefix(build)}/timings/${name}`);
    if (run?.version === VERSION) yield run;
  }
}
